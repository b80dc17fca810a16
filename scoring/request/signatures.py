"""The table of options put to use: in a call's signature and help, and as a command line."""

import inspect
import shlex
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from ingest.base.errors import unknown
from scoring.request.options import OPTIONS, flag_of

Call = TypeVar("Call", bound=Callable[..., Any])
_EXAMPLES = "\n\nExamples\n--------\n"


def _described(names: Iterable[str]) -> str:
    indent = {"initial_indent": "    ", "subsequent_indent": "    "}
    entries = (f"{n}\n{textwrap.TextWrapper(88, **indent).fill(OPTIONS[n].help)}" for n in names)  # type: ignore[arg-type]
    return "\n\nOther Parameters\n----------------\n" + "\n".join(entries)


def with_options(names: Iterable[str] = OPTIONS) -> Callable[[Call], Call]:
    """Spell out a call's `**options`, and refuse any other name with a suggestion."""

    def decorate(call: Call) -> Call:
        signature = inspect.signature(call)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        options = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if OPTIONS[name].takes == "switch" else None,
            )
            for name in names
        ]
        signature = signature.replace(parameters=[*own, *options])
        known = [name for name in signature.parameters if name != "self"]

        @wraps(call)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in sorted(given.keys() - known):
                raise unknown("option", name, known)
            return call(*arguments, **given)

        purpose, heading, examples = (inspect.getdoc(call) or "").partition(_EXAMPLES)
        checked.__doc__ = purpose + heading + examples + _described(names)
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Call, checked)

    return decorate


def _joined(value: object) -> str:
    if hasattr(value, "columns"):
        return "DATAFRAME_SAVED_AS_A_FILE"
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def command_line(subcommand: str, given: Mapping[str, Any]) -> str:
    words = ["score", subcommand]
    for name, value in given.items():
        flag, takes = flag_of(name), OPTIONS[name].takes if name in OPTIONS else "text"
        if value is None or value is False or name == "home" or takes == "python":
            continue
        if value is True:
            words.append(flag)
        elif takes == "pairs":
            words += (w for key, v in value.items() for w in (flag, f"{key}={_joined(v)}"))
        elif takes == "paths" and isinstance(value, list | tuple):
            words += (word for path in value for word in (flag, _joined(path)))
        else:
            words += (flag, _joined(value))
    return shlex.join(words)
