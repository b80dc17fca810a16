"""Keeping scores between runs, under a key that anything they depend on changes."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ingest
from ingest.atomic import replacing
from scoring.about import About
from scoring.scores import Scores
from scoring.session import Session

KEPT_ENTRIES = 8
MOST_FORECASTS = 1_000_000


def release() -> list[str]:
    """The version, and a stamp of each module: a checkout can change under one version number."""
    folders = Path(ingest.__file__).parent, Path(__file__).parent
    modules = sorted(path for folder in folders for path in folder.rglob("*.py"))
    stamps = (f"{status.st_size}:{status.st_mtime_ns}" for status in map(Path.stat, modules))
    return [ingest.__version__, np.__version__, pd.__version__, *stamps]


def _write(path: Path, scores: Scores) -> None:
    arrays: dict[str, Any] = {"task": scores.task, "model": scores.model, "retro": scores.retro}
    arrays |= {f"metric {name}": values for name, values in scores.metrics.items()}
    columns = []
    for position, (name, column) in enumerate(scores.tasks.items()):
        labels = None
        if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
            arrays[f"column {position}"] = column.to_numpy()
        else:
            arrays[f"column {position}"], distinct = pd.factorize(column)
            labels = [*distinct.tolist(), None]
        columns.append((name, str(column.dtype), labels))
    text = json.dumps([asdict(scores.about), scores.models, list(scores.metrics), columns])
    path.parent.mkdir(exist_ok=True)
    packed = io.BytesIO()  # numpy does not clean up after a write that fails
    np.savez(packed, text=np.frombuffer(text.encode(), np.uint8), **arrays)
    with replacing(path) as draft:
        draft.write_bytes(packed.getbuffer())
    for old in sorted(path.parent.glob("*.npz"), key=lambda p: -p.stat().st_mtime)[KEPT_ENTRIES:]:
        old.unlink()


def _read(path: Path) -> Scores:
    with path.open("rb") as file, np.load(file) as arrays:
        about, models, metrics, columns = json.loads(arrays["text"].tobytes())
        tasks = {}
        for position, (name, dtype, labels) in enumerate(columns):
            values = arrays[f"column {position}"]
            tasks[name] = pd.Series(
                np.array(labels, object)[values] if labels else values, dtype=dtype
            )
        return Scores(
            pd.DataFrame(tasks),
            models,
            arrays["task"],
            arrays["model"],
            arrays["retro"],
            {name: arrays[f"metric {name}"] for name in metrics},
            About(**about),
        )


def cached(session: Session, compute: Callable[[], Scores]) -> Scores:
    """A cache that cannot be read or written costs time and nothing else."""
    if session.home is None:
        return compute()
    key = json.dumps([release(), session.workspace.state, repr(session.request)])
    path = session.home / "cache" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return _read(path)
    scores = compute()
    if len(scores.task) <= MOST_FORECASTS:
        with suppress(OSError):
            _write(path, scores)
    return scores
