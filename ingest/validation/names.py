"""The names of a submission and of its folder."""

import re
from datetime import date
from pathlib import Path

from ingest.base.dates import iso_date
from ingest.base.errors import listing
from ingest.hub.listing import model_in_name
from ingest.hub.recognition import Hub
from ingest.validation.findings import Findings

_MODEL = re.compile(r"[A-Za-z0-9_+]+-[A-Za-z0-9_+]+")
_LONG_NAME = 15


def check_model_name(model: str, findings: Findings) -> None:
    if not _MODEL.fullmatch(model):
        findings.add(
            "model name",
            f"'{model}' is not team-model. Use letters, digits and underscores, with one hyphen",
        )
    for part in model.split("-"):
        if len(part) >= _LONG_NAME:
            text = f"'{part}' has {len(part)} characters. Keep team and model under {_LONG_NAME}"
            findings.add("long name", text, severity="warning")


def _check_folder(path: Path, model: str, hub: Hub, findings: Findings) -> None:
    folder, above = path.parent.name, path.parent.parent.name
    text = f"the file is in '{folder}', but is named for {model}. Put it in a folder of that name"
    if folder != model:
        # Elsewhere than in a model's folder, it is probably a draft that is yet to be placed.
        is_placed = above in hub.profile.folders or folder in hub.profile.folders
        is_wrong = is_placed or bool(_MODEL.fullmatch(folder))
        findings.add("folder", text, severity="error" if is_wrong else "warning")
    elif path.is_relative_to(hub.root) and above not in hub.profile.folders:
        folders = listing(hub.profile.folders)
        findings.add("folder", f"the model's folder is in '{above}'. Move it to {folders}")


def check_name(path: Path, hub: Hub, findings: Findings) -> tuple[date | None, str]:
    """Check a submission's name and place. Return the date and the model that they give."""
    extensions = hub.profile.guide.extensions or ("csv", "parquet")
    retro = "(?:-RETRO)?" if hub.profile.retrospective else ""
    found = re.fullmatch(rf"(\d{{4}}-\d\d-\d\d)-([^.]+?){retro}\.(.+)", path.name)
    day = iso_date(path.name[:10])
    model = found[2] if found else model_in_name(path.name) or path.parent.name
    if not found or not day:
        findings.add(
            "file name",
            f"the name '{path.name}' is not YYYY-MM-DD-team-model.{extensions[0]}. Rename the file",
        )
    elif re.sub(r"^(gz|gzip|snappy)\.(?=parquet)", "", found[3]) not in extensions:
        findings.add("file type", f"the hub takes no .{found[3]} files. Use {listing(extensions)}")
    check_model_name(model, findings)
    _check_folder(path, model, hub, findings)
    return day, model
