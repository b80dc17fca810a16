"""The options that every call takes. Each is declared here once, for Python and the command."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from scoring.request.scales import SCALES

if TYPE_CHECKING:
    import pandas as pd

Values = str | int | Sequence[str] | Sequence[int]


@dataclass(frozen=True)
class Option:
    """What an option means, and how the command line takes it."""

    help: str | None = None
    metavar: str | None = None
    takes: Literal["text", "switch", "integer", "number", "pairs", "paths", "file", "folder"] = (
        "text"
    )
    choices: tuple[str, ...] = ()
    flag: str | None = None
    """Where it is not the option's own name."""


class Options(TypedDict, total=False):
    """Keyword options of the `scoring` calls. Each is the flag of the same name, but `start` and
    `end` are `--from` and `--to`. Lists may also be given as text with commas."""

    season: Annotated[int | None, Option("2022 is 2022-23.", "YEAR", "integer")]
    start: Annotated[date | str | None, Option("The first reference date.", "DATE", flag="from")]
    end: Annotated[date | str | None, Option("The last reference date.", "DATE", flag="to")]
    target: Annotated[str | None, Option("[default: the hub's main target]")]
    output_type: Annotated[
        str | None, Option("quantile, sample, pmf, cdf, median, mean or point.", "TYPE")
    ]
    models: Annotated[Values | None, Option("Who is ranked, beside the baseline.", "A,B")]
    locations: Annotated[Values | None, Option("[default: one level of geography]", "06,36|all")]
    horizons: Annotated[Values | None, Option("[default: from 0 up]", "1,2|all")]
    age_groups: Annotated[Values | None, Option("[default: 0-130]", "A,B|all")]
    where: Annotated[
        Mapping[str, Values] | None, Option("Filter on any task column.", "COLUMN=A,B", "pairs")
    ]
    truth: Annotated[
        "str | Path | pd.DataFrame | None", Option("[default: hub]", "hub|SOURCE|FILE")
    ]
    as_of: Annotated[date | str | None, Option("Use the truth as it stood on this date.", "DATE")]
    exclude: Annotated[
        str | Path | None,
        Option("Leave out the observations that this file lists by date.", takes="file"),
    ]
    baseline: Annotated[str | None, Option("[default: the hub's]", "MODEL")]
    min_share: Annotated[
        float | None, Option("The share of tasks that a model must answer.", takes="number")
    ]
    scale: Annotated[str | None, Option(choices=tuple(SCALES))]
    round_quantiles: Annotated[bool, Option("Round quantiles outward, as CDC did.", takes="switch")]
    partial_quantiles: Annotated[
        bool, Option("Score forecasts that lack some levels.", takes="switch")
    ]
    on_time: Annotated[bool, Option("Leave out late and -RETRO files.", takes="switch")]
    as_published: Annotated[
        bool, Option("Use the settings of the season's published table.", takes="switch")
    ]
    from_quantiles: Annotated[
        bool, Option("Score quantile forecasts on rate change.", takes="switch")
    ]
    add: Annotated[
        str | Path | Sequence[str | Path] | None,
        Option("Also rank your own forecasts, from a file or a folder.", takes="paths"),
    ]
    demo: Annotated[bool, Option("Use a simulated hub; needs no network.", takes="switch")]
    profile: Annotated[
        str | Path | None, Option("A TOML profile of your own, laid over the hub's.", takes="file")
    ]
    home: Annotated[
        str | Path | None,
        Option(
            "Where the store and fetched hubs live. [default: HUBSCORE_HOME, else ./data]",
            takes="folder",
        ),
    ]


OPTIONS: dict[str, Option] = {
    name: annotation.__metadata__[0] for name, annotation in Options.__annotations__.items()
}


def flag_of(name: str) -> str:
    own = OPTIONS[name].flag if name in OPTIONS else None
    return f"--{own or name.replace('_', '-')}"


def as_list(given: object) -> tuple[str, ...]:
    """Values as text, from a list, one value, or text with commas."""
    if given is None:
        return ()
    items = given.split(",") if isinstance(given, str) else given
    texts = map(str, items if isinstance(items, Iterable) else [items])
    return tuple(dict.fromkeys(filter(None, map(str.strip, texts))))
