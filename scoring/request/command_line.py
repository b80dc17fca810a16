"""The command that gives the same result as a call, so that a report can be reproduced."""

import shlex
from collections.abc import Mapping
from typing import Any

from scoring.request.options import OPTIONS, flag_of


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
