"""Opening the store. A connection lasts one call, so that nobody is locked out for long."""

import os
import random
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

from ingest.base import sql
from ingest.base.errors import DataError, UsageError
from ingest.base.progress import log
from ingest.store.migrations import migrate

FORMAT = 3
STORE_NAME = "hubscore.duckdb"
FILE_PRECEDENCE = "file_date DESC NULLS LAST, retro, path"
"""Of two files that answer one task, the one that comes first in this order counts."""
_USUAL_MEGABYTES = 500
_CONFIG: dict[str, Any] = {
    "allocator_background_threads": True,  # or memory that DuckDB has freed is not given back
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",  # so that every DuckDB we support reads the file
}
_BUSY = re.compile(
    r"set lock|used by another process|already open|different configuration|handle conflict"
)


def home_folder(home: str | Path | None = None) -> Path:
    """`home`, else HUBSCORE_HOME, else ./data."""
    return Path(home or os.environ.get("HUBSCORE_HOME") or "data").expanduser().absolute()


def has_store(home: Path) -> bool:
    return os.path.exists(home / STORE_NAME)  # noqa: PTH110 (Path.exists raises for a closed home)


def _connect(database: str, spill: str, read_only: bool = False) -> sql.Connection:
    con = sql.prepared(duckdb.connect(database, read_only, _CONFIG))
    memory = os.environ.get("HUBSCORE_MEMORY", f"{_USUAL_MEGABYTES}MB")
    try:
        con.execute(f"SET memory_limit = {sql.literal(memory)}")
    except duckdb.Error as error:
        con.close()
        raise UsageError(f"HUBSCORE_MEMORY takes a size such as 2GB, not '{memory}'.") from error
    # Threads of one process share a database, whose spill folder is fixed once it is used.
    with suppress(duckdb.NotImplementedException):
        con.execute(f"SET temp_directory = {sql.literal(sql.path_text(spill))}")
    # Each thread needs buffers of its own, so on a large machine the limit must bound them.
    limit = sql.value(con, "SELECT current_setting('memory_limit')")
    number, unit = limit.split()
    megabytes = float(number) * 1024 ** "MGTP".find(unit[0])
    con.execute(f"SET threads = least(current_setting('threads'), {max(int(megabytes // 160), 1)})")
    # DuckDB 2.0.1 can infer too narrow a range for a sum, and then truncates it without a word.
    con.execute("SET disabled_optimizers = 'statistics_propagation,compressed_materialization'")
    return con


def _script(name: str) -> str:
    script = files("ingest.store").joinpath(name).read_text("utf-8")
    return script.format(file_precedence=FILE_PRECEDENCE)


def _create_schema(con: sql.Connection) -> None:
    schema = _script("schema.sql") + _script("views.sql")
    con.execute(f"BEGIN; {schema} INSERT INTO store VALUES ({FORMAT}, ''); COMMIT")


