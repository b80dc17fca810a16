"""Which of hubscore's further checks a hub asks for, in its guide or its validations.yml."""

import re
from dataclasses import dataclass
from typing import Any

from ingest.base.errors import DataError, FileError, located
from ingest.hub.metadata import read_yaml
from ingest.hub.recognition import Hub
from ingest.validation.findings import Severity

POPULATION, LICENCE, END_DATE = "population", "licence", "target_end_date"
_FUNCTIONS = {
    "opt_check_tbl_counts_lt_popn": POPULATION,
    "opt_check_tbl_horizon_timediff": END_DATE,
}
_FILE = "hub-config/validations.yml"


@dataclass(frozen=True)
class HubChecks:
    asked: dict[str, tuple[str, ...]]
    """Each check that is asked for, with the targets that it is limited to, if any."""
    not_run: tuple[str, ...]

    def severity(self, check: str, target: str = "") -> Severity:
        """A check that is hubscore's alone only warns."""
        is_asked = check in self.asked and target in (self.asked[check] or [target])
        return "error" if is_asked else "warning"


def _entries(node: object, name: str = "") -> list[tuple[str, dict[str, Any]]]:
    if not isinstance(node, dict):
        return []
    if "fn" in node:
        return [(name, node)]
    return [entry for key, inner in node.items() for entry in _entries(inner, str(key))]


def hub_checks(hub: Hub) -> HubChecks:
    asked: dict[str, tuple[str, ...]] = dict.fromkeys(hub.profile.guide.enforces, ())
    not_run = []
    try:
        settings = read_yaml(path, as_text=True) if (path := hub.rules_file(_FILE)) else {}
    except FileError as error:
        raise DataError(located(_FILE, error.line, error.cause)) from error
    for name, entry in _entries(settings):
        if check := _FUNCTIONS.get(str(entry["fn"])):
            arguments = entry.get("args") if isinstance(entry.get("args"), dict) else {}
            named = str((arguments or {}).get("targets", ""))  # an R expression
            asked[check] = tuple(
                t for t in hub.profile.targets if re.search(rf"['\"]{re.escape(t)}['\"]", named)
            )
        else:
            not_run.append(f"{name} ({entry['fn']})")
    return HubChecks(asked, tuple(dict.fromkeys(not_run)))
