"""Who is ranked."""

import numpy as np

from ingest.errors import DataError, listing, unknown
from ingest.hubs.profile import Profile
from scoring.about import SCORED, UNRANKED
from scoring.arrays import Floats
from scoring.options import Options, as_list
from scoring.scores import Scores


def check_models(names: tuple[str, ...], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown("model", name, known)


def lone_baseline(models: list[str]) -> str | None:
    fitting = [model for model in models if model.lower().endswith("baseline")]
    return fitting[0] if len(fitting) == 1 else None


def default_baseline(profile: Profile, target: str, models: list[str]) -> str | None:
    """The profile's baseline, else the one model whose name ends in `baseline`."""
    named = profile.target(target).baseline
    named = profile.baseline if named is None else named
    return lone_baseline(models) if named is None else named or None


def shares(scores: Scores) -> Floats:
    """The part of the scored tasks that each model answered."""
    tasks = int(np.count_nonzero(np.diff(scores.task, prepend=-1)))
    return np.bincount(scores.model, minlength=len(scores.models)) / max(tasks, 1)


def ranked(scores: Scores, options: Options) -> tuple[Scores, Floats]:
    """Keep the ranked models' scores, and settle the baseline. Also return every model's share.

    `scores` is used up. Models that the user names or adds face only a cut that the user sets.
    The baseline faces none.
    """
    about, share = scores.about, shares(scores)
    named, cut = as_list(options.get("models")), options.get("min_share")
    check_models(
        (*named, *as_list(options.get("baseline") and [options["baseline"]])), about.hub_models
    )
    about.baseline = options.get("baseline") or about.baseline
    chosen = {*named, *about.added_models}
    is_ranked, below = np.zeros(len(scores.models), bool), []
    for index, model in enumerate(scores.models):
        needed = cut if cut is not None else 0 if model in chosen else about.min_share
        if not share[index] or (named and model not in chosen and model != about.baseline):
            continue
        is_ranked[index] = model == about.baseline or share[index] >= needed - 1e-12
        if not is_ranked[index]:
            below.append((-share[index], model, needed))
    if below:
        # Rounded down, so that no model seems to have reached the cut.
        listed = listing(
            (f"{name} {int(-part * 100 + 1e-9)}%" for part, name, _ in sorted(below)), 200
        )
        about.notes.insert(0, f"Below the cut of {below[0][2] * 100:g}% of tasks: {listed}.")
    scored = {model for model, part in zip(scores.models, share, strict=True) if part}
    if silent := sorted(chosen - scored):
        about.note(f"No scored forecast here from {listing(silent)}.")
    if not is_ranked.any():
        raise DataError(f"No model is left to rank. Lower --min-share. {' '.join(about.notes[:1])}")
    kept = is_ranked[scores.model]
    about.counts[SCORED] = int(kept.sum())
    about.count(UNRANKED, int((~kept).sum()))
    return scores.narrowed(kept), share
