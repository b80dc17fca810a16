"""A dashboard's files: their text as R writes it, and putting them all in place or none."""

import json
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from ingest.base.atomic import replacing
from ingest.base.errors import DataError
from ingest.hub.recognition import Hub
from scoring.analyses.dashboard.config import DashboardConfig

OPTIONS_FILE = PurePosixPath("predevals-options.json")


def _quoted(text: object) -> str:
    return '"' + str(text).replace('"', '""') + '"'


def _cells(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "M":
        cells = column.dt.strftime("%Y-%m-%d")
    elif column.dtype.kind in "iuf":
        cells = column.astype(float).map(lambda number: f"{number:.15g}".replace("inf", "Inf"))
    else:
        cells = column.map(_quoted)
    return cells.astype(object).mask(column.isna(), "NA")


def csv_text(table: pd.DataFrame) -> str:
    rows = zip(*(_cells(table[name]).tolist() for name in table), strict=True)
    return "".join(",".join(row) + "\n" for row in (map(_quoted, table.columns), *rows))


def _unboxed(node: Any) -> Any:
    if isinstance(node, Mapping):
        return {str(key): _unboxed(inner) for key, inner in node.items()}
    if not isinstance(node, list):
        return node
    is_lone = len(node) == 1 and not isinstance(node[0], Mapping | list)
    return node[0] if is_lone else list(map(_unboxed, node))


def _target_metadata(hub: Hub) -> dict[str, dict[str, Any]]:
    rounds = hub.config("tasks.json").get("rounds", ()) if hub.root.is_dir() else ()
    tasks = (task for entry in rounds for task in entry["model_tasks"])
    return {str(m.get("target_id")): m for task in tasks for m in task.get("target_metadata") or ()}


def options_text(config: DashboardConfig, hub: Hub) -> str:
    """The configuration, with each target's metrics expanded to the columns of its tables."""
    metadata, targets = _target_metadata(hub), []
    written = config.written["targets"]
    for target, node in zip(
        config.targets, written if isinstance(written, list) else [written], strict=True
    ):
        about = metadata.get(target.target_id, {})
        entry = {"target_id": target.target_id}
        entry |= {key: about[key] for key in ("target_name", "target_units") if key in about}
        own = entry | node | {"metrics": [column.name for column in target.columns()]}
        own.pop("transform", None)
        if transform := target.transform:
            keys = ("fun", "label", "append", "description")
            own["transform"] = {key: getattr(transform, key) for key in keys}
        targets.append(own)
    options = config.written | {"targets": targets}
    options.pop("transform_defaults", None)
    return json.dumps(_unboxed(options), default=str, ensure_ascii=False, separators=(",", ":"))


def write_all(folder: Path, texts: Mapping[PurePosixPath, str]) -> None:
    """No file takes another's place until all of them have been written beside it."""
    try:
        with ExitStack() as drafts:
            for name, text in texts.items():
                path = folder.joinpath(*name.parts)
                if not path.resolve().is_relative_to(folder.resolve()):
                    raise DataError(f"{path} leads out of {folder}, by a link. Remove the link.")
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts.enter_context(replacing(path)).write_bytes(text.encode("utf-8", "replace"))
    except OSError as error:
        raise DataError(
            f"Cannot write {error.filename or folder} ({error.strerror}). The earlier tables are "
            "unchanged. Check the folder, its rights and the free space."
        ) from error
