"""Staging the truth files of a hub as dated versions."""

import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.errors import listing
from ingest.fetch.history import git_in
from ingest.fetch.lfs import follow_pointer, is_pointer
from ingest.hub.listing import HubFile
from ingest.hub.recognition import Hub
from ingest.truth.files import read_truth_file
from ingest.truth.versions import settle_repeats, stage_versions

SourceReader = Callable[[sql.Connection, str, Path], None]
"""Reads a file that a hub keeps in the layout of a named source."""


def _drop_copied_counties(con: sql.Connection, file: HubFile) -> None:
    """Set aside counties whose whole series is a state's: the hub once joined them by name."""
    if not sql.value(con, "SELECT count(*) FROM incoming WHERE length(location) = 5"):
        return
    found = sql.rows(
        con,
        """
        WITH places AS (
            SELECT location, sum(hash(series, date, value)::HUGEINT) AS course,
                count(DISTINCT value) AS variety
            FROM incoming GROUP BY location HAVING variety > 1
        )
        SELECT county.location,
            bool_or(county.variety > 10 AND left(county.location, 2) <> state.location)
        FROM places county JOIN places state USING (course)
        WHERE regexp_full_match(county.location, '[0-9]{5}')
            AND regexp_full_match(state.location, '[0-9]{2}')
            AND county.location <> '11001' -- the District of Columbia is its only county
        GROUP BY 1 ORDER BY 1
        """,
    )
    copies = [county for county, _ in found]
    if any(is_no_accident for _, is_no_accident in found):
        query = f"DELETE FROM incoming WHERE list_contains({sql.text_list(copies)}, location)"
        problem = {
            "file_id": file.file_id,
            "reason": "county copies a state",
            "n_rows": sql.value(con, query),
            "message": f"{len(copies)} counties ({listing(copies, 5)}) have the values of a whole "
            "state, so their rows were set aside. For counties, use --truth jhu.",
        }
        sql.append(con, "staged_problems", [problem])


def stage_hub_truth(
    con: sql.Connection, hub: Hub, file: HubFile, path: Path, read_source: SourceReader
) -> int:
    """Stage one of the hub's truth files, and return how many observations it has."""
    if is_pointer(path):
        with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
            content = follow_pointer(git_in(hub), path, Path(folder, file.path))
            return _stage_content(con, hub, file, content, read_source)
    return _stage_content(con, hub, file, path, read_source)


def _stage_content(
    con: sql.Connection, hub: Hub, file: HubFile, path: Path, read_source: SourceReader
) -> int:
    profile = hub.profile
    entry = profile.truth[file.truth_entry]
    if entry.raw:
        read_source(con, entry.source, path)
    else:
        read_truth_file(con, path, hub, entry, file.path)
        if profile.geography.is_fips:
            _drop_copied_counties(con, file)
    if conflict := settle_repeats(con):
        message = f"{conflict.cause} Each counts as missing in that version."
        problem = {"file_id": file.file_id, "reason": "two values", "message": message}
        sql.append(con, "staged_problems", [problem | {"n_rows": conflict.n}])
    sha256 = file.sha256()

    def details(stated: date | None, last_day: date | None) -> dict[str, Any]:
        """This date is for `ingest status`. Scoring also weighs git and the hub's other files."""
        own = stated or file.named_date or last_day or profile.today()
        is_delayed = not stated or stated <= (entry.delay_as_of_until or date.min)
        as_of = own + timedelta(entry.delay_days * is_delayed)
        return {
            "as_of": as_of,
            "source": entry.source_on(as_of),
            "is_raw": entry.raw,
            "precedence": -1 if entry.raw else file.truth_entry,
            "file_id": file.file_id,
            "origin": file.path,
            "sha256": sha256,
        }

    return sum(version["n_rows"] for version in stage_versions(con, details))
