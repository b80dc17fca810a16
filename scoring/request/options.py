"""The options of the calls. Each is declared here once, for Python and the command."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from scoring.request.scales import SCALES

if TYPE_CHECKING:
    import pandas as pd

Values = str | int | Sequence[str] | Sequence[int]
IMPUTATIONS = ("worst", "mean", "baseline")
FLAT_BASELINE = "hubscore-flat"
HUB, FORECASTS, TRUTH, SCORING, RANKING = GROUPS = (
    "The hub",
    "Which forecasts",
    "Which truth",
    "How they are scored",
    "Who is ranked, and how",
)


@dataclass(frozen=True)
class Option:
    """What an option means, and how the command line takes it."""

    group: str
    help: str
    metavar: str | None = None
    takes: Literal[
        "text", "switch", "integer", "number", "pairs", "paths", "file", "folder", "python"
    ] = "text"
    choices: tuple[str, ...] = ()
    flag: str | None = None
    """Where it is not the option's own name."""


class Options(TypedDict, total=False):
    """Keyword options of the `scoring` calls. Each is the flag of the same name, but `start` and
    `end` are `--from` and `--to`. Lists may also be given as text with commas."""

    demo: Annotated[bool, Option(HUB, "Use a simulated hub; needs no network.", takes="switch")]
    profile: Annotated[
        str | Path | None,
        Option(HUB, "A TOML profile of your own, laid over the hub's.", takes="file"),
    ]
    home: Annotated[
        str | Path | None,
        Option(
            HUB,
            "Where the store and fetched hubs live. Default: HUBSCORE_HOME, else ./data.",
            takes="folder",
        ),
    ]
    season: Annotated[
        int | str | None, Option(FORECASTS, "The rounds of one season: 2022 or 2022-23.", "YEAR")
    ]
    start: Annotated[
        date | str | None, Option(FORECASTS, "The first reference date.", "DATE", flag="from")
    ]
    end: Annotated[
        date | str | None, Option(FORECASTS, "The last reference date.", "DATE", flag="to")
    ]
    last: Annotated[
        int | None,
        Option(FORECASTS, "Only the N newest rounds with forecasts of the target.", "N", "integer"),
    ]
    target: Annotated[
        str | None, Option(FORECASTS, "What was forecast. Default: the hub's main target.")
    ]
    output_type: Annotated[
        str | None,
        Option(
            FORECASTS,
            "quantile, sample, pmf, cdf, median, mean or point. Default: the first of these that "
            "the target has.",
            "TYPE",
        ),
    ]
    locations: Annotated[
        Values | None,
        Option(
            FORECASTS,
            "Codes or names, or all. Default: one level of geography, so nothing counts twice.",
            "06,NY|all",
        ),
    ]
    horizons: Annotated[
        Values | None, Option(FORECASTS, "Horizons, or all. Default: from 0 up.", "1,2|all")
    ]
    age_groups: Annotated[
        Values | None, Option(FORECASTS, "Age groups, or all. Default: 0-130.", "A,B|all")
    ]
    where: Annotated[
        Mapping[str, Values] | None,
        Option(FORECASTS, "The values to keep in any task column.", "COLUMN=A,B", "pairs"),
    ]
    on_time: Annotated[
        bool, Option(FORECASTS, "Take each file as it stood at its deadline.", takes="switch")
    ]
    add: Annotated[
        "str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame] | None",
        Option(
            FORECASTS,
            "Also rank your own forecasts: a file, a folder or, in Python, a DataFrame.",
            takes="paths",
        ),
    ]
    truth: Annotated[
        "str | Path | pd.DataFrame | None",
        Option(
            TRUTH,
            "The observations: the hub's own (the default), a source such as nhsn, or a file.",
            "hub|SOURCE|FILE",
        ),
    ]
    as_of: Annotated[
        date | str | None, Option(TRUTH, "Use the truth as it was known on this date.", "DATE")
    ]
    exclude: Annotated[
        "str | Path | pd.DataFrame | None",
        Option(
            TRUTH,
            "Leave out the observations that this file lists, by date or range of dates.",
            takes="file",
        ),
    ]
    scale: Annotated[
        str | None,
        Option(
            SCORING,
            "Score the values as they are, as log(x + 1), as square roots, or per 100,000 people.",
            choices=tuple(SCALES),
        ),
    ]
    round_quantiles: Annotated[
        bool, Option(SCORING, "Round quantiles outward, as CDC did.", takes="switch")
    ]
    partial_quantiles: Annotated[
        bool, Option(SCORING, "Score forecasts that lack some levels.", takes="switch")
    ]
    from_quantiles: Annotated[
        bool, Option(SCORING, "Score quantile forecasts on rate change.", takes="switch")
    ]
    as_published: Annotated[
        bool, Option(SCORING, "Use the settings of the season's published table.", takes="switch")
    ]
    metrics: Annotated[
        Mapping[str, Callable[[Any, Any, Any], Any]] | None,
        Option(
            SCORING,
            "Scores of your own, by name. Each is function(observed, predicted, ids), for n "
            "observations, n by k values and the k levels, categories or sample names. It returns "
            "n scores, lower being better.",
            takes="python",
        ),
    ]
    models: Annotated[
        Values | None, Option(RANKING, "Rank only these models, beside the baseline.", "A,B")
    ]
    baseline: Annotated[
        str | None,
        Option(
            RANKING,
            f"The model that has skill 1. Default: the hub's. {FLAT_BASELINE} generates one.",
            "MODEL",
        ),
    ]
    min_share: Annotated[
        float | None,
        Option(RANKING, "The share of tasks that a ranked model must answer.", "0.75", "number"),
    ]
    rank_by: Annotated[
        str | None,
        Option(RANKING, "The score that ranks, and that skill is computed on.", "METRIC"),
    ]
    impute: Annotated[
        str | None,
        Option(
            RANKING,
            "Give a ranked model this score on each task that it missed.",
            choices=IMPUTATIONS,
        ),
    ]


OPTIONS: dict[str, Option] = {
    name: annotation.__metadata__[0] for name, annotation in Options.__annotations__.items()
}


def options_in(*groups: str) -> frozenset[str]:
    return frozenset(name for name, option in OPTIONS.items() if option.group in groups)


def is_given(value: object) -> bool:
    """Whether an option has a value. 0 is one, but None, False and an empty list are not."""
    if isinstance(value, str | list | tuple | dict):
        return bool(value)
    return value is not None and value is not False


def flag_of(name: str) -> str:
    own = OPTIONS[name].flag if name in OPTIONS else None
    return f"--{own or name.replace('_', '-')}"


def as_list(given: object, keep_repeats: bool = False) -> tuple[str, ...]:
    """Values as text, from a list, one value, or text with commas."""
    if given is None:
        return ()
    items = given.split(",") if isinstance(given, str) else given
    texts = map(str, items if isinstance(items, Iterable) else [items])
    values = filter(None, map(str.strip, texts))
    return tuple(values if keep_repeats else dict.fromkeys(values))
