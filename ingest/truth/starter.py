"""A `hubscore.toml` to start from, guessed from a hub's files. A person must check it."""

import json
import re

from ingest.base.errors import listing
from ingest.hub.recognition import Hub
from ingest.hub.truth_search import TruthGuess


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def starting_profile(
    hub: Hub, models: list[str] | None, total: str | None, truth: list[TruthGuess]
) -> str:
    """`models` are given if the hub lacks a baseline."""
    lines = ["# hubscore.toml. These are guesses: check each line."]
    if models is not None:
        likely = [name for name in models if re.search("(?i)base|naive|flat|persist", name)]
        lines.append(f"# baseline = {_quoted(next(iter(likely or models), 'TEAM-MODEL'))}")
    if total:
        lines.append(f"totals = [{_quoted(total)}]")
    elif not hub.geography.totals and len(hub.profile.locations) > 2:
        names = listing(map(_quoted, hub.profile.locations), 20)
        lines.append(f"# totals = []  # any that sum others, among {names}")
    for guess in truth:
        heading = f"[[truth]]  # check: {guess.doubt}" if guess.doubt else "[[truth]]"
        lines += ["", " ".join(heading.splitlines()), f"pattern = {_quoted(guess.pattern)}"]
        lines.append(f"date_column = {_quoted(guess.date_column)}")
        if guess.location_column:
            lines.append(f"location_column = {_quoted(guess.location_column)}")
        if pairs := [f"{_quoted(c)} = {_quoted(t)}" for c, t in guess.value_columns.items()]:
            lines.append(f"value_columns = {{ {', '.join(pairs)} }}")
    return "\n".join(lines) + "\n"
