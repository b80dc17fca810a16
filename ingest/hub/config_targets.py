"""The targets that some model tasks of tasks.json describe, as the settings of a profile."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

from ingest.base.cells import column_key
from ingest.base.dates import iso_date
from ingest.base.labels import differ_only_in_numbers, natural_order
from ingest.base.output_types import CDF, OUTPUT_TYPES, QUANTILE
from ingest.hub.config import Allowed, ModelTask, listed
from ingest.hub.settings import Settings

_ORDERS = {"nominal": "none", "binary": "none", "compositional": "none", "date": "date"}
_Entry = tuple[ModelTask, dict[str, Any]]


def targets_of(task: ModelTask) -> Iterator[tuple[str, dict[str, str], dict[str, Any]]]:
    """Each target's name, the task values that select it, and its metadata."""
    described = set()
    for metadata in task.targets:
        keys = {
            column_key(column): str(key[0] if isinstance(key, list) else key)
            for column, key in (metadata.get("target_keys") or {}).items()
        }
        if not keys and len(values := listed([task], "target")) == 1:
            keys = {"target": values[0]}
        name = keys["target"] if list(keys) == ["target"] else str(metadata["target_id"])
        described.add(keys.get("target"))
        yield name, keys, metadata
    for name in listed([task], "target"):
        if name not in described:
            yield name, {"target": name}, {}


def _units(entries: list[_Entry]) -> Settings:
    """Find the task column that tells a target's several units apart."""
    units = [(task, str(metadata.get("target_units"))) for task, metadata in entries]
    rivals = [(a, b) for (a, one), (b, other) in combinations(units, 2) if one != other]
    for column in entries[0][0].task_ids:
        if column in ("unit", "units"):
            return {"unit_column": column}
        if rivals and not any(
            set(listed([a], column)) & set(listed([b], column)) for a, b in rivals
        ):
            by_value = {value: unit for task, unit in units for value in listed([task], column)}
            return {"unit_column": column, "units": by_value}
    return {}


def _in_listed_order(lists: Iterable[Sequence[str]]) -> list[str]:
    """Merge lists of categories, putting a new one before the next that is already there."""
    merged: list[str] = []
    for labels in lists:
        for position, label in enumerate(labels):
            if label not in merged:
                after = next((each for each in labels[position:] if each in merged), None)
                merged.insert(len(merged) if after is None else merged.index(after), label)
    return merged


def _one_list(ids: Allowed, is_quantity: bool) -> Sequence[str]:
    """Required and optional labels in one order: as listed, unless their numbers show another.

    Required wk9 and wk11 with an optional wk10 interleave. Required wk51 and wk52 with an optional
    wk1 do not, and stay as they are listed. The thresholds of a quantity always go by size.
    """
    ascending = sorted(ids.all, key=natural_order)
    lists = (ids.required, ids.optional)
    each_ascends = all(list(labels) == sorted(labels, key=natural_order) for labels in lists)
    interleave = ascending != [*ids.optional, *ids.required]
    if each_ascends and differ_only_in_numbers(ascending) and (interleave or is_quantity):
        return ascending
    return ids.all


def _order(target_type: str, categories: list[str]) -> str:
    """A target of dates may name them in its own way, as wk9 or EW202240, and then lists them."""
    order = _ORDERS.get(target_type, "listed")
    return "listed" if order == "date" and not all(map(iso_date, categories)) else order


def _target(name: str, keys: dict[str, str], entries: list[_Entry]) -> Settings:
    metadata = entries[-1][1]
    outputs = [
        (OUTPUT_TYPES[kind], rules)
        for task, _ in entries
        for kind, rules in task.output_types.items()
        if kind in OUTPUT_TYPES
    ]
    levels = [set(map(float, rules.ids.required)) for kind, rules in outputs if kind is QUANTILE]
    numeric = [rules for kind, rules in outputs if not kind.is_probability]
    thresholds = [set(rules.ids.required) for kind, rules in outputs if kind is CDF]
    target_type = metadata.get("target_type", "")
    categories = _in_listed_order(
        _one_list(rules.ids, kind is CDF and target_type == "continuous")
        for kind, rules in outputs
        if kind.is_probability
    )
    # Rounds that count in different units have none in common.
    stated = {about["time_unit"] for _, about in entries if about.get("time_unit")}
    step = "other" if len(stated) > 1 else next(iter(stated), "week")
    if not stated and all(about.get("is_step_ahead") is False for _, about in entries):
        step = "other"
    return {
        "keys": keys,
        "aliases": list({str(metadata.get("target_id", name))} - {name}),
        "unit": str(metadata.get("target_units", "count")),
        "step": step if step in ("week", "day", "month") else "other",
        "levels": sorted(round(level, 6) for level in set.intersection(*levels or [set()])),
        "categories": categories,
        "thresholds": sorted(set.intersection(*thresholds or [set()])),
        "order": _order(target_type, categories),
        "is_compositional": target_type == "compositional",
        "types_in_config": list(dict.fromkeys(kind.name for kind, _ in outputs)),
        "needs_horizon": all(listed([task], "horizon") for task, _ in entries),
        "needs_location": all(listed([task], "location") for task, _ in entries),
        "may_be_negative": any(rules.value.get("minimum", -1) < 0 for rules in numeric),
        "samples_are_trajectories": not any(
            "horizon" in (rules.samples.get("compound_taskid_set") or ()) for rules in numeric
        ),
        **_units(entries),
    }


def target_settings(tasks: list[ModelTask]) -> dict[str, Settings]:
    """Where a target is in several model tasks, it gets what they have in common."""
    entries: dict[str, list[_Entry]] = {}
    keys: dict[str, dict[str, str]] = {}
    for task in tasks:
        for name, target_keys, metadata in targets_of(task):
            entries.setdefault(name, []).append((task, metadata))
            keys[name] = target_keys
    return {name: _target(name, keys[name], entries[name]) for name in entries}
