"""Questions about whole hubs, against the scan of just the rounds that they select.

Usage: whole_hubs.py DATA FOLDER [REPEATS]. FOLDER is outside the repository, with 8 GB free, and
keeps the simulated hubs for the next run.
"""

import os
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import duckdb
from measure import HERE, from_empty, medians, run, show, tool
from simulated_archive import Archive
from simulated_hubverse import TARGETS, Hubverse, saturdays, with_more_snapshots

data, folder = Path(sys.argv[1]), Path(sys.argv[2])
repeats = int(sys.argv[3]) if len(sys.argv) > 3 else 3


def score(hub: Path, *more: object) -> list[object]:
    return [tool("score"), "--hub", hub, *more]


def against_scan(name: str, hub: Path, first: object, last: object, *options: object) -> None:
    scan = [sys.executable, HERE / "scan_floor.py", hub / "model-output", first, last]
    cases = {"Floor": lambda: run(scan), name: lambda: from_empty(score(hub, *options))}
    show(medians(cases, repeats))


def one_large_file(name: str, fault: bytes) -> Path:
    """A file of 200 MB, in which one row's value ends in `fault`."""
    if not (folder / name).exists():
        Archive(folder / name, 1, 1, counties=110_000).write()
        (truth,) = (folder / name).glob("data-truth/*")
        with truth.open() as file:
            kept = [line for line in file if ",01001," in line or line.startswith("date")]
        truth.write_text("".join(kept))
        (path,) = (folder / name).glob("data-processed/*/*.csv")
        with path.open("r+b") as file:
            file.seek(file.seek(0, os.SEEK_END) // 2)
            file.readline()
            file.seek(-1 - len(fault), os.SEEK_CUR)
            file.write(fault)
    return folder / name


def with_history(source: Hubverse, commits: int) -> Path:
    """The hub with one truth file, which was overwritten and committed each week."""
    root = folder / "history"
    if not root.exists():
        shutil.copytree(source.root, root, ignore=lambda *_: ["target-data"], copy_function=os.link)
        (root / "target-data").mkdir()
        git = ["git", "-C", root, "-c", "user.name=simulated", "-c", "user.email=none@invalid"]
        subprocess.run([*git, "init", "--quiet"], check=True)
        for week in saturdays(source.rounds[-1] - timedelta(weeks=commits - 5), commits):
            path = root / "target-data/oracle-output.csv"
            duckdb.execute(f"COPY ({source.weeks(week)}) TO '{path}'")
            dated = os.environ | {"GIT_COMMITTER_DATE": f"{week + timedelta(4)}T17:00:00Z"}
            subprocess.run([*git, "add", "target-data"], check=True)
            subprocess.run([*git, "commit", "--quiet", "-m", "Update"], check=True, env=dated)
    return root


is_new = not (folder / "history").exists()
covid = Hubverse(folder / "covid", 15, saturdays(date(2024, 11, 23), 72)).write()
seasons = [
    day
    for year in (0, 52, 104)
    for day in saturdays(date(2023, 11, 25) + timedelta(weeks=year), 27)
]
flu = Hubverse(folder / "flu", 40, seasons).write()
rsv = with_more_snapshots(data / "rsv", folder / "rsv", 82)
clean, bad_value, ragged = map(one_large_file, ("clean", "bad", "ragged"), (b"", b"x", b",1"))
history = with_history(covid, 100)

if is_new:  # a child's peak memory starts at its parent's, which writing the hubs has raised
    os.execv(sys.executable, [sys.executable, *sys.argv])

against_scan("All rounds of a hub like CDC's COVID-19 one", covid.root, "2000", "2100")
against_scan("One season of three", flu.root, "2025-08", "2026-08", "--season", "2025")
day = seasons[-10]
against_scan("One round of those", flu.root, day, day, "--from", day, "--to", day)
against_scan("All rounds of the RSV hub, with 82 snapshots", rsv, "2000", "2100")

one_county = ("--target", "wk inc case", "--locations", "01001")
files = {
    "A clean file of 200 MB": clean,
    "With one bad value": bad_value,
    "With one cell too many": ragged,
}
show(
    medians(
        {n: lambda h=hub: from_empty(score(h, *one_county)) for n, hub in files.items()}, repeats
    )
)

config = folder / "predevals-config.yml"
config.write_text(f"""
targets:
- target_id: {TARGETS[0]}
  metrics: [wis, ae_median, interval_coverage_50, interval_coverage_95]
  relative_metrics: [wis, ae_median]
  baseline: Sim-baseline
  disaggregate_by: [location, reference_date, horizon, target_end_date]
eval_sets:
- {{eval_set_name: All}}
- {{eval_set_name: Nation, task_filters: {{location: US}}}}
- {{eval_set_name: Last month, round_filters: {{n_last: 5}}}}
""")
dashboard = ("dashboard", "--config", config, "--output", folder / "dashboard")
cases = {
    "The leaderboard": lambda: from_empty(score(covid.root)),
    "`score dashboard`, 15 tables": lambda: from_empty(score(covid.root, *dashboard)),
}
show(medians(cases, repeats))

recent = score(history, "--from", covid.rounds[-20])
cases = {
    "20 rounds, with 100 commits of truth": lambda: from_empty(recent),
    "With `--as-of`": lambda: from_empty([*recent, "--as-of", covid.rounds[-8]]),
}
show(medians(cases, repeats))
