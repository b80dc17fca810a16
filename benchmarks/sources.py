"""Pulling and aggregating each real source file, against a bare read.  Usage: sources.py DATA"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import from_empty, medians, run

HUBS = {
    "healthdata": "flusight",
    "nhsn": "flusight",
    "rsvnet": "rsv",
    "jhu": "covid",
    "nyc": "metrocast",
}
BARE = (
    "import sys, duckdb, pandas; duckdb.execute('CREATE TABLE t AS FROM query_table(?)', "
    "sys.argv[1:])"
)
OURS = """
import sys, ingest
source, file, hub = sys.argv[1:]
ingest.pull(source, file=file)
ingest.weekly(source, hub)
"""


def measure(label: str, source: str, file: Path, hub: Path) -> None:
    cases = {
        "bare": partial(run, [sys.executable, "-c", BARE, file]),
        "ours": partial(from_empty, [sys.executable, "-c", OURS, source, file, hub]),
    }
    bare, ours = medians(cases, 5).values()
    print(
        f"| {source} {label} | {bare.seconds:.2f} | {ours.seconds:.2f} | "
        f"{ours.seconds / bare.seconds:.2f} | {ours.megabytes:.0f} |",
        flush=True,
    )


data = Path(sys.argv[1])
print("| File | Bare read, s | Ours, s | Ratio | Peak MB |\n|---|---:|---:|---:|---:|")
with tempfile.TemporaryDirectory() as folder:
    hubs = {source: data / hub for source, hub in HUBS.items()}
    # The RSV hub's own snapshots would load too, and the case is one file.
    hubs["rsvnet"] = Path(folder, "rsv")
    shutil.copytree(data / "rsv", hubs["rsvnet"], ignore=shutil.ignore_patterns("rsv-net"))
    for source, hub in hubs.items():
        for file in sorted((data / "sources" / source).glob("20*")):
            if file.suffix != ".json":
                measure(file.name.replace("_time_series_covid19", ""), source, file, hub)

newest = max((data / "sources/rsvnet").glob("20*.parquet"))
measure(f"{newest.name}, and the RSV hub's own snapshots", "rsvnet", newest, data / "rsv")
