"""One selection of forecasts, scored once and then asked many questions."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Unpack

from ingest.base.errors import DataError, UsageError, unknown
from scoring.report.kinds import KINDS, OF_SCORES_ALONE
from scoring.request.options import FLAT_BASELINE, OPTIONS, RANKING, Options, Values, as_list
from scoring.request.question import Question, read_options
from scoring.request.request import ALL
from scoring.request.session import HubOrFrame, open_session
from scoring.request.signatures import with_options

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from scoring.ranking.eligibility import Field

_OF_RANKING = tuple(name for name, option in OPTIONS.items() if option.group == RANKING)
_NARROWING = ("start", "end", "last", "locations", "horizons", "age_groups", "where")


class Evaluation:
    """Forecasts that are loaded and scored once, to be ranked, narrowed, compared and plotted.

    It takes the hub and the options of `leaderboard`, and holds no lock on the store.

    Examples
    --------
    >>> import scoring
    >>> season = scoring.Evaluation(demo=True)
    >>> season.select(horizons=1).leaderboard()["model_id"][0]
    'Sim-sharp'
    """

    @with_options()
    def __init__(self, hub: HubOrFrame = None, **options: Unpack[Options]) -> None:
        """Load and score a selection of a hub's forecasts, or a DataFrame of them."""
        self._score(hub, read_options(options), needs_phase=True)

    def _score(self, hub: HubOrFrame, question: Question, needs_phase: bool) -> None:
        self._hub, self._question = hub, question
        self._why_no_phase: DataError | None = None
        with open_session(hub, question) as opened:
            from scoring.analyses.backtests.flat import with_flat_baseline
            from scoring.evaluate.cache import cached_scores
            from scoring.evaluate.phase import task_phases

            session = with_flat_baseline(opened)
            self._scores, self._rounds = cached_scores(session), session.request.rounds
            if needs_phase and "phase" not in self._scores.tasks:
                try:
                    self._scores = replace(self._scores, phase=task_phases(session, self._scores))
                except DataError as error:  # a fault in earlier weeks matters only to the phase
                    self._why_no_phase = error

    @cached_property
    def _field(self) -> Field:
        from scoring.ranking.eligibility import choose_field

        return choose_field(self._scores, self._question.eligibility)

    @property
    def _question_again(self) -> Question:
        """For the very same rounds, even if the hub has newer ones by now."""
        return replace(self._question, rounds=self._rounds, last=None)

    @with_options(accepts=(*_NARROWING, *_OF_RANKING))
    def select(self, **options: Unpack[Options]) -> Evaluation:
        """A part of this evaluation, or the same forecasts under other rules for ranking.

        The result is what these options would have given from the start. It can only narrow: to
        choose a location that the default leaves out, begin with `locations="all"`. The hub is read
        again only to score shorter trajectories of samples, or to make `hubscore-flat`.
        """
        from scoring.evaluate.subsets import cuts_trajectories, subset

        asked, before, part = read_options(options), self._question, copy(self)
        vars(part).pop("_field", None)
        part._scores, part._rounds = subset(self._scores, self._rounds, asked)
        narrowed = {name: values for name, values in asked.filters.items() if values != ALL}
        rules = {name: getattr(asked.eligibility, name) for name in _OF_RANKING if name in options}
        part._question = replace(
            before,
            filters={**before.filters, **narrowed},
            eligibility=replace(before.eligibility, **rules),
        )
        named = {asked.eligibility.baseline, *asked.eligibility.models}
        lacks_flat = FLAT_BASELINE in named and FLAT_BASELINE not in self._scores.roster.models
        if lacks_flat or cuts_trajectories(self._scores, part._scores):
            return evaluate(self._hub, part._question_again, needs_phase=True)
        return part

    def leaderboard(self, by: Values | None = None, *, uncertainty: bool = False) -> pd.DataFrame:
        """Rank the models, within the groups `by` if given. `uncertainty` adds intervals."""
        from scoring.analyses.leaderboards import rank_field

        if self._why_no_phase and "phase" in as_list(by):
            raise self._why_no_phase
        return rank_field(self._field, as_list(by), uncertainty)

    def scores(self) -> pd.DataFrame:
        """A row for each forecast of the ranked models, as `score_forecasts` gives."""
        from scoring.evaluate.columns import marked_among
        from scoring.metrics.table import METRICS

        scores = self._field.scores
        frame = scores.provenance.attach(scores.to_frame())
        if own := [name for name in scores.metrics if name not in METRICS]:
            frame.attrs["own_metrics"] = own
        if like_ours := marked_among(scores.tasks):
            frame.attrs["task_columns"] = like_ours
        return frame

    def compare(self, a: str | None = None, b: str | None = None) -> pd.DataFrame:
        """Compare two models, or every pair of ranked models, as `compare` does."""
        from scoring.analyses.comparison import compare_pairs

        if (a is None) != (b is None) or (a and a == b):
            raise UsageError("Name two different models to compare, or none for all pairs.")
        if not (a and b):
            return compare_pairs(self._field.scores)
        ranked = self._field.scores.models if self._question.eligibility.impute else ()
        is_imputed = a in ranked and b in ranked and self._has(a) and self._has(b)
        both = self if is_imputed else self.select(models=[a, b], min_share=0)
        return compare_pairs(both._field.scores, (a, b))

    def _has(self, model: str) -> bool:
        scores = self._field.scores
        return bool((scores.model == scores.models.index(model)).any())

    def plot(self, kind: str = "leaderboard") -> Figure:
        """Draw one of the kinds of `plot`. Those that show forecasts or truth read them again."""
        from scoring.analyses.backtests.flat import with_flat_baseline
        from scoring.report.data import ScoreData
        from scoring.report.plots import draw, draw_plot

        if kind not in KINDS:
            raise unknown("plot", kind, KINDS)
        if kind in OF_SCORES_ALONE:
            return draw(kind, ScoreData(self._field))
        with open_session(self._hub, self._question_again) as session:
            return draw_plot(kind, with_flat_baseline(session))

    def _lines(self) -> list[str]:
        provenance = replace(self._field.scores.provenance, folder="")  # notebooks get shared
        return [*provenance.heading(), *provenance.accounting()]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        import pandas as pd

        from scoring.ranking.display import leaderboard_cells
        from scoring.ranking.leaderboard import rank

        board = rank(self._field).table
        groups = board.iloc[:, : board.columns.get_loc("rank")]
        table = groups.join(pd.DataFrame(leaderboard_cells(board))).to_html(index=False)
        return f"<pre>{escape(repr(self))}</pre>{table}"


def evaluate(hub: HubOrFrame, question: Question, needs_phase: bool) -> Evaluation:
    """An evaluation of options that have been read. The phase takes a further look at the truth."""
    evaluation = Evaluation.__new__(Evaluation)
    evaluation._score(hub, question, needs_phase)
    return evaluation