def _create(path: Path, spill: str) -> None:
    """Build the store under another name, so that a killed run leaves no half of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".new-", dir=path.parent) as folder:
        draft = Path(folder, STORE_NAME)
        with _connect(sql.path_text(draft), spill) as con:
            _create_schema(con)
            con.execute("CHECKPOINT")
        try:
            os.link(draft, path)  # unlike a rename, never replaces a rival's store
        except OSError:
            if not path.exists():
                draft.rename(path)


def _wait_for(path: Path, spill: str, write: bool) -> sql.Connection:
    try:
        patience = float(os.environ.get("HUBSCORE_WAIT", "60"))
    except ValueError as error:
        raise UsageError("HUBSCORE_WAIT takes a number of seconds.") from error
    began, told = time.monotonic(), False
    while True:
        try:
            return _connect(sql.path_text(path), spill, read_only=not write)
        except duckdb.Error as error:
            if not _BUSY.search(str(error)):
                raise
            named = re.search(r"(?:held in|open in)\s+(.*?\(PID \d+\))", str(error), re.DOTALL)
            holder = named[1] if named else "another connection"
            waited = time.monotonic() - began
            if waited >= patience:
                raise DataError(
                    f"The store {path} is held by {holder}, still after {patience:g} s. Close it "
                    "there, or set HUBSCORE_WAIT to wait more seconds."
                ) from error
            if waited > 1 and not told:
                log.warning("Waiting up to %g s for the store, held by %s.", patience, holder)
                told = True
            time.sleep(random.uniform(0.03, 0.15))


def _format_of(con: sql.Connection, path: Path) -> int:
    found = None
    with suppress(duckdb.CatalogException, duckdb.BinderException):
        found = sql.value(con, "SELECT format FROM store")
    if found is None:
        raise DataError(f"{path} is not a hubscore store. Move it away, or use another --home.")
    if found > FORMAT:
        raise DataError(
            f"The store {path} has format {found}, from a newer release; this one reads format "
            f"{FORMAT}. Upgrade hubscore, or use another --home. The store is unchanged."
        )
    return int(found)


def _bring_up_to_date(con: sql.Connection, path: Path) -> sql.Connection:
    try:
        if (found := _format_of(con, path)) < FORMAT:
            with transaction(con):
                migrate(con, found, FORMAT)
                con.execute(_script("views.sql"))
    except BaseException:
        con.close()
        raise
    return con


def _open_on_disk(path: Path, spill: str, write: bool) -> sql.Connection:
    """Open a store, first migrating one of an earlier format."""
    if write:
        return _bring_up_to_date(_wait_for(path, spill, write=True), path)
    with ExitStack() as unless_current:
        con = unless_current.enter_context(_wait_for(path, spill, write=False))
        if _format_of(con, path) == FORMAT:
            unless_current.pop_all()
            return con
    if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        _open_on_disk(path, spill, write=True).close()
        return _wait_for(path, spill, write=False)
    # A store that may only be read is migrated in a copy that lasts for this call.
    return _open_on_disk(Path(shutil.copyfile(path, Path(spill, STORE_NAME))), spill, write=True)


def _explain(error: Exception, path: Path) -> DataError | None:
    """Say what a fault of the machine or of the store's file means."""
    said = str(error).splitlines()[0] if str(error) else ""
    if re.search(r"No space left|quota exceeded|File too large|not enough space", said):
        cause = f"The disk is full, so nothing was added to {path}. Free some space"
    elif re.search(r"Permission denied|Read-only file|not permitted|Access is denied", said):
        cause = f"The home {path.parent} is read-only or closed to you. Use another --home"
    elif isinstance(error, FileExistsError | NotADirectoryError):
        cause = f"The home {path.parent} cannot be made: a file is in the way. Use another --home"
    elif isinstance(error, duckdb.OutOfMemoryException):
        cause = f"DuckDB ran out of memory. Raise HUBSCORE_MEMORY ({_USUAL_MEGABYTES}MB unless set)"
    elif re.search(r"newer version|version number", said):
        cause = f"The store {path} was written by a newer release. Upgrade hubscore and duckdb"
    elif isinstance(
        error, duckdb.IOException | duckdb.SerializationException | duckdb.FatalException
    ) or re.search(r"(?i)corrupt|checksum", said):
        cause = (
            f"The store {path} is damaged, and was left as it is. Restore a copy, or move it "
            "away and load the hubs again"
        )
    else:
        return None
    return DataError(f"{cause}. ({said})")


@contextmanager
def open_store(home: Path | None, write: bool = False) -> Iterator[sql.Connection]:
    """Connect to a home's store. No home, or no store to read, gives an empty one in memory."""
    path = home / STORE_NAME if home else Path("in memory")
    try:
        with tempfile.TemporaryDirectory(prefix="hubscore-") as spill:
            if home and write and not path.exists():
                _create(path, spill)
            on_disk = home is not None and path.exists()
            con = _open_on_disk(path, spill, write) if on_disk else _connect(":memory:", spill)
            with con:
                if not on_disk:
                    _create_schema(con)
                yield con
    except (duckdb.Error, OSError) as error:
        if explained := _explain(error, path):
            raise explained from error
        raise


@contextmanager
def transaction(con: sql.Connection) -> Iterator[None]:
    """Make changes all at once or not at all, and give the store a new state."""
    con.execute("BEGIN")
    try:
        yield
        con.execute("UPDATE store SET state = ?", [uuid.uuid4().hex])
    except BaseException:
        with suppress(duckdb.Error):
            con.execute("ROLLBACK")
        raise
    con.execute("COMMIT")
