"""Reading a model's metadata: YAML, or the legacy hubs' text that is meant to be."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from ingest.base.errors import FileError
from ingest.base.limits import MAX_METADATA_BYTES, MAX_YAML_DEPTH, MAX_YAML_NODES
from ingest.tables.content import encoding_of, head

_TOO_COMPLEX = (
    f"the YAML is over the limit of {MAX_YAML_DEPTH} levels of nesting or "
    f"{MAX_YAML_NODES:,} values. Flatten it."
)


def _text(path: Path) -> str:
    content = head(path, MAX_METADATA_BYTES + 1)
    if len(content) > MAX_METADATA_BYTES:
        raise FileError(f"the file is over the limit of {MAX_METADATA_BYTES >> 20} MB. Shorten it.")
    return content.decode(encoding_of(path), "replace")


def _check_size(text: str, loader: Any) -> None:
    """Refuse deep nesting, and aliases that multiply, before anything is built."""
    import yaml

    nodes = 0
    open_at: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.AliasEvent):
            is_circular = any(anchor == event.anchor for anchor, _ in open_at)
            nodes += MAX_YAML_NODES if is_circular else sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_at.append((event.anchor, nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_at.pop()
            sizes[anchor] = nodes - before + 1
        nodes += 1
        if len(open_at) > MAX_YAML_DEPTH or nodes > MAX_YAML_NODES:
            raise FileError(_TOO_COMPLEX, event.start_mark.line + 1 if event.start_mark else None)


@cache
def _loader_of_text_keys() -> Any:
    """A safe loader under which the key 01 is not the number 1, and NO is not false."""
    import yaml

    safe: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

    class TextKeyLoader(safe):  # type: ignore[misc]
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            if isinstance(node, yaml.MappingNode):
                self.flatten_mapping(node)  # first, since `<<` is a key too
                node.value = [(as_text(key), value) for key, value in node.value]
            return super().construct_mapping(node, deep)

    def as_text(key: Any) -> Any:
        if not isinstance(key, yaml.ScalarNode):
            return key
        return yaml.ScalarNode("tag:yaml.org,2002:str", key.value, key.start_mark, key.end_mark)

    return TextKeyLoader


def read_yaml(path: Path, as_text: bool = False) -> Any:
    """Keys stay as they were written. With `as_text`, so do values, and tags are ignored."""
    import yaml

    text = _text(path)
    loader = yaml.BaseLoader if as_text else _loader_of_text_keys()
    try:
        _check_size(text, loader)
        return yaml.load(text, loader)
    except (yaml.YAMLError, ValueError) as error:
        if "nesting depth" in str(error):  # the parser can meet its own limit first
            raise FileError(_TOO_COMPLEX) from error
        mark = getattr(error, "problem_mark", None)
        raise FileError(
            f"this is not valid YAML ({getattr(error, 'problem', None) or error}). "
            "Put quotes around values that hold a colon.",
            mark.line + 1 if mark else None,
        ) from error


def read_metadata(path: Path) -> dict[str, Any]:
    if not isinstance(fields := read_yaml(path), dict):
        raise FileError("the metadata has no fields. Write one `name: value` on each line.")
    return {str(name): given for name, given in fields.items()}


def salvage_metadata(path: Path) -> dict[str, Any]:
    """The one-line fields of a file that is not valid YAML, so its model keeps its designation."""
    try:
        lines = re.findall(r"^(\w+):[ \t]*(\S.*?)\s*$", _text(path), re.MULTILINE)
    except FileError:
        return {}
    return {name: given.strip("'\"") for name, given in lines}


def field_line(path: Path, name: str) -> int | None:
    lines = enumerate(_text(path).splitlines(), 1)
    return next((n for n, line in lines if line.lstrip("'\"").startswith(name)), None)


def is_true(value: object) -> bool:
    return str(value).strip().lower() in ("true", "yes")


def is_hubs_own(
    model: str, metadata: dict[str, Any], patterns: Sequence[str], baseline: str
) -> bool:
    """Whether a model fits the profile's `own_models`; without any, whether it is a baseline or
    an ensemble of the hub's own team."""
    if patterns:
        return any(fnmatchcase(model, pattern) for pattern in patterns)
    team, _, name = model.lower().partition("-")
    is_hubs_team = team.endswith("hub") or team == baseline.lower().partition("-")[0]
    is_ensemble = is_true(metadata.get("ensemble_of_hub_models")) or "ensemble" in name
    return model == baseline or name.endswith("baseline") or (is_hubs_team and is_ensemble)
