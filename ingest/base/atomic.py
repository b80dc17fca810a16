"""Writing a file so that readers see the old one or the new one, and never a part."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ingest.base.errors import DataError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft's path. If all goes well, the draft then takes the file's place."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_output(path: str | Path, content: bytes) -> None:
    try:
        with replacing(Path(path)) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise DataError(
            f"Cannot write {path} ({error.strerror}). Any earlier file there is unchanged. "
            "Check the folder, its rights and the free space."
        ) from error
