"""Which column of a submission plays which part."""

from collections.abc import Sequence
from dataclasses import dataclass

from ingest.hub.profile import Profile, SubmissionSchema
from ingest.hub.task_ids import SAMPLE_COLUMNS, target_columns
from ingest.tables.table import column_keys, missing_columns, refuse_repeats

_ROUND = ("origin_date", "forecast_date", "reference_date")
_TYPE = ("output_type", "type")
_ID = ("output_type_id", "type_id", "quantile")


@dataclass(frozen=True)
class Columns:
    form: SubmissionSchema
    task: tuple[tuple[str, str], ...]
    """(part, column) for everything but location that tells one forecast from another."""
    location: str | None
    ids: tuple[str, ...]
    """The columns that may hold `output_type_id`; the first one filled counts."""
    sample_names: tuple[str, ...] = ()
    """The columns that together name a sample, in a row where none of those is filled."""

    def named(self, part: str) -> str | None:
        return dict(self.task).get(part)


def absent(form: SubmissionSchema, keys: Sequence[str]) -> list[str]:
    """The columns of a form that a header lacks. `a|b` is one column with two names."""
    wanted = (column for column in form.columns if column not in form.optional)
    return [column for column in wanted if not set(column.split("|")).intersection(keys)]


def nearest_schema(profile: Profile, keys: Sequence[str], folder: str) -> SubmissionSchema:
    """The one that lacks fewest columns, and of a hub's rounds the one that explains most."""

    def distance(form: SubmissionSchema) -> tuple[int, bool, int]:
        explained = len(set(keys).intersection(form.columns)) if form.from_config else 0
        return len(absent(form, keys)), form.folder not in (None, folder), -explained

    return min(profile.forms, key=distance)


def _dates_stand_alone(profile: Profile, form: SubmissionSchema) -> bool:
    """Whether a hub's tasks have no horizon, not even in front of the target as `1 wk ahead`."""
    may_be_numbered = any(name.startswith(("wk ", "day ")) for name in profile.targets)
    return "horizon" not in form.columns and (
        "output_type_id" in form.columns or not may_be_numbered
    )


def find_columns(profile: Profile, header: Sequence[str], folder: str) -> Columns:
    """Match a header to the hub's nearest form. Extra columns are ignored."""
    keys = column_keys(header)
    form = nearest_schema(profile, keys, folder)

    def first(*names: str) -> str | None:
        return next((name for name in names if name in keys), None)

    def own(name: str) -> str | None:
        return first(name) if name in form.columns else None

    round_column = first(form.round_column or profile.round_column, *_ROUND)
    # Rows in hubverse terms, such as an ensemble's, carry a horizon whatever the hub's form.
    is_in_hubverse_terms = "output_type_id" in keys
    has_horizon = is_in_hubverse_terms and not (
        own(profile.end_column) and _dates_stand_alone(profile, form)
    )
    parts = {
        "round": round_column,
        "horizon": own("horizon") or (first("horizon") if has_horizon else None),
        "end": own(profile.end_column),
        "output_type": first(*_TYPE),
        **{f"target:{name}": first(name) for name in target_columns(profile)},
        **{f"other:{name}": first(name) for name in profile.other_tasks if name != round_column},
    }
    ids = tuple(name for name in _ID if name in keys and name not in profile.other_tasks)
    # A column may go by another form's name, and a target's date follows from its horizon.
    excused = {
        *(_TYPE if parts["output_type"] else ()),
        *(_ID if ids else ()),
        *((form.round_column or profile.round_column, *_ROUND) if parts["round"] else ()),
        *([profile.end_column] if profile.end_date_follows_horizon else ()),
    }
    if missing := [c for c in absent(form, keys) if not excused.intersection(c.split("|"))]:
        raise missing_columns([name.replace("|", " or ") for name in missing], header)
    task = tuple((part, name) for part, name in parts.items() if name)
    sample_names = tuple(n for n in SAMPLE_COLUMNS if n in keys and n not in profile.other_tasks)
    refuse_repeats(header, {*dict(task).values(), *ids, *sample_names, "location", "value"})
    return Columns(form, task, own("location"), ids, sample_names)
