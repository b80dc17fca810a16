"""The table of options put to use: in a call's signature and help, and as a command line."""

import inspect
import shlex
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from ingest.base.errors import listing, unknown
from ingest.base.progress import log
from scoring.request.options import OPTIONS, flag_of, is_given

Call = TypeVar("Call", bound=Callable[..., Any])
_EXAMPLES = "\n\nExamples\n--------\n"


def _described(names: Iterable[str]) -> str:
    indent = {"initial_indent": "    ", "subsequent_indent": "    "}
    entries = (f"{n}\n{textwrap.TextWrapper(88, **indent).fill(OPTIONS[n].help)}" for n in names)  # type: ignore[arg-type]
    return "\n\nOther Parameters\n----------------\n" + "\n".join(entries)


def _not_used(names: list[str]) -> str:
    spelled = (f"{n}=" if OPTIONS[n].takes == "python" else f"{flag_of(n)} ({n}=)" for n in names)
    subject = "This option has" if len(names) == 1 else "These options have"
    return f"{subject} no meaning for this result, and had no effect: {listing(spelled)}."


def _is_table(value: object) -> bool:
    """Its class is asked, since a lazy frame warns when it is asked for its columns."""
    return hasattr(type(value), "columns")


def _unused(arguments: Mapping[str, Any], used: Collection[str]) -> list[str]:
    """The options among a call's arguments that have a value, and that it does not use."""
    if _is_table(arguments.get("hub")):
        used = {*used, "truth"}  # it tells which of a DataFrame's columns name a task
    return [n for n in OPTIONS if n not in used and is_given(arguments.get(n))]


def with_options(
    uses: Collection[str] | Callable[[Mapping[str, Any]], Collection[str]] = OPTIONS,
    accepts: Collection[str] = OPTIONS,
) -> Callable[[Call], Call]:
    """Declare a call's `**options`, and spell them out in its signature and help.

    `uses` names the options that reach the call, or works them out from its arguments. Any other
    that it `accepts` is named in a warning and in the result's notes. The rest are refused.
    """

    def decorate(call: Call) -> Call:
        signature = inspect.signature(call)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        options = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if OPTIONS[name].takes == "switch" else None,
            )
            for name in accepts
        ]
        signature = signature.replace(parameters=[*own, *options])
        known = [name for name in signature.parameters if name != "self"]

        @wraps(call)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in sorted(given.keys() - known):
                raise unknown("option", name, known)
            named = dict(zip(signature.parameters, arguments, strict=False)) | given
            used = uses(named) if callable(uses) else uses
            if not (unused := _unused(named, used)):
                return call(*arguments, **given)
            result = call(*arguments, **{n: v for n, v in given.items() if n not in unused})
            has_notes = hasattr(result, "attrs")
            if has_notes:
                result.attrs["notes"].append(_not_used(unused))
            log.warning("%s", _not_used(unused), extra={"is_shown": has_notes})
            return result

        described = [name for name in accepts if callable(uses) or name in uses]
        purpose, heading, examples = (inspect.getdoc(call) or "").partition(_EXAMPLES)
        checked.__doc__ = purpose + heading + examples + _described(described)
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Call, checked)

    return decorate


def _joined(value: object) -> str:
    if _is_table(value):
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
