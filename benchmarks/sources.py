"""Pulling and aggregating each real source file, against a bare read.  Usage: sources.py DATA"""

import sys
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
day = ingest.pull(source, file=file)["as_of"][0]
ingest.weekly(source, hub, as_of=day)
"""

data = Path(sys.argv[1])
print(
    "| File | Bare read, s | Pull and aggregate, s | Ratio | Peak MB |\n|---|---:|---:|---:|---:|"
)
for source, hub in HUBS.items():
    for file in sorted((data / "sources" / source).glob("20*")):
        if file.suffix == ".json":
            continue
        cases = {
            "bare": partial(run, [sys.executable, "-c", BARE, file]),
            "ours": partial(from_empty, [sys.executable, "-c", OURS, source, file, data / hub]),
        }
        bare, ours = medians(cases, 3).values()
        print(
            f"| {source} {file.name.replace('_time_series_covid19', '')} | {bare.seconds:.2f} | "
            f"{ours.seconds:.2f} | {ours.seconds / bare.seconds:.2f} | {ours.megabytes:.0f} |",
            flush=True,
        )
