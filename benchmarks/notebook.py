"""What a notebook's questions cost.  Usage: notebook.py DATA [REPEATS]"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from measure import HERE, from_empty, medians, run, show, tool

import scoring


def no_change(history: pd.DataFrame, tasks: pd.DataFrame) -> pd.DataFrame:
    """Every level is the last known value."""
    levels = pd.Series([0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99])
    latest = history.groupby("location")["observation"].last()
    rows = tasks.assign(output_type="quantile", value=tasks["location"].map(latest))
    return rows.merge(levels.rename("output_type_id"), how="cross")


def with_scores(history: pd.DataFrame, tasks: pd.DataFrame, known: Any) -> pd.DataFrame:
    """The same, after asking for the earlier scores."""
    known.scores()
    return no_change(history, tasks)


def main(data: Path, repeats: int) -> None:
    legacy, flusight = data / "flusight-legacy", data / "flusight"
    cases = {
        "`score --season 2023`": lambda: from_empty(
            [tool("score"), "--hub", flusight, "--season", 2023]
        ),
        "A backtest of that season": lambda: from_empty([sys.executable, __file__, "-", flusight]),
        "One that calls `known.scores()` in each round": lambda: from_empty(
            [sys.executable, __file__, "--known", flusight]
        ),
    }
    show(medians(cases, repeats))

    scan = [sys.executable, HERE / "scan_floor.py", legacy / "data-forecasts"]
    floor = statistics.median(run([*scan, "2022-10-17", "2023-05-15"]).seconds for _ in range(3))
    with tempfile.TemporaryDirectory() as home:
        season = scoring.Evaluation(legacy, season=2022, home=home)
    questions = {
        "The leaderboard": season.leaderboard,
        "With intervals": lambda: season.leaderboard(uncertainty=True),
        "By horizon": lambda: season.leaderboard("horizon"),
        "By location": lambda: season.leaderboard("location"),
        "Of some locations and rounds": lambda: season.select(
            locations="CA,NY", last=8
        ).leaderboard(),
        "Comparing two models": lambda: season.compare("CMU-TimeSeries", "PSI-DICE"),
        "Comparing all 153 pairs": season.compare,
    }
    print(f"| Question | Ratio to the floor of {floor:.2f} s |\n|---|---:|")
    for name, question in questions.items():
        seconds = []
        for _ in range(5):
            began = time.perf_counter()
            question()
            seconds.append(time.perf_counter() - began)
        print(f"| {name} | {statistics.median(seconds) / floor:.3f} |")


MODELS = {"-": no_change, "--known": with_scores}
if sys.argv[1] in MODELS:
    scoring.backtest(MODELS[sys.argv[1]], sys.argv[2], season=2023)
else:
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 3)
