"""Choosing the target and the output type."""

from dataclasses import dataclass
from datetime import date

from ingest.base.errors import DataError, HubscoreError, UsageError, listing, unknown
from ingest.base.output_types import OUTPUT_TYPES, PMF, QUANTILE, SAMPLE, OutputType
from ingest.base.weeks import ALL_TIME
from ingest.hub.profile import Profile
from ingest.hub.task_ids import NUMBERED_TARGET, TargetNamer
from scoring.request.account import Account, Topic, noted
from scoring.request.session import Session

ModelsByType = dict[str, set[str]]
SHARE_TYPES = (OUTPUT_TYPES["mean"], SAMPLE)
"""The output types of a compositional target that can be scored."""
OF_SHARES = " shares"
"""How the `output_type` of a compositional target's scores ends."""


@dataclass(frozen=True)
class TargetChoice:
    """What is scored, and what is read for it. They differ only with --from-quantiles."""

    name: str
    scored_as: OutputType
    read_target: str
    read_as: OutputType
    share_types: tuple[OutputType, ...] = ()
    """For a compositional target: the output types that together make one forecast."""

    def refuse_shares(self, what: str) -> None:
        """For a call that has no meaning where a forecast covers several categories."""
        if self.share_types:
            raise UsageError(
                f"'{self.name}' is a compositional target, whose forecasts are shares. They can "
                f"be scored and ranked, but {what}."
            )

    @property
    def type_label(self) -> str:
        is_converted = self.scored_as is not self.read_as
        return self.scored_as.name + " from quantiles" * is_converted


def available_targets(session: Session) -> tuple[dict[str, ModelsByType], date]:
    """The models of each target and output type, richest type first, and the newest round."""
    found = session.workspace.forecasts.available(session.request.rounds)
    richness = list(OUTPUT_TYPES)
    available: dict[str, ModelsByType] = {}
    for target, kind, model, _ in sorted(found, key=lambda row: (row[0], richness.index(row[1]))):
        available.setdefault(target, {}).setdefault(kind, set()).add(model)
    return available, max((row[3] for row in found), default=date.max)


def _nothing_there(session: Session, what: str) -> HubscoreError:
    """Say why there are no forecasts: all were faulty, or the hub has other rounds."""
    workspace, request = session.workspace, session.request
    if problem := workspace.problems.first_in_submissions(request.target, request.rounds):
        return DataError(f"No {what} could be used. The first fault is in {problem}")
    first, last = workspace.forecasts.round_span()
    if first:
        chosen = "" if request.rounds == ALL_TIME else " with these reference dates"
        return UsageError(
            f"There are no {what}{chosen}. The hub's rounds run from {first} to {last}."
        )
    if request.rounds != ALL_TIME:  # a fetched hub has only the files of the rounds asked for
        start, end = request.rounds.start or "the first", request.rounds.end or "the last"
        return UsageError(f"There are no {what} with reference dates from {start} to {end}.")
    folders = listing(f"{folder}/" for folder in workspace.profile.folders)
    return DataError(
        f"The hub has no {what} yet. They belong in {folders}, in a folder for each model."
    )


def name_target(profile: Profile, given: str) -> str:
    """Accept a target in any letter case, and explain one that has its horizon in front."""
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


def _default_target(
    profile: Profile, main: str, available: dict[str, ModelsByType], kind: str | None
) -> str:
    """The hub's main target if it has forecasts of this type, else the first that does."""
    in_order = (main, *profile.targets, *available)
    fitting = [name for name in in_order if name in available]
    fitting.sort(key=lambda name: profile.target(name).is_compositional)
    if kind and OUTPUT_TYPES[kind].stand_ins and main in available:
        return main
    return next((name for name in fitting if kind in available[name]), fitting[0])


