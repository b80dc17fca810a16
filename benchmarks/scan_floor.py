"""The floor: DuckDB only scans the files of some dates.

Usage: scan_floor.py FOLDER FIRST LAST [COLUMN]. With a column, DuckDB skips the others' cells.
"""

import sys
from collections import defaultdict
from pathlib import Path

import duckdb

folder, first, last, *only = sys.argv[1:]
read = only[0] if only else "COLUMNS(*)"
by_header = defaultdict(list)
for path in Path(folder).glob("*/*.csv"):
    if first <= path.name[:10] <= last:
        with path.open(encoding="utf-8-sig") as file:
            by_header[file.readline().strip().replace('"', "")].append(str(path))

con, rows = duckdb.connect(), 0
for header, paths in by_header.items():
    columns = {name: "DOUBLE" if name == "value" else "VARCHAR" for name in header.split(",")}
    rows += con.execute(
        f"SELECT count(*), max({read}) FROM read_csv({paths}, columns = {columns}, header = true, "
        "auto_detect = false, delim = ',', quote = '\"')"
    ).fetchall()[0][0]
print(sum(map(len, by_header.values())), "files,", rows, "rows")
