"""Whole commands on the real hubs, against their floors.  Usage: seasons.py DATA [REPEATS]"""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import HERE, Cost, from_empty, medians, run, show, tool

data, repeats = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 5
legacy, flusight = data / "flusight-legacy", data / "flusight"
floor = [sys.executable, HERE / "scan_floor.py"]
scan_2022 = [*floor, legacy / "data-forecasts", "2022-10-17", "2023-05-15"]
season = [tool("score"), "--hub", legacy, "--season", "2022"]

with tempfile.TemporaryDirectory() as folder:
    home, page = Path(folder), Path(folder, "report.html")
    run(season, home)

    def without_cache() -> Cost:
        shutil.rmtree(home / "cache")
        return run(season, home)

    cases = {
        "Floor: scan season 2022's 743 files": lambda: run(scan_2022),
        "The same scan, of the `value` column alone": lambda: run([*scan_2022, "value"]),
        "`score --season 2022`, empty store": lambda: from_empty(season),
        "Run again": lambda: run(season, home),
        "Run again, with `--uncertainty`": lambda: run([*season, "--uncertainty"], home),
        "Run again, the cache deleted": without_cache,
        "`score --help`": lambda: run([tool("score"), "--help"]),
        "`score report`, empty store": lambda: from_empty([*season, "report", "--output", page]),
        "Plain pandas": lambda: run([sys.executable, HERE / "pandas_leaderboard.py", legacy]),
    }
    show(medians(cases, repeats))
    print(f"The report has {page.stat().st_size / 1e6:.1f} MB.\n")

cases = {
    "Floor: scan FluSight 2023-24": lambda: run(
        [*floor, flusight / "model-output", "2023-08-01", "2024-07-31"]
    ),
    "`score --season 2023`, empty store": lambda: from_empty(
        [tool("score"), "--hub", flusight, "--season", "2023"]
    ),
}
show(medians(cases, repeats))

typical = flusight / "model-output/UMass-flusion/2024-01-06-UMass-flusion.csv"
cases = {
    "Floor: import duckdb and pandas": lambda: run([sys.executable, "-c", "import duckdb, pandas"]),
    "`ingest validate`, one file": lambda: run(
        [tool("ingest"), "validate", typical, "--hub", flusight]
    ),
}
show(medians(cases, repeats))
