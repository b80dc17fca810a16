"""Calling a researcher's model for each round, and gathering what it returns."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from ingest.base.cells import column_key, is_blank
from ingest.base.dates import iso_date
from ingest.base.errors import DataError, UsageError, counted, listing
from ingest.base.progress import log
from ingest.workspace.answers import AnswerChecker
from ingest.workspace.frames import as_long_rows, as_pandas, as_text
from scoring.analyses.backtests.known import HubsPast
from scoring.analyses.backtests.past_rounds import PastRound, past_rounds, with_progress
from scoring.forecasts.hub_form import round_column
from scoring.forecasts.selection import select
from scoring.request.account import Account, noted, warned
from scoring.request.provenance import Provenance
from scoring.request.session import Session

Model = Callable[..., pd.DataFrame | None]


def _place_for_known(model: Model) -> inspect.Parameter | None:
    """A third argument with a default is the model's own setting, unless it is called `known`."""
    try:
        further = list(inspect.signature(model).parameters.values())[2:]
    except (TypeError, ValueError):  # a compiled function may not tell
        return None
    further = [p for p in further if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    required = [p for p in further[:1] if p.default is p.empty]
    return next(iter(required + [p for p in further if p.name == "known"]), None)


def _rows_of(past: PastRound) -> str:
    return f"the model's rows for round {past.reference_date}"


def _of_own_names(names: pd.Series, model: Model, model_id: str) -> Account:
    """Tell if the model's own column of names outranked a name that the user chose."""
    is_chosen = model_id not in (getattr(model, "__name__", type(model).__name__), "my-model")
    if not is_chosen or not (own := sorted(set(names.astype(str).unique()) - {model_id})):
        return Account()
    note = (
        f"The model's own model_id column ({listing(own, 5)}) was kept in place of "
        f"model_id='{model_id}'. Drop the column to use that name."
    )
    return warned(note)


@dataclass(frozen=True)
class Backtest:
    """All that a backtest needs of the store, so that a slow model holds no lock on it."""

    rounds: list[PastRound]
    round_column: str
    provenance: Provenance
    hubs_past: HubsPast
    checker: AnswerChecker

    @classmethod
    def of(cls, session: Session) -> "Backtest":
        selection = select(session)
        selection.target.refuse_shares("not backtested")
        rounds, account = past_rounds(session, selection)
        column = round_column(selection.tasks, session.workspace.profile)
        return cls(
            rounds,
            column,
            replace(selection.provenance, account=account),
            HubsPast(session, selection, rounds),
            AnswerChecker(session.workspace.hub, selection.target.read_as.name),
        )

    def _answer(self, model: Model, past: PastRound) -> pd.DataFrame:
        given: list[object] = [past.history.copy(), past.tasks.copy()]
        by_name = {}
        if place := _place_for_known(model):
            known = self.hubs_past.known_at(past.reference_date)
            if place.kind is place.POSITIONAL_ONLY:
                given.append(known)
            else:
                by_name[place.name] = known
        try:
            rows = as_pandas(model(*given, **by_name))
        except Exception as error:
            raise DataError(
                f"The model raised {type(error).__name__} in round {past.reference_date}: {error}"
            ) from error
        if rows is not None and not isinstance(rows, pd.DataFrame):
            raise UsageError(
                f"The model returned a {type(rows).__name__} in round {past.reference_date}. "
                "Return a DataFrame: the task columns, output_type, output_type_id and value."
            )
        return pd.DataFrame() if rows is None else as_long_rows(rows, _rows_of(past))

    def _check(self, rows: pd.DataFrame, past: PastRound) -> Account:
        """Tell of a round's faults at once. If they leave nothing of it, the model is broken."""
        faults = self.checker.check(rows, past.tasks, _rows_of(past))
        notes = [f"In {_rows_of(past)}: {fault}" for fault in faults.descriptions]
        if faults.is_all_wrong:
            raise DataError(" ".join([*notes, "No forecast of that round can be used."]))
        if all(map(is_blank, as_text(rows["value"]).dropna().unique())):
            notes.append(f"In {_rows_of(past)}: every value is missing, so they hold no forecast.")
        return warned(*notes)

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
        answers, dropped, account = [], 0, Account()
        for past in with_progress(f"Backtesting {model_id}", self.rounds):
            rows = self._answer(model, past)
            own = self._of_its_round(rows, past)
            dropped += len(rows) - len(own)
            if len(own):
                names = own["model_id"].fillna(model_id) if "model_id" in own else model_id
                answers.append(own.assign(model_id=names))
                account += self._check(answers[-1], past)
        if not answers:
            raise DataError("The model returned no rows for the round that it was asked about.")
        frame = pd.concat(answers, ignore_index=True)
        frame.insert(0, "model_id", frame.pop("model_id"))
        account += _of_own_names(frame["model_id"], model, model_id)
        if dropped:
            note = (
                f"{counted(dropped, 'row')} for another round than the one asked about were "
                "dropped, as hindsight."
            )
            log.warning("%s", note)
            account += noted(note)
        return self.provenance.adding(self.hubs_past.account + account).attach(frame)
