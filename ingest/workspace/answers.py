"""Checking the rows that a model gives for one round, with the hub's own reader and no store."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ingest.base.errors import counted, listing
from ingest.base.problems import REPEATED, RETRACTED
from ingest.hub.recognition import Hub
from ingest.model_output.reader import Submission, SubmissionReader
from ingest.model_output.tasks import Task
from ingest.tables.arrow import Rows
from ingest.truth.own_truth import faults_in
from ingest.workspace.added import in_hub_terms
from ingest.workspace.frames import as_table

_ANY_VALUE = {"output_type_id": 0.5, "value": 0}
_MISTAKES_OF_METHOD = ("falling quantiles", "falling cdf")


class AnswerFaults(NamedTuple):
    descriptions: list[str]
    """One for each kind of fault."""
    is_all_wrong: bool
    """Whether every forecast falls, or is of a task that was not asked."""


def _task_keys(read: Submission) -> Iterator[tuple[Task, str | None]]:
    """Each forecast's task and location, whatever its output type and its file's date."""
    for forecast in range(len(read.grouped.task)):
        task, location = read.task_and_location(forecast)
        yield task._replace(forecast_date=task.reference_date, output_type=""), location


class AnswerChecker:
    def __init__(self, hub: Hub, output_type: str) -> None:
        self._hub, self._output_type = hub, output_type
        self._reader = SubmissionReader(hub.profile)

    def _read(self, rows: pd.DataFrame) -> Submission:
        table = as_table(rows.drop(columns="model_id", errors="ignore"))
        return self._reader.read(Rows.from_table(table), "")

    def check(self, rows: pd.DataFrame, tasks: pd.DataFrame, name: str) -> AnswerFaults:
        """`rows` have a `model_id`, and `name` is what messages call them.

        Raises if they cannot be read at all, as for a missing column.
        """
        with faults_in(name):
            asked = self._read(tasks.assign(output_type=self._output_type, **_ANY_VALUE))
            rows, _ = in_hub_terms(rows, self._hub, name)  # the notes come when they are added
            by_model = rows.groupby("model_id", observed=True)
            answers = [(own, self._read(own)) for _, own in by_model]
        known, causes, is_all_wrong = set(_task_keys(asked)), dict[str, list[str]](), True
        for own, read in answers:
            for problem in read.problems(set()):
                if problem.reason not in (REPEATED, RETRACTED):
                    causes.setdefault(problem.reason, []).append(problem.cause)
            for forecast, key in enumerate(_task_keys(read)):
                reasons = {fault.reason for _, fault in read.faults.get(forecast, ())}
                if key not in known:
                    row = own.iloc[int(np.argmax(read.grouped.forecast == forecast))]
                    causes.setdefault("unknown task", []).append(_not_asked(row))
                elif reasons.isdisjoint(_MISTAKES_OF_METHOD):
                    is_all_wrong = False
        descriptions = [
            f"{reason} ({counted(len(each), 'time')}): {each[0]}" for reason, each in causes.items()
        ]
        return AnswerFaults(descriptions, is_all_wrong)


def _not_asked(row: pd.Series) -> str:
    cells = row.drop(["model_id", "output_type", *_ANY_VALUE], errors="ignore").dropna()
    shown = (f"{name} {str(cell).removesuffix(' 00:00:00')}" for name, cell in cells.items())
    return f"{listing(shown, 12)} is not among the round's tasks. Answer the rows of `tasks`."
