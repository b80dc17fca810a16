"""What a backtested model may ask of one round, beyond its target's own past."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

import pandas as pd

from ingest.base.errors import HubscoreError, listing, unknown
from ingest.base.weeks import Window
from ingest.workspace.truth import HUB, Observations
from scoring.analyses.backtests.past_rounds import PastRound
from scoring.analyses.backtests.sent import EarlierScores, TeamsForecasts
from scoring.analyses.observations import as_weekly
from scoring.forecasts.selection import Selection
from scoring.forecasts.targets import name_target
from scoring.request.account import Account, noted, warned
from scoring.request.session import Session


@dataclass(frozen=True)
class Known:
    """What was known at one round's deadline. Each call gives a DataFrame of the model's own."""

    truth: Callable[..., pd.DataFrame]
    """`truth(target)`: any target's observations, in the columns of `history`."""
    scores: Callable[[], pd.DataFrame]
    """The forecasts of all earlier rounds, scored on the truth of then.

    It has the columns of `score_forecasts`, without `phase`.
    """
    forecasts: Callable[[], pd.DataFrame]
    """The teams' forecasts of this round: `model_id`, the columns of `tasks`, and the values."""


class HubsPast:
    """Reads each part of a hub's past when a model first asks for it, for all rounds at once.

    The store is open only during such a reading, and never while the model computes.
    """

    def __init__(self, session: Session, selection: Selection, rounds: list[PastRound]) -> None:
        """`session` is used only for its request, and to open the hub again."""
        target = selection.target
        self._session = session.asking(
            target=target.read_target, output_type=target.read_as.name, from_quantiles=False
        )
        self._rounds = {past.reference_date: past for past in rounds}
        self._window = Window(min(self._rounds), max(self._rounds))
        self._own_target = str(rounds[0].history["target"].iloc[0])
        self._truths = {self._own_target: {day: past.truth for day, past in self._rounds.items()}}
        self._deadlines: dict[date, datetime | None] = {}
        for day in self._rounds:
            deadline = session.workspace.deadlines.of_round(day)
            self._deadlines[day] = deadline and deadline.at
        self.account = Account()
        """What there is to say of the parts that were read."""

    def known_at(self, day: date) -> Known:
        def truth(target: str | None = None) -> pd.DataFrame:
            return self._truth(target or self._own_target, day)

        return Known(truth, lambda: self._scores.known_at(day), lambda: self._forecasts.of(day))

    @contextmanager
    def _opened(self, rounds: Window) -> Iterator[Session]:
        with self._session.open_again(rounds) as workspace:
            yield replace(self._session, workspace=workspace).asking(rounds=rounds, on_time=True)

    def _tell(self, note: str) -> None:
        if noted(note).notes[0] not in self.account.notes:
            self.account += warned(note)

    @cached_property
    def _forecasts(self) -> TeamsForecasts:
        tasks = next(iter(self._rounds.values())).tasks
        with self._opened(self._window) as session:
            forecasts = TeamsForecasts(session, tasks)
        self.account += forecasts.account
        return forecasts

    @cached_property
    def _scores(self) -> EarlierScores:
        with self._opened(Window(None, self._window.end)) as session:
            scores = EarlierScores(session, self._truths[self._own_target], self._deadlines)
        self.account += scores.account
        return scores

    def _read_truth(self, target: str) -> dict[date, Observations]:
        """The truth that the user chose serves for every target that it has."""
        with self._opened(self._window) as session:
            workspace, request = session.workspace, session.request
            workspace.truth(self._own_target, request.truth)  # it claims rows that name no target
            try:
                truth = workspace.truth(target, request.truth)
                is_lacking = request.truth != HUB and not truth.observations().versions
            except HubscoreError:
                if request.truth == HUB or workspace.home is None:
                    raise
                is_lacking = True
            if is_lacking:
                truth = workspace.truth(target, HUB)
            if target not in workspace.profile.targets and not truth.observations().versions:
                raise unknown("target", target, workspace.profile.targets)
            if is_lacking:
                self._tell(f"truth= does not give '{target}', so known.truth() gave the hub's.")
            by_round = truth.known_at_deadlines(self._deadlines, latest=request.as_of)
            found = {day: known for day, known in by_round if known}
        if lacking := [day for day in self._rounds if day not in found]:
            self._tell(
                f"The truth for '{target}' as it was known at the deadline is not on record for "
                f"round {listing(lacking, 6)}, so known.truth() has no rows there."
            )
        return found

    def _truth(self, given: str, day: date) -> pd.DataFrame:
        profile = self._session.workspace.profile
        name = name_target(profile, given)
        target = profile.target(name).derive_from or name
        if target not in self._truths:
            self._truths[target] = self._read_truth(target)
        if known := self._truths[target].get(day):
            return as_weekly(known.rows.one_each(), target)
        return self._rounds[day].history.head(0).copy()
