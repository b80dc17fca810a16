"""Everything that a result can say about itself.

A step returns notes as data, and they become words only here. In a `wording`, `{n:task}` gives
"1 task" or "2 tasks", and `{names:8}` lists up to eight values of a tuple.
"""

import string
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, dataclass_transform

from ingest.base.errors import counted, listing

Names = tuple[str, ...]


class _Wording(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, tuple):
            return listing(value, int(format_spec or 60))
        if isinstance(value, int) and len(format_spec) > 1:
            return counted(value, format_spec)
        return format(value, format_spec)


@dataclass_transform()
@dataclass(eq=False, repr=False)
class Note:
    """Its fields are text, numbers and tuples of them, so that it can be cached."""

    wording: ClassVar[str]
    place: ClassVar[int] = 1
    """Notes that bear on the ranking come first, at 0, and those that merely inform last, at 2."""

    def __init_subclass__(cls) -> None:
        dataclass(eq=False, repr=False)(cls)  # generating more for each kind would slow every run

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def words(self, **worked_out: object) -> str:
        return _Wording().format(self.wording, **asdict(self) | worked_out)

    def __str__(self) -> str:
        return self.words()


# Reading the inputs


class ColumnsIgnored(Note):
    columns: Names
    wording = "These columns describe a model or a row, not a task, and were ignored: {columns}."


# Choosing forecasts


class OnlyOtherTypes(Note):
    output_type: str
    models: Names
    place = 3
    wording = "No {output_type} forecasts of this target, only other types: {models:8}."


class AlsoHere(Note):
    types_by_target: tuple[tuple[str, Names], ...]
    place = 3
    wording = "Also here, with --target and --output-type: {others}."

    def __str__(self) -> str:
        others = (f"{target} ({listing(types)})" for target, types in self.types_by_target)
        return self.words(others="; ".join(others))


class NothingFor(Note):
    column: str
    values: Names
    wording = "There is nothing for {column} {values}."

    def __str__(self) -> str:
        return self.words(column=self.column.replace("_", " "))


class SetAside(Note):
    counts: tuple[tuple[str, int], ...]
    example: str
    wording = "Set aside: {counts}. For example, {example}"

    def __str__(self) -> str:
        return self.words(counts=tuple(f"{n:,} {reason}" for reason, n in self.counts))


class NotRead(Note):
    problem: str
    wording = "Not read: {problem}"


class MoreNotRead(Note):
    n: int
    wording = "{n:,} more files or rows could not be read."


class ProblemsAreListed(Note):
    place = 2
    wording = "`ingest status --problems` lists everything that was set aside."


class LatenessUnknown(Note):
    n: int
    wording = (
        "--on-time could not tell whether {n:file} came late, and kept them: that takes the hub's "
        "deadline and its full git history."
    )


class Incomplete(Note):
    n: int
    models: Names
    levels: int
    are_scored: bool
    wording = (
        "Incomplete: {n:forecast} ({models:8}) with only some of the {levels} levels asked for. "
        "{fate}"
    )

    def __str__(self) -> str:
        fate = "Scored on the rest." if self.are_scored else "See --partial-quantiles."
        return self.words(fate=fate)


class MedianStandsIn(Note):
    n: int
    output_type: str
    wording = "For {n:task} with no {output_type} forecast, the median is used."


# Matching observations


class NoAgeGroups(Note):
    wording = "The truth has no age_group, so all age groups got the same values."


class FromEarlierVersion(Note):
    n: int
    sources: Names
    wording = (
        "For {n:task} the observation is from an earlier version ({sources}), since the newest "
        "lacks it."
    )


class AfterTheOracle(Note):
    n: int
    last: str
    wording = "The oracle ends on {last}, so for {n:task} the observation is from other files."


class OracleLacks(Note):
    n: int
    places: Names
    wording = (
        "The oracle lacks {n:task} that other files have ({places:3}). The oracle decides, so "
        "they count as not yet observed."
    )


class TwoValues(Note):
    files: Names
    places: Names
    wording = "{files:3} has two values for {places:3}, which count as not yet observed."


class OtherWeekday(Note):
    weekday: str
    example: str
    wanted: str
    wording = (
        "The truth names weeks by a {weekday} (such as {example}), but the forecasts by a "
        "{wanted}, so those weeks do not meet. Date each row by its week's {wanted}."
    )


class NothingMatches(Note):
    column: str
    absent: Names
    strangers: Names
    wording = "The truth has nothing for {column} {absent:8} in these weeks.{other}"

    def __str__(self) -> str:
        other = f" It has {listing(map(repr, self.strangers), 5)}, which no task matches."
        return self.words(other=other if self.strangers else "")


class WrongStep(Note):
    file: str
    found: str
    example: str
    wording = (
        "{file} has {found} rows (from {example}), which cannot stand for this target's values "
        "and were not used."
    )


class CountedTwice(Note):
    location: str
    place = 0
    wording = (
        "The location {location} looks like the total of the others, so its cases count twice. "
        "List it under `totals` in a profile, or choose with --locations."
    )


class NegativeObservations(Note):
    places: Names
    place = 0
    wording = "Negative observations were scored as they stand: {places:3}. See --exclude."


class AboveOne(Note):
    places: Names
    place = 0
    wording = (
        "This target is a proportion, but observations above 1 were scored as they stand: "
        "{places:3}. Check that the truth is not in counts or percentages."
    )


class Caveat(Note):
    n: int
    text: str
    wording = "Take care with {n:task}: {text}."


class ChangeAcrossSources(Note):
    n: int
    sources: Names
    wording = (
        "For {n:task} the two weeks of the rate change come from different sources ({sources}), "
        "which do not count alike."
    )


