"""Commands that messages advise, written so that they work as they stand."""

import shlex
from pathlib import Path

from ingest.store.connection import home_folder


def problems_command(home: Path) -> str:
    """The command that lists what was set aside in this home, which may not be the usual one."""
    where = "" if home == home_folder() else f" --home {shlex.quote(str(home))}"
    return f"ingest status --problems{where}"
