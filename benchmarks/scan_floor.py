"""The floor: DuckDB only scans the files of some dates.

Usage: scan_floor.py FOLDER FIRST LAST [COLUMN]. With a column, DuckDB skips the others' cells.
"""

import sys
from collections import defaultdict
from pathlib import Path

import duckdb

folder, first, last, *only = sys.argv[1:]
read = only[0] if only else "COLUMNS(*)"
by_header, parquet = defaultdict(list), []
for path in Path(folder).glob("*/*.*"):
    if first <= path.name[:10] <= last and path.suffix == ".csv":
        with path.open(encoding="utf-8-sig") as file:
            by_header[file.readline().strip().replace('"', "")].append(str(path))
    elif first <= path.name[:10] <= last and path.suffix == ".parquet":
        parquet.append(str(path))

con, scans = duckdb.connect(), [f"read_parquet({parquet}, union_by_name = true)"] * bool(parquet)
for header, paths in by_header.items():
    columns = {name: "DOUBLE" if name == "value" else "VARCHAR" for name in header.split(",")}
    scans.append(
        f"read_csv({paths}, columns = {columns}, header = true, auto_detect = false, "
        "delim = ',', quote = '\"', nullstr = ['', 'NA'])"
    )
print(sum(con.execute(f"SELECT count(*), max({read}) FROM {s}").fetchall()[0][0] for s in scans))
