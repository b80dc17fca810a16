"""The names of a submission and of its folder, and the round that they give."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ingest.base.dates import iso_date
from ingest.base.errors import listing
from ingest.hub.config import RoundConfig
from ingest.hub.listing import is_table, model_in_name
from ingest.hub.recognition import Hub
from ingest.validation.findings import Findings

_PART = "[A-Za-z0-9_+]+"
_MODEL = re.compile(f"{_PART}-{_PART}")
_COMPRESSION = r"^(snappy|gzip|gz|brotli|zstd|lz4|lzo|bz2)\.(?=parquet|arrow)"
_LONG_NAME = 15


class Named(NamedTuple):
    """What a submission's name says."""

    round_id: str | None
    model: str
    entry: RoundConfig | None
    """The entry of tasks.json that lists its round, else the nearest one."""
    is_past: bool
    """Hubs prune their configuration each season, so a past round may no longer be in it."""

    @property
    def day(self) -> date | None:
        return iso_date(self.round_id or "")


def output_folder(path: Path, hub: Hub) -> str:
    """The hub's folder of submissions that a file's model is in, else the name of that folder."""
    above = path.parent.parent
    fitting = (name for name in hub.profile.folders if above.as_posix().endswith(f"/{name}"))
    return next(fitting, above.name)


def check_model_name(model: str, hub: Hub, findings: Findings) -> None:
    if not _MODEL.fullmatch(model) or (hub.rounds and "+" in model):
        findings.add(
            "model name",
            f"'{model}' is not team-model. Use letters, digits and underscores, with one hyphen",
        )
    for part in model.split("-"):
        if len(part) >= _LONG_NAME:
            text = f"'{part}' has {len(part)} characters. Keep team and model under {_LONG_NAME}"
            findings.add("long name", text, severity="warning")


def _check_folder(path: Path, model: str, hub: Hub, findings: Findings) -> None:
    folder, above, folders = path.parent.name, output_folder(path, hub), hub.profile.folders
    text = f"the file is in '{folder}', but is named for {model}. Put it in a folder of that name"
    if folder != model:
        # Elsewhere than in a model's folder, it is probably a draft that is yet to be placed.
        is_placed = any(f"/{name}/" in path.as_posix() for name in folders)
        is_wrong = is_placed or bool(_MODEL.fullmatch(folder))
        findings.add("folder", text, severity="error" if is_wrong else "warning")
    elif path.is_relative_to(hub.root) and above not in folders:
        findings.add("folder", f"the model's folder is in '{above}'. Move it to {listing(folders)}")


def _entry_for(round_id: str | None, hub: Hub) -> tuple[RoundConfig | None, bool]:
    if entry := next((entry for entry in hub.rounds if round_id in entry.ids), None):
        return entry, False
    dated = [(day, entry) for entry in hub.rounds for day in entry.dates]
    if not (day := iso_date(round_id or "")) or not dated:
        return (hub.rounds[-1] if hub.rounds else None), False
    is_regular = any(day.weekday() == each.weekday() for each, _ in dated)
    nearest = min(dated, key=lambda pair: abs(pair[0] - day))[1]
    return nearest, is_regular and day < max(each for each, _ in dated)


def read_name(path: Path, hub: Hub) -> tuple[Named, str | None]:
    """Also give the extension. A name that cannot be read has no round and none."""
    retro = "(?:-RETRO)?" if hub.profile.retrospective else ""
    others = "".join(f"|{re.escape(i)}" for e in hub.rounds for i in e.ids if not iso_date(i))
    found = re.fullmatch(rf"(\d{{4}}-\d\d-\d\d{others})-([^.]+?){retro}\.(.+)", path.name)
    if found and (iso_date(found[1]) or f"|{re.escape(found[1])}" in others):
        return Named(found[1], found[2], *_entry_for(found[1], hub)), found[3]
    round_id = path.name[:10] if iso_date(path.name[:10]) else None
    model = model_in_name(path.name) or path.parent.name
    return Named(round_id, model, *_entry_for(round_id, hub)), None


def _check_alone(path: Path, findings: Findings) -> None:
    stem = path.name.partition(".")[0]
    rivals = (p.name for p in sorted(path.parent.iterdir()) if p != path and is_table(p.name))
    if twin := next((name for name in rivals if name.partition(".")[0] == stem), None):
        findings.add("one file a round", f"{twin} is for the same round. Keep one of the two")


def check_name(path: Path, hub: Hub, findings: Findings) -> Named:
    """Check a submission's name and place."""
    named, extension = read_name(path, hub)
    formats = named.entry.file_formats if named.entry else ()
    formats = formats or hub.profile.guide.extensions or ("csv", "parquet")
    if extension is None:
        start = "YYYY-MM-DD" if not named.entry or iso_date(named.entry.ids[0]) else "ROUND"
        text = f"the name '{path.name}' is not {start}-team-model.{formats[0]}. Rename the file"
        findings.add("file name", text)
    elif re.sub(_COMPRESSION, "", extension) not in formats:
        findings.add("file type", f"the round takes no .{extension} files. Use {listing(formats)}")
    entry = named.entry
    if extension and entry and not entry.id_column and named.round_id not in entry.ids:
        text = f"the hub has no round {named.round_id}. Use one of {listing(entry.ids, 12)}"
        findings.add("round", text, severity="warning" if named.is_past else "error")
    check_model_name(named.model, hub, findings)
    _check_folder(path, named.model, hub, findings)
    if path.parent.name == named.model and path.parent.is_dir():
        _check_alone(path, findings)
    return named
