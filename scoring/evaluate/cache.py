"""Keeping scores between runs, under a key that anything they depend on changes."""

import hashlib
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ingest
from ingest.base.atomic import replacing
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scores import Scores
from scoring.forecasts.roster import Roster
from scoring.request.account import Account, Note, Reason, Topic
from scoring.request.provenance import Provenance
from scoring.request.question import Eligibility
from scoring.request.scales import Scale
from scoring.request.session import Session

KEPT_ENTRIES = 8
MOST_FORECASTS = 1_000_000


def release() -> list[str]:
    """The version, and a stamp of each module: a checkout can change under one version number."""
    folders = Path(ingest.__file__).parent, Path(__file__).parent.parent
    modules = sorted(path for folder in folders for path in folder.rglob("*.py"))
    stamps = (f"{status.st_size}:{status.st_mtime_ns}" for status in map(Path.stat, modules))
    return [ingest.__version__, np.__version__, pd.__version__, *stamps]


def _tuples(value: Any) -> Any:
    """JSON gives lists back where tuples went in."""
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _plain_provenance(provenance: Provenance) -> dict[str, Any]:
    account = provenance.account
    plain = asdict(replace(provenance, account=Account()))
    return plain | {"account": (account.entries, account.notes)}


def _provenance(plain: dict[str, Any]) -> Provenance:
    entries, said = _tuples(plain["account"])
    account = Account(
        tuple((Reason(*reason), number) for reason, number in entries),
        tuple(Note(text, Topic(topic), total) for text, topic, total in said),
    )
    return replace(Provenance(**plain), account=account, scale=Scale(**plain["scale"]))


def _write(path: Path, scores: Scores) -> None:
    arrays: dict[str, Any] = {"task": scores.task, "model": scores.model, "retro": scores.retro}
    arrays |= {f"metric {name}": scores.values(name) for name in scores.metrics}
    columns = []
    for position, (name, column) in enumerate(scores.tasks.items()):
        labels = None
        if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
            arrays[f"column {position}"] = column.to_numpy()
        else:
            arrays[f"column {position}"], distinct = pd.factorize(column)
            labels = [*distinct.tolist(), None]
        columns.append((name, str(column.dtype), labels))
    described = {
        "provenance": _plain_provenance(scores.provenance),
        "roster": astuple(scores.roster),
        "models": scores.models,
        "metrics": list(scores.metrics),
        "columns": columns,
    }
    path.parent.mkdir(exist_ok=True)
    packed = io.BytesIO()  # numpy does not clean up after a write that fails
    np.savez(packed, text=np.frombuffer(json.dumps(described).encode(), np.uint8), **arrays)
    with replacing(path) as draft:
        draft.write_bytes(packed.getbuffer())
    for old in sorted(path.parent.glob("*.npz"), key=lambda p: -p.stat().st_mtime)[KEPT_ENTRIES:]:
        old.unlink()


def _read(path: Path) -> Scores:
    with path.open("rb") as file, np.load(file) as arrays:
        described = json.loads(arrays["text"].tobytes())
        tasks = {}
        for position, (name, dtype, labels) in enumerate(described["columns"]):
            values = arrays[f"column {position}"]
            tasks[name] = pd.Series(
                np.array(labels, object)[values] if labels else values, dtype=dtype
            )
        return Scores(
            tasks=pd.DataFrame(tasks),
            models=described["models"],
            task=arrays["task"],
            model=arrays["model"],
            retro=arrays["retro"],
            metrics={name: arrays[f"metric {name}"] for name in described["metrics"]},
            roster=Roster(*_tuples(described["roster"])),
            provenance=_provenance(described["provenance"]),
        )


def cached_scores(session: Session) -> Scores:
    """A cache that cannot be read or written costs time and nothing else."""
    workspace = session.workspace
    if workspace.home is None or session.request.own_metrics:
        return Pipeline(session).score()
    request = replace(session.request, eligibility=Eligibility())
    key = json.dumps([release(), workspace.state, repr(request)])
    path = workspace.home / "cache" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return replace(_read(path), geography=workspace.hub.geography)
    scores = Pipeline(session).score()
    if len(scores.task) <= MOST_FORECASTS and not workspace.git_failure:
        with suppress(OSError):
            _write(path, scores)
    return scores
