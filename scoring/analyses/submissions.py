"""Who submitted what in each round. It needs no truth."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ingest.base.errors import listing
from ingest.base.weeks import WEEK
from scoring.analyses.ensembles.members import is_designated
from scoring.forecasts.selection import Sifting, sift
from scoring.forecasts.tasks import describe
from scoring.request.account import INCOMPLETE, LATE, RETROSPECTIVE, USED, Topic, noted, tallied
from scoring.request.session import Session

EXPECTED_FOR_WEEKS = 8
"""A model that has not submitted for longer than this is no longer listed as missing."""
_KEYS = ["model_id", "reference_date"]


def _counts(sifted: Sifting) -> pd.DataFrame:
    """A row for each selected forecast, with a 1 under what became of it."""
    candidates, found, left_out = sifted.candidates, sifted.forecasts, sifted.left_out
    models, is_whole = np.array(candidates.models, object), found["is_complete"]
    counted = left_out.kept | left_out.for_reason(INCOMPLETE)
    sound = pd.DataFrame(
        {"model_id": models[found["model"]], "task": found["task"], "n": left_out.kept}
    ).assign(incomplete=~is_whole, set_aside=False)[counted]
    model_of = dict(zip(candidates.files["path"], candidates.files["model_id"], strict=True))
    faulty = pd.DataFrame(
        [
            (model_of[problem.path], task, False, False, True)
            for task, problem in candidates.set_aside
            if sifted.tasks_left_out.kept[task]
        ],
        columns=sound.columns,
    )
    rows = pd.concat([sound, faulty] if len(faulty) else [sound], ignore_index=True)
    return rows.assign(reference_date=candidates.tasks["reference_date"].to_numpy()[rows["task"]])


def _files(session: Session, sifted: Sifting, rounds: pd.Series) -> pd.DataFrame:
    """For each model and round with a file: whether it was late, and whether any could be read."""
    workspace = session.workspace
    files = workspace.forecasts.submitted_files()
    is_late = (
        files["file_id"].map(workspace.deadlines.lateness() | sifted.lateness).astype("boolean")
    )
    files["late"] = is_late.mask(files["retro"], True)
    files = files.merge(rounds.to_frame(), how="cross")
    files = files[files["reference_date"].between(files["first_round"], files["last_round"])]
    return files.groupby(_KEYS).agg(late=("late", "min"), is_unread=("is_unread", "all"))


def _expected(session: Session, rounds: pd.Series, answering: set[str]) -> pd.DataFrame:
    """Each model in each round in which it submitted, or would have been expected to."""
    files = session.workspace.forecasts.submitted_files().merge(rounds.to_frame(), how="cross")
    is_recent = files["last_round"] >= files["reference_date"] - EXPECTED_FOR_WEEKS * WEEK
    is_begun = files["first_round"] <= files["reference_date"]
    pairs = files.loc[(is_recent & is_begun) | files["model_id"].isin(answering), _KEYS]
    asked = session.request.eligibility.models
    if asked:
        pairs = pd.DataFrame({"model_id": asked}).merge(rounds.to_frame(), how="cross")
    return pairs.drop_duplicates()


def _mistyped(tasks: pd.DataFrame, counts: pd.DataFrame, listed: Collection[str]) -> pd.Series:
    """The tasks at a location that the hub does not list, and that only one model of many names."""
    if "location" not in tasks or not listed or counts["model_id"].nunique() < 2:
        return pd.Series(False, tasks.index)
    models = counts["model_id"].groupby(tasks["location"].reindex(counts["task"]).array).nunique()
    return tasks["location"].isin(set(models.index[models == 1]) - set(listed))


def submission_table(session: Session) -> pd.DataFrame:
    workspace, sifted = session.workspace, sift(session)
    sifted.roster.require(session.request.eligibility.models)
    counts, target = _counts(sifted), sifted.target.read_target
    tasks = sifted.candidates.tasks[sifted.tasks_left_out.kept]
    is_mistyped = _mistyped(tasks, counts, workspace.hub.geography.listed)
    strays = sorted(set(tasks.loc[is_mistyped, "location"])) if is_mistyped.any() else []
    asked = (~is_mistyped).groupby(tasks["reference_date"]).sum()
    counts = counts[~counts["task"].isin(tasks.index[is_mistyped])]
    rounds = pd.Series(asked.index, name="reference_date")
    sums = counts.groupby(_KEYS).agg(
        n=("n", "sum"),
        incomplete=("incomplete", "sum"),
        set_aside=("set_aside", "sum"),
        answered=("task", "nunique"),
    )
    table = _expected(session, rounds, set(counts["model_id"])).join(sums, on=_KEYS)
    table[sums.columns] = table[sums.columns].fillna(0).astype(int)
    table["missing"] = table["reference_date"].map(asked) - table["answered"]
    table = table.join(_files(session, sifted, rounds), on=_KEYS)
    metadata = workspace.model_metadata()
    designated = [is_designated(metadata.get(model, {}), target) for model in table["model_id"]]
    table["designated"] = pd.array(designated, "boolean")
    is_unread, answered = table.pop("is_unread").astype("boolean"), table.pop("answered")
    states = {
        "no file": is_unread.isna() & (answered == 0),
        "unreadable": is_unread.fillna(False),
        "late": (answered == 0) & table["late"].fillna(False) & session.request.on_time,
        "other tasks": answered == 0,
        "partial": table["n"] < table["reference_date"].map(asked),
    }
    table["status"] = np.select(
        [s.to_numpy(bool) for s in states.values()], list(states), "complete"
    )
    table = table.sort_values(["reference_date", "n", "model_id"], ascending=[True, False, True])

    account = tallied(USED, sifted.left_out.kept.sum())
    if strays:
        account += noted(
            f"The hub lists no location {listing(strays, 8)}, which only one model names, so this "
            "table does not count those forecasts."
        )
    newest = table[table["reference_date"] == rounds.max()]
    if absent := tuple(newest.loc[newest["status"] == "no file", "model_id"]):
        text = f"No file for round {rounds.max():%Y-%m-%d} from: {listing(absent)}."
        account += noted(text, topic=Topic.RANKING)
    if table["late"].isna().all() and not {LATE, RETROSPECTIVE} & set(sifted.left_out.reasons):
        text = "Lateness is unknown: that takes the hub's deadline and its git history."
        account += noted(text, topic=Topic.METHOD)
    account += session.of_the_past(day.date() for day in rounds)
    provenance = replace(sifted.provenance.adding(account), selection=describe(tasks))
    return provenance.attach(table.reset_index(drop=True))
