"""One selection of forecasts, scored once and then asked many questions."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Unpack, cast

from ingest.base.errors import UsageError, unknown
from scoring.report.kinds import KINDS, OF_SCORES_ALONE
from scoring.request.options import OPTIONS, RANKING, Options, Values, as_list
from scoring.request.request import check_options, settle_eligibility, settle_filters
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
        with open_session(hub, options) as opened:
            from scoring.analyses.backtests.flat import with_flat_baseline
            from scoring.evaluate.cache import cached_scores

            session = with_flat_baseline(opened)
            self._scores, self._rounds = cached_scores(session), session.request.rounds
        self._hub, self._options = hub, options

    @cached_property
    def _field(self) -> Field:
        from scoring.ranking.eligibility import choose_field

        return choose_field(self._scores, settle_eligibility(self._options))

    @with_options((*_NARROWING, *_OF_RANKING))
    def select(self, **options: Unpack[Options]) -> Evaluation:
        """A part of this evaluation, or the same forecasts under other rules for ranking.

        The result is what these options would have given from the start. It can only narrow: to
        choose a location that the default leaves out, begin with `locations="all"`.
        """
        from scoring.evaluate.subsets import subset

        check_options(options)
        part, filters = copy(self), settle_filters(options)
        vars(part).pop("_field", None)
        part._scores, part._rounds = subset(self._scores, self._rounds, options)
        narrowed = {name: values for name, values in filters.items() if values != ("all",)}
        where = settle_filters(self._options) | narrowed
        kept = {n: v for n, v in (self._options | options).items() if n not in _NARROWING}
        part._options = cast(Options, kept | {"where": where})
        return part

    def leaderboard(self, by: Values | None = None, *, uncertainty: bool = False) -> pd.DataFrame:
        """Rank the models, within the task columns `by` if given. `uncertainty` adds intervals."""
        from scoring.ranking.leaderboard import rank

        return rank(self._field, as_list(by), uncertainty).result()

    def scores(self) -> pd.DataFrame:
        """A row for each forecast of the ranked models, as `score_forecasts` gives."""
        from scoring.metrics.table import METRICS

        scores = self._field.scores
        frame = scores.provenance.attach(scores.to_frame())
        if own := [name for name in scores.metrics if name not in METRICS]:
            frame.attrs["own_metrics"] = own
        return frame

    def compare(self, a: str | None = None, b: str | None = None) -> pd.DataFrame:
        """Compare two models, or every pair of ranked models, as `compare` does."""
        from scoring.analyses.comparison import compare_pairs

        if (a is None) != (b is None) or (a and a == b):
            raise UsageError("Name two different models to compare, or none for all pairs.")
        if not (a and b):
            return compare_pairs(self._field.scores)
        ranked = self._field.scores.models if self._options.get("impute") else ()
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
        rounds: Any = {"start": self._rounds.start, "end": self._rounds.end, "last": None}
        with open_session(self._hub, self._options | rounds) as session:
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
