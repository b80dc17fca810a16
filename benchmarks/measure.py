"""Timing whole processes. Needs a POSIX system, for each process's peak memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
Words = Sequence[object]


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float


def tool(name: str) -> Path:
    return Path(sys.executable).with_name(name)


def run(words: Words, home: Path | None = None) -> Cost:
    environment = os.environ | ({"HUBSCORE_HOME": str(home)} if home else {})
    with tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, words)), stdout=subprocess.DEVNULL, stderr=errors, env=environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            errors.seek(0)
            raise SystemExit(f"{words} failed:\n{errors.read().decode()}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(seconds, megabytes, usage.ru_utime + usage.ru_stime)


def from_empty(words: Words) -> Cost:
    with tempfile.TemporaryDirectory() as home:
        return run(words, Path(home))


def medians(cases: Mapping[str, Callable[[], Cost]], repeats: int) -> dict[str, Cost]:
    """Take turns among the cases, so that a busy spell on the machine slows them all alike."""
    rounds = [{name: case() for name, case in cases.items()} for _ in range(repeats)]
    return {
        name: Cost(
            statistics.median(each[name].seconds for each in rounds),
            max(each[name].megabytes for each in rounds),
            statistics.median(each[name].cpu_seconds for each in rounds),
        )
        for name in cases
    }


def show(costs: Mapping[str, Cost]) -> None:
    """Print a Markdown table of ratios to the first case."""
    floor = next(iter(costs.values()))
    print("| Case | Seconds | Ratio | CPU ratio | Peak MB |\n|---|---:|---:|---:|---:|")
    for name, (seconds, megabytes, cpu) in costs.items():
        ratios = f"{seconds / floor.seconds:.2f} | {cpu / floor.cpu_seconds:.2f}"
        print(f"| {name} | {seconds:.2f} | {ratios} | {megabytes:.0f} |")
    print(flush=True)
