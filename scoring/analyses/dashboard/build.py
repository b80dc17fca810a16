"""Making every table that a dashboard's configuration asks for, and writing them as R does."""

import json
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from ingest.base.atomic import replacing
from ingest.base.errors import DataError, listing
from ingest.base.spreadsheets import spreadsheet_safe
from ingest.base.weeks import WEEK, Window
from ingest.hub.recognition import Hub
from scoring.analyses.dashboard.config import DashboardConfig, TargetConfig, read_dashboard_config
from scoring.analyses.dashboard.scored_target import (
    ScoredOutput,
    check_columns,
    score_table,
    score_target,
    tasks_in_set,
)
from scoring.forecasts.targets import available_targets
from scoring.observed.truth import Truth
from scoring.request.account import Account, Topic, noted
from scoring.request.question import Question
from scoring.request.session import HubOrFrame, Session, open_session

OPTIONS_FILE = PurePosixPath("predevals-options.json")


def _quoted(text: object) -> str:
    return '"' + spreadsheet_safe(str(text)).replace('"', '""') + '"'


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


def target_metadata(hub: Hub) -> dict[str, dict[str, Any]]:
    """What tasks.json says of each target, such as its name and units."""
    rounds = hub.config("tasks.json").get("rounds", ()) if hub.root.is_dir() else ()
    tasks = (task for entry in rounds for task in entry["model_tasks"])
    return {str(m.get("target_id")): m for task in tasks for m in task.get("target_metadata") or ()}


def options_text(config: DashboardConfig, hub: Hub) -> str:
    """The configuration, with each target's metrics expanded to the columns of its tables."""
    metadata, targets = target_metadata(hub), []
    for target, node in zip(config.targets, config.written["targets"], strict=True):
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


Tables = dict[tuple[str, str, str], pd.DataFrame]
"""By target, evaluation set and the column that they are split by, if any."""


def check_against_hub(config: DashboardConfig, session: Session, available: set[str]) -> None:
    hub, models = session.workspace.hub, session.workspace.models_ever_seen()
    if hub.rounds and config.rounds_idx >= len(hub.rounds):
        raise config.fault("rounds_idx", f"tasks.json has rounds 0 to {len(hub.rounds) - 1} only.")
    check_columns(config, hub.profile)
    for target in config.targets:
        if target.target_id not in (known := sorted({*hub.profile.targets, *available})):
            text = f"'{target.target_id}' is no target of the hub. Use {listing(known)}."
            raise config.fault(f"{target.key}.target_id", text)
        if target.baseline and target.baseline not in models:
            text = f"'{target.baseline}' is no model of the hub. Use {listing(models)}."
            raise config.fault(f"{target.key}.baseline", text)


def _tables(
    parts: list[ScoredOutput], target: TargetConfig, config: DashboardConfig
) -> tuple[Tables, list[str]]:
    """Also say which sets count something twice."""
    tables, said = Tables(), []
    for chosen in config.eval_sets:
        kept = tasks_in_set(parts, chosen, config)
        for part, own in zip(parts, kept, strict=True):
            said += [f"Set '{chosen.name}': {note}" for note in part.counted_twice(own).notes]
        for column in ("", *target.disaggregate_by):
            by = [column] if column else []
            if (
                set(by) <= set(parts[0].tasks)
                and (table := score_table(parts, kept, target, by)) is not None
            ):
                tables[target.target_id, chosen.name, column] = table
    return tables, said


def _of_target(
    session: Session, target: TargetConfig, config: DashboardConfig, types: set[str]
) -> tuple[Tables, list[str]]:
    """A target's tables, and what there is to say of them."""
    if types and not Truth(session, target.target_id).known().versions:
        return {}, ["Skipped, since it has no truth in the oracle. See --truth."]
    if not (parts := score_target(session, target, types)):
        return {}, ["Skipped, since it has no forecasts for these metrics."]
    tables, said = _tables(parts, target, config)
    for part in parts:
        account = part.scores.provenance.account
        kept = (n for n in account.notes if n.topic is not Topic.OTHER_FORECASTS)
        said += [*part.scores.provenance.accounting(), *map(str, kept)]
    if empty := [s.name for s in config.eval_sets if (target.target_id, s.name, "") not in tables]:
        said.append(f"Nothing could be scored in: {'; '.join(empty)}.")
    return tables, said


def write_dashboard(hub: HubOrFrame, path: Path, folder: Path, question: Question) -> pd.DataFrame:
    """Write every table that the configuration at `path` asks for, and list them."""
    config = read_dashboard_config(path)
    firsts = [each.first_round for each in config.eval_sets if each.first_round]
    if len(firsts) == len(config.eval_sets) and question.rounds == Window() and not question.season:
        # Earlier rounds need no loading.
        question = replace(question, rounds=Window(min(firsts) - WEEK, None))
    tables, account = Tables(), Account()
    with open_session(hub, question) as opened:
        session = opened.asking(keep_all=True, partial_quantiles=True, as_dashboard=True)
        available = available_targets(session)[0]
        check_against_hub(config, session, set(available))
        for target in config.targets:
            types = set(available.get(target.target_id, ()))
            own, said = _of_target(session, target, config, types)
            tables |= own
            account += noted(*(f"{target.target_id}: {text}" for text in said))
        texts = {OPTIONS_FILE: options_text(config, session.workspace.hub)}
        provenance = replace(session.provenance, account=account)
    if not tables:
        raise DataError(" ".join(["No table could be made.", *provenance.notes()]))
    paths = {key: PurePosixPath("scores", *key, "scores.csv") for key in tables}
    if len(set(paths.values())) < len(paths):
        raise config.fault("eval_sets", "two tables would have one path. Rename a set.")
    write_all(folder, texts | {paths[key]: csv_text(table) for key, table in tables.items()})
    rows = [(*key, len(tables[key]), str(folder / paths[key])) for key in tables]
    return provenance.attach(
        pd.DataFrame(rows, columns=["target", "eval_set", "by", "n_rows", "path"])
    )
