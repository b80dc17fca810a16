"""Choosing the target, the output type and the baseline."""

from ingest import sql
from ingest.errors import DataError, UsageError, listing, located, unknown
from ingest.hubs.profile import Profile
from ingest.submissions.tasks import NUMBERED_TARGET, OUTPUT_TYPES, TargetNamer
from ingest.workspace import Workspace
from scoring.about import About
from scoring.options import Request

# Where a model gave no forecast of the first type, its median stands in.
STAND_INS = {"point": ("median", "quantile"), "median": ("quantile",)}


def _available(workspace: Workspace, request: Request) -> dict[str, dict[str, set[str]]]:
    """The models of each target and output type in the selected rounds, richest type first."""
    found = sql.rows(
        workspace.con,
        f"""
        SELECT DISTINCT target, output_type, model_id
        FROM (SELECT DISTINCT target, output_type, file_id FROM hub_forecasts
            WHERE {request.rounds.sql("reference_date")})
        JOIN hub_files USING (file_id) WHERE is_current
        """,
    )
    available: dict[str, dict[str, set[str]]] = {}
    for target, kind, model in sorted(found, key=lambda row: (row[0], OUTPUT_TYPES.index(row[1]))):
        available.setdefault(target, {}).setdefault(kind, set()).add(model)
    return available


def _nothing_there(workspace: Workspace, request: Request, what: str) -> Exception:
    """Say why there are no forecasts: all were faulty, or the hub has other rounds."""
    faults = sql.rows(
        workspace.con,
        f"""
        SELECT path, line, message FROM hub_problems JOIN hub_files USING (file_id)
        WHERE is_current AND kind = 'submission' AND coalesce(target = ?, true)
            AND coalesce({request.rounds.sql("coalesce(reference_date, first_round)")}, true)
        ORDER BY ALL LIMIT 1
        """,
        request.target,
    )
    if faults:
        return DataError(f"No {what} could be used. The first fault is in {located(*faults[0])}")
    first, last = sql.rows(
        workspace.con,
        "SELECT min(first_round), max(last_round) FROM (SELECT first_round, last_round FROM "
        "hub_files WHERE is_current UNION ALL SELECT first_round, last_round FROM unread_files "
        "WHERE hub_id = ?)",
        workspace.hub_id,
    )[0]
    span = f"The hub's rounds run from {first} to {last}" if first else "Check --from and --to"
    return UsageError(f"There are no {what} with these reference dates. {span}.")


def name_target(profile: Profile, given: str) -> str:
    """Accept a target in any letter case, or with the weeks ahead that legacy files put first."""
    name = TargetNamer(profile).by_name
    numbered = NUMBERED_TARGET.fullmatch(given)
    if numbered and name(given) not in profile.targets:
        raise UsageError(
            f"Unknown target '{given}'. Targets are named without their horizon: use "
            f"--target '{name(f'{numbered[2]} {numbered[3]}')}' --horizons {numbered[1]}."
        )
    return name(given)


def rate_change_target(profile: Profile, given: str | None) -> str:
    names = [name for name, target in profile.targets.items() if target.derive == "rate_change"]
    fitting = [name for name in names if given in (None, name, profile.targets[name].derive_from)]
    if not fitting:
        raise UsageError(
            f"That needs a rate-change target, and those of {profile.name} are: {listing(names)}."
        )
    return fitting[0]


def choose_target(workspace: Workspace, request: Request, about: About) -> tuple[str, str]:
    """The target and output type of the forecasts to read. `about` gets the ones to score."""
    profile, available = workspace.profile, _available(workspace, request)
    if not available:
        raise _nothing_there(workspace, request, "forecasts")
    target = name_target(profile, request.target) if request.target else None
    kind = request.output_type
    if request.from_quantiles:
        about.target, about.output_type = rate_change_target(profile, target), "pmf from quantiles"
        target, kind = profile.targets[about.target].derive_from, "quantile"
    if target is None:
        fitting = [name for name in (*profile.targets, *available) if name in available]
        with_type = [name for name in fitting if kind in available[name]]
        is_main_fit = profile.main_target in (with_type or fitting) or kind in STAND_INS
        is_main_fit = is_main_fit and profile.main_target in available
        target = profile.main_target if is_main_fit else (with_type or fitting)[0]
    if target not in available:
        if target in profile.targets:
            error = _nothing_there(workspace, request, f"forecasts of '{target}'")
            raise type(error)(f"{error} Targets with forecasts here: {listing(available)}.")
        raise unknown("target", target, sorted({*available, *profile.targets}))
    kind = kind or next(iter(available[target]))
    kinds = [each for each in (kind, *STAND_INS.get(kind, ())) if each in available[target]]
    if not kinds:
        raise unknown(f"output type for '{target}':", kind, available[target])
    about.target, about.output_type = about.target or target, about.output_type or kind

    answering = {model for each in kinds for model in available[target][each]}
    if silent := sorted(set().union(*available[target].values()) - answering):
        about.note(f"No {kind} forecasts of this target, only other types: {listing(silent, 8)}.")
    others = [
        f"{name} ({listing(types)})"
        for name, all_types in available.items()
        if (types := [each for each in all_types if (name, each) != (target, kind)])
    ]
    if others:
        about.note(f"Also here, with --target and --output-type: {'; '.join(others)}.")
    return target, kind
