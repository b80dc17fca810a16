"""Questions about whole real hubs, against the scan of just the rounds that they select.

Usage: whole_hubs.py HUBS [REPEATS]. HUBS holds git checkouts named `flusight`, `cdc-covid`, `rsv`,
`variants` and `respicast-covid`.
"""

import sys
from pathlib import Path

from measure import HERE, from_empty, medians, run, show, tool

hubs, repeats = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 3
BACKTEST = """
import sys, scoring
def nothing(history, tasks):
    return tasks.assign(output_type="quantile", output_type_id=0.5, value=0)
scoring.backtest(nothing, sys.argv[1], start=sys.argv[2] or None)
"""


def score(hub: str, *more: object) -> list[object]:
    return [tool("score"), "--hub", hubs / hub, *more]


def against_scan(name: str, hub: str, first: str, last: str, *options: object) -> None:
    scan = [sys.executable, HERE / "scan_floor.py", hubs / hub / "model-output", first, last]
    cases = {"Floor": lambda: run(scan), name: lambda: from_empty(score(hub, *options))}
    show(medians(cases, repeats))


def backtest(hub: str, start: str = "") -> list[object]:
    return [sys.executable, "-c", BACKTEST, hubs / hub, start]


against_scan("CDC's COVID-19 hub, all rounds", "cdc-covid", "2000", "2100")
against_scan("FluSight, season 2025", "flusight", "2025-08", "2026-08", "--season", "2025")
day = "2026-01-17"
against_scan("One round of that", "flusight", day, day, "--from", day, "--to", day)
against_scan("The RSV hub, all rounds", "rsv", "2000", "2100")
day = "2026-05-13"
against_scan("One round of the variant hub", "variants", day, day, "--from", day, "--to", day)

cases = {
    "RespiCast COVID-19, the leaderboard": lambda: from_empty(score("respicast-covid")),
    "A backtest of all rounds": lambda: from_empty(backtest("respicast-covid")),
    "Of those from 2025-08-01": lambda: from_empty(backtest("respicast-covid", "2025-08-01")),
}
show(medians(cases, repeats))
