"""What a predevals-config.yml may hold, as a JSON Schema, and its faults in plain words.

Each `description` finishes the sentence "this must be ...".
"""

from collections.abc import Iterable
from typing import Any

from ingest.base.errors import listing

OUTPUT_TYPE_OF = {
    **dict.fromkeys(
        ("wis", "overprediction", "underprediction", "dispersion", "bias", "ae_median"), "quantile"
    ),
    "ae_point": "median",
    "se_point": "mean",
    "log_score": "pmf",
    "rps": "pmf",
}
COVERAGE_PATTERN = "interval_coverage_([1-9][0-9]?)"
FUNCTIONS = ("log_shift", "log", "log1p", "log10", "log2", "sqrt")
Schema = dict[str, Any]


def _keys(required: Schema, **optional: Schema) -> Schema:
    return {
        "type": "object",
        "required": list(required),
        "properties": required | optional,
        "additionalProperties": False,
        "description": f"a mapping with the keys {listing(required or optional)}",
    }


def _list_of(item: Schema) -> Schema:
    return {"items": item, "minItems": 1, "description": "a list of one or more"}


def _whole_number(least: int) -> Schema:
    return {"type": "integer", "minimum": least, "description": f"a whole number from {least} up"}


_VALUE: Schema = {"type": ["string", "number"], "description": "a name or a number"}
_FOLDER: Schema = {
    "type": ["string", "number"],
    # A path from the root, a step up, a NUL, or nothing but dots, slashes and spaces.
    "not": {"type": "string", "pattern": r"^[/\\]|(^|[/\\])\.\.([/\\]|$)|\x00|^[/\\. ]*$"},
    "description": "the name of a folder inside the output",
}
_METRIC: Schema = {
    "type": "string",
    "pattern": f"^({'|'.join([*OUTPUT_TYPE_OF, COVERAGE_PATTERN])})$",
    "description": f"one of {listing([*OUTPUT_TYPE_OF, 'interval_coverage_N'])}",
}
_TRANSFORM = _keys(
    {"fun": {"enum": list(FUNCTIONS), "description": f"one of {listing(FUNCTIONS)}"}},
    args=_keys(
        {},
        offset={"type": "number", "description": "a number"},
        base={"type": "number", "exclusiveMinimum": 1, "description": "a number above 1"},
    ),
    label=_VALUE,
    append={"type": "boolean", "description": "true or false"},
)
_TRANSFORM_OR_FALSE: Schema = {"if": {"const": False}, "else": _TRANSFORM}
_TARGET = _keys(
    {"target_id": _FOLDER, "metrics": _list_of(_METRIC)},
    relative_metrics={"items": _METRIC},
    baseline=_VALUE,
    disaggregate_by={"items": _FOLDER},
    transform=_TRANSFORM_OR_FALSE,
)
_EVAL_SET = _keys(
    {"eval_set_name": _FOLDER},
    round_filters=_keys({}, min=_VALUE, n_last=_whole_number(1)),
    task_filters={
        "type": "object",
        "additionalProperties": {"items": _VALUE},
        "description": "a mapping from task columns to their values",
    },
)
SCHEMA = _keys(
    {"targets": _list_of(_TARGET), "eval_sets": _list_of(_EVAL_SET)},
    schema_version={},
    rounds_idx=_whole_number(0),
    task_id_text={},
    transform_defaults=_TRANSFORM_OR_FALSE,
    initial_sort_column={},
)


def _key(path: Iterable[str | int]) -> str:
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")


def first_fault(settings: dict[str, Any]) -> tuple[str, str] | None:
    """The key at fault, such as `targets[0].metrics[1]`, and what to do about it."""
    from jsonschema import Draft202012Validator

    errors: list[Any] = list(Draft202012Validator(SCHEMA).iter_errors(settings))
    if not errors:
        return None
    # A misspelt key is both unknown and missing, and the first says more.
    error = min(errors, key=lambda each: each.validator != "additionalProperties")
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        name = next(name for name in error.instance if name not in known)
        return _key([*error.absolute_path, name]), f"this key is unknown. Use {listing(known)}."
    if error.validator == "required":
        name = next(name for name in error.validator_value if name not in error.instance)
        return _key([*error.absolute_path, name]), "this is missing. Add it."
    return _key(error.absolute_path), f"{error.instance!r} must be {error.schema['description']}."
