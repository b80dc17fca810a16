"""Simulated archives: ten seasons, 100 million rows, and one more round.

Usage: scale.py FOLDER, outside the repository, with 20 GB free. The hubs are kept for the next run.
"""

import shutil
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from measure import Cost, from_empty, medians, run, show, tool
from simulated_archive import Archive

CAP_KB = 4 * 2**20
folder = Path(sys.argv[1])


def score(archive: Archive, *more: object) -> list[object]:
    return [tool("score"), "--hub", archive.root, *more]


one, ten = Archive(folder / "one", 22, 31).write(), Archive(folder / "ten", 44, 155).write()
cases = {
    f"One season, {one.rows:,} rows": lambda: from_empty(score(one)),
    f"Ten times that, {ten.rows:,} rows": lambda: from_empty(score(ten)),
}
show(medians(cases, 3))

for large in (
    Archive(folder / "states", 105, 200).write(),
    Archive(folder / "counties", 20, 60, counties=3000).write(),
):
    alone = Archive(folder / "alone", large.models, large.rounds, large.counties)
    saturday = large.monday(large.rounds) - timedelta(2)
    one_round = ("--from", saturday, "--to", saturday)
    with tempfile.TemporaryDirectory(dir=folder) as home:
        capped = ["sh", "-c", f'ulimit -v {CAP_KB} && exec "$@"', "sh", *score(large)]
        whole = run(capped, Path(home))
        shutil.copytree(large.root / "data-truth", alone.root / "data-truth")
        alone.write_round(large.rounds)
        large.write_round(large.rounds)
        try:
            costs: dict[str, Cost] = {
                "One round, alone in its hub, empty store": from_empty(score(alone)),
                "That round, added to the full store and scored": run(
                    score(large, *one_round), Path(home)
                ),
                f"{large.rows:,} rows by {large.root.name}, under a 4 GB cap": whole,
            }
        finally:
            shutil.rmtree(alone.root)
            for path in large.root.glob(f"data-processed/*/{large.monday(large.rounds)}-*"):
                path.unlink()
    show(costs)