class HistoryHidden(Note):
    files: Names
    wording = (
        "What {files:3} said at that time could not be known: that takes a git checkout with the "
        "hub's whole history."
    )


class TruthIsUndated(Note):
    wording = "The truth file has no as_of column, so --as-of does not change it."


class BaseWeekFromLater(Note):
    n: int
    of: int
    wording = (
        "For {n:task} of {of:,}, no version of the truth from before the deadline has the base "
        "week, so the probabilities use its later value, which the models could not have known."
    )


class PopulationsFrom(Note):
    season: int
    path: str
    place = 2
    wording = "Populations for season {season} are from {path}."


# Scoring


class RoundedOutward(Note):
    wording = "Quantiles are rounded outward."


class ScaleDoesNotApply(Note):
    scale: str
    wording = "Probabilities have no scale, so --scale {scale} does not apply."


class EmptyScores(Note):
    n: int
    lacking: str
    metrics: Names
    wording = (
        "{n:forecast} lack the {lacking} for {metrics}, which are empty there and averaged over "
        "the rest."
    )


class UnpairedLevels(Note):
    wording = "The levels do not pair up into intervals, so WIS has no parts."


# Ranking


class BelowTheCut(Note):
    cut: float
    shares: tuple[tuple[str, float], ...]
    wording = "Below the cut of {cut:g}% of tasks: {shares:200}."
    place = 0

    def __str__(self) -> str:
        # Rounded down, so that no model seems to have reached the cut.
        shares = tuple(f"{model} {int(share * 100 + 1e-9)}%" for model, share in self.shares)
        return self.words(cut=self.cut * 100, shares=shares)


class FewTasks(Note):
    shares: tuple[tuple[str, float], ...]
    wording = (
        "Ranked on under half of the tasks, so read with care: {shares:12}. --min-share 0.5 leaves "
        "them out."
    )
    place = 0

    def __str__(self) -> str:
        shares = (f"{model} {int(share * 100 + 1e-9)}%" for model, share in self.shares)
        return self.words(shares=tuple(shares))


class Imputed(Note):
    n: int
    method: str
    unfilled: int
    wording = (
        "{n:missed task} got the {method} score. Coverage, bias and n are of real forecasts only."
        "{rest}"
    )

    def __str__(self) -> str:
        rest = f" {self.unfilled:,} stay empty, since the baseline missed them too."
        return self.words(rest=rest * bool(self.unfilled))


class NothingScoredFrom(Note):
    models: Names
    wording = "No scored forecast here from {models}."


class RankedApart(Note):
    column: str
    wording = "Each {column} is ranked apart, since a mean would mix them."


class NoBaseline(Note):
    place = 0
    wording = (
        "There is no baseline, so relative skill is unscaled. Name one with --baseline, or use "
        "--baseline hubscore-flat."
    )


class BaselineAbsent(Note):
    baseline: str
    place = 0
    wording = (
        "The baseline {baseline} has no scored forecast here, so relative skill is unscaled. "
        "Name one with --baseline."
    )


class SkillNote(Note):
    """About the models whose relative skill is a special case."""

    metric: str
    models: Names


class MeanOfZero(SkillNote):
    wording = (
        "A mean {metric} of 0 against a rival's above 0 gives relative skill 0, and that pair is "
        "left out of the rival's; two means of 0 have the ratio 1. This concerns {models:8}."
    )


class NoTaskInCommon(SkillNote):
    wording = (
        "No task in common with any other model, so relative skill 1 says nothing, for {models:8}."
    )


class NoSkill(SkillNote):
    wording = "A ratio needs finite scores from 0 up, so {metric} has no relative skill."


class ScaledSkillEmpty(SkillNote):
    wording = (
        "Scaled skill is empty where the baseline has no {metric}, or a skill of 0: {models:8}."
    )


class TooFewRounds(Note):
    fewest: int
    wording = (
        "Intervals and tests need {fewest} rounds or more, and are empty with fewer: neighbouring "
        "rounds are too alike to show how much a score varies."
    )


class IntervalMethod(Note):
    level: float
    place = 2
    wording = "Intervals are {level:.0%} ones, from how the scores vary between blocks of rounds."


# Analyses


class RatioMethod(IntervalMethod):
    wording = f"A ratio below 1 favours model_a. {IntervalMethod.wording}"


class NoRatio(Note):
    wording = "Models with no task in common have no ratio."


class RatioOfZero(Note):
    wording = "A mean score of 0 makes the ratio 0 or infinite; two make it 1."


class SourcesDiffer(Note):
    wording = "A change of source is no revision: two sources do not count alike."


class VersionsSkipped(Note):
    n: int
    example: str
    wording = "The truth of {n:date} could not be read, and is left out. For example: {example}"


class EveryModelIsAMember(Note):
    wording = "No metadata designates a model, so every team's model is a member."


class EnsembleOf(Note):
    method: str
    members: Names
    wording = "The {method} of: {members:200}."

    def __str__(self) -> str:
        return self.words(method=self.method.replace("-", " "))


class ImportanceMethod(Note):
    wording = "Only observed tasks with two or more members count. Positive importance helps."


class DidNotSubmit(Note):
    day: str
    models: Names
    wording = "No file for round {day} from: {models}."
    place = 0


class ArrivalUnknown(Note):
    place = 2
    wording = "Lateness is unknown: that takes a git checkout with the hub's history."


class NoTruthThen(Note):
    rounds: Names
    wording = (
        "The truth as it was known at the deadline is not on record for round {rounds:6}, so no "
        "forecast was made there: revised data would be hindsight."
    )


class OtherRoundsDropped(Note):
    n: int
    wording = "{n:row} for another round than the one asked about were dropped, as hindsight."


class OfTarget(Note):
    target: str
    text: str
    wording = "{target}: {text}"
