"""Showing the options in a call's signature and help, for notebooks and editors."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, cast

from ingest.base.errors import unknown
from scoring.request.options import OPTIONS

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