def _type_for_most(target: str, own: ModelsByType, silent: list[str]) -> str:
    """Name the output type that takes in the most of the models that were left out."""
    taken = {name: len(models.intersection(silent)) for name, models in own.items()}
    best = max(taken, key=taken.__getitem__)
    return (
        f"That leaves out most of the models of '{target}'. --output-type {best} takes in "
        f"{taken[best]} of those {len(silent)}."
    )


def _what_else(
    available: dict[str, ModelsByType], choice: TargetChoice, is_default_type: bool = False
) -> Account:
    target, kind = choice.read_target, choice.read_as
    own, account = available[target], Account()
    read = [each.name for each in choice.share_types or [kind]]
    answering = {model for name in (*read, *kind.stand_ins) for model in own.get(name, ())}
    if silent := sorted(set().union(*own.values()) - answering):
        text = f"No {kind.name} forecasts of this target, only other types: {listing(silent, 8)}."
        if is_default_type and len(silent) > len(answering):
            account += noted(f"{text} {_type_for_most(target, own, silent)}", topic=Topic.RANKING)
        else:
            account += noted(text, topic=Topic.OTHER_FORECASTS)
    others = []
    for name, all_types in available.items():
        types = [each for each in all_types if name != target or each not in read]
        if name == target and choice.share_types:
            if refused := [each for each in types if OUTPUT_TYPES[each] not in SHARE_TYPES]:
                account += noted(
                    f"A compositional target's {listing(refused)} output has no score."
                )
            types = [each for each in types if each not in refused]
        if types:
            others.append(f"{name} ({listing(types)})")
    if others:
        text = f"Also here, with --target and --output-type: {'; '.join(others)}."
        account += noted(text, topic=Topic.OTHER_FORECASTS)
    return account


def _choose_shares(session: Session, target: str, given: ModelsByType) -> TargetChoice:
    """A compositional target is scored on its means and samples together, unless one is named."""
    request = session.request
    asked = [request.output_type] if request.output_type else list(given)
    if not any(kind.name in asked for kind in SHARE_TYPES):
        raise (UsageError if request.output_type else DataError)(
            f"'{target}' is a compositional target, which is scored on mean and sample output. "
            f"Its {listing(asked)} output has no score."
        )
    if asked[0] not in given:
        raise unknown(f"output type for '{target}':", asked[0], given)
    types = tuple(kind for kind in SHARE_TYPES if request.output_type in (None, kind.name))
    name = " and ".join(kind.name for kind in types) + OF_SHARES
    shares = OutputType(name, "categories", is_probability=True)
    choice = TargetChoice(target, shares, target, shares, types)
    if request.as_dashboard:
        choice.refuse_shares("the hubverse dashboard has no scores for them")
    if request.own_metrics:
        choice.refuse_shares("not with metrics= of your own")
    return choice


def choose_target(session: Session) -> tuple[TargetChoice, Account]:
    profile, request = session.workspace.profile, session.request
    available, newest = available_targets(session)
    if not available:
        raise _nothing_there(session, "forecasts")
    target = name_target(profile, request.target) if request.target else None
    type_name, derived = request.output_type, None
    if request.from_quantiles:
        derived = rate_change_target(profile, target)
        target, type_name = profile.targets[derived].derive_from, QUANTILE.name
    target = target or _default_target(
        profile, profile.main_target_on(newest), available, type_name
    )
    if target not in available:
        if target in profile.targets:
            error = _nothing_there(session, f"forecasts of '{target}'")
            raise type(error)(f"{error} Targets with forecasts here: {listing(available)}.")
        raise unknown("target", target, sorted({*available, *profile.targets}))
    if profile.target(target).is_compositional:
        choice = _choose_shares(session, target, available[target])
        return choice, _what_else(available, choice)
    kind = OUTPUT_TYPES[type_name or next(iter(available[target]))]
    if available[target].keys().isdisjoint((kind.name, *kind.stand_ins)):
        raise unknown(f"output type for '{target}':", kind.name, available[target])
    choice = TargetChoice(derived or target, PMF if derived else kind, target, kind)
    return choice, _what_else(available, choice, is_default_type=not type_name)
