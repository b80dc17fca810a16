"""A hub's task ids: which columns they are, and how their values are spelled."""

import json
import re
from collections.abc import Collection, Mapping, Sequence

from ingest.base.cells import is_blank
from ingest.hub.profile import Profile

NUMBERED_TARGET = re.compile(r"(-?[0-9]{1,4}) +(wk|day) +(?:ahead +)?(.+)", re.IGNORECASE)
SAMPLE_COLUMNS = ("run_grouping", "stochastic_run")
"""Scenario hubs name a sample by these two together, and leave its `output_type_id` empty."""


def expected_columns(profile: Profile) -> set[str]:
    return {name for form in profile.forms for c in form.columns for name in c.split("|")}


def target_columns(profile: Profile) -> list[str]:
    """The columns whose values select a target."""
    keys = dict.fromkeys(name for target in profile.targets.values() for name in target.keys)
    return list(keys) or [name for name in ("target",) if name in expected_columns(profile)]


def is_scenario_column(name: str) -> bool:
    """Whether a task column says what a projection assumes, as `scenario_id` does."""
    return "scenario" in name.casefold()


def plain_value(text: str, literal: Collection[str] = ()) -> str | None:
    """A task value as text. `NA` and the like are no value, unless they are among `literal`."""
    text = text.strip()
    is_value = not is_blank(text) or text.casefold() == "none" or text in literal
    return whole_number(text) if is_value else None


def whole_number(text: str) -> str:
    """`1.0` from a spreadsheet or from Parquet is `1`."""
    return re.sub(r"^(-?[0-9]+)\.0+$", r"\1", text)


def pack_tasks(profile: Profile, values: Mapping[str, str | None]) -> str | None:
    """Further task columns as one canonical JSON text."""
    filled = {
        profile.column_name(name): value for name, value in values.items() if value is not None
    }
    return json.dumps(filled, sort_keys=True, ensure_ascii=False) if filled else None


class TargetNamer:
    """Names a target as the hub does, whatever the letter case."""

    def __init__(self, profile: Profile) -> None:
        self._by_keys = {
            tuple(
                target.keys.get(column, "").casefold() for column in target_columns(profile)
            ): name
            for name, target in profile.targets.items()
            if target.keys
        }
        self._by_name = {
            alias.casefold(): name
            for name, target in profile.targets.items()
            for alias in (name, *target.aliases)
        }

    def by_name(self, text: str) -> str:
        return self._by_name.get(text.casefold(), text)

    def __call__(self, cells: Sequence[str]) -> str:
        """Empty if the cells are."""
        texts = [
            ""
            if is_blank(cell) and cell.casefold() not in self._by_name
            else " ".join(cell.split())
            for cell in cells
        ]
        by_keys = self._by_keys.get(tuple(text.casefold() for text in texts)) if any(texts) else ""
        return by_keys or self.by_name(" ".join(filter(None, texts)))
