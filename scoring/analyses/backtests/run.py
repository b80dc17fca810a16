"""Calling a researcher's model for each round, and gathering what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from ingest.base.cells import column_key
from ingest.base.dates import iso_date
from ingest.base.errors import DataError, UsageError, counted
from ingest.base.progress import log
from ingest.workspace.frames import as_text, with_plain_columns
from scoring.analyses.backtests.past_rounds import PastRound, past_rounds, with_progress
from scoring.forecasts.hub_form import round_column
from scoring.forecasts.selection import select
from scoring.request.account import Account, noted
from scoring.request.provenance import Provenance
from scoring.request.session import Session

Model = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame | None]


@dataclass(frozen=True)
class Backtest:
    """All that a backtest needs of the store, so that a slow model holds no lock on it."""

    rounds: list[PastRound]
    round_column: str
    provenance: Provenance

    @classmethod
    def of(cls, session: Session) -> "Backtest":
        selection = select(session)
        rounds, account = past_rounds(session, selection)
        column = round_column(selection.tasks, session.workspace.profile)
        return cls(rounds, column, replace(selection.provenance, account=account))

    def _answer(self, model: Model, past: PastRound) -> pd.DataFrame:
        try:
            rows = model(past.history, past.tasks.copy())
        except Exception as error:
            raise DataError(
                f"The model raised {type(error).__name__} in round {past.reference_date}: {error}"
            ) from error
        if rows is not None and not isinstance(rows, pd.DataFrame):
            raise UsageError(
                f"The model returned a {type(rows).__name__} in round {past.reference_date}. "
                "Return a DataFrame: the task columns, output_type, output_type_id and value."
            )
        return pd.DataFrame() if rows is None else with_plain_columns(rows)

    def _of_its_round(self, rows: pd.DataFrame, past: PastRound) -> pd.DataFrame:
        """A row for an earlier round would have been made with hindsight."""
        if rows.empty or self.round_column not in past.tasks:
            return rows
        key, own = column_key(self.round_column), past.tasks[self.round_column].iloc[0]
        if key not in rows:
            return rows.assign(**{key: own})
        written = as_text(rows[key])
        days = {
            text: iso_date(text) or pd.to_datetime(text, errors="coerce")
            for text in written.dropna().unique()
        }
        others = [t for t, day in days.items() if pd.notna(day) and pd.Timestamp(day) != own]
        return rows[~written.isin(others)]

    def run(self, model: Model, model_id: str) -> pd.DataFrame:
        answers, dropped = [], 0
        for past in with_progress(f"Backtesting {model_id}", self.rounds):
            rows = self._answer(model, past)
            own = self._of_its_round(rows, past)
            dropped += len(rows) - len(own)
            answers += [own] if len(own) else []
        if not answers:
            raise DataError("The model returned no rows for the round that it was asked about.")
        frame, account = pd.concat(answers, ignore_index=True), Account()
        names = frame.pop("model_id").fillna(model_id) if "model_id" in frame else model_id
        frame.insert(0, "model_id", names)
        if dropped:
            note = (
                f"{counted(dropped, 'row')} for another round than the one asked about were "
                "dropped, as hindsight."
            )
            log.warning("%s", note)
            account = noted(note)
        return self.provenance.adding(account).attach(frame)
