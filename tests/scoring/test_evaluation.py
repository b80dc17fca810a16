"""One evaluation and its many questions, and how the calls show in a notebook."""

import doctest
import inspect

import pandas as pd
import pytest

import ingest
import scoring
from scoring.request.options import OPTIONS
from tests.commands import run
from tests.hubs import flat

CALLS = [name for name in scoring.__all__ if inspect.isfunction(getattr(scoring, name))]


@pytest.fixture(scope="module")
def season(shared_home):
    return scoring.Evaluation(demo=True, home=shared_home)


@pytest.mark.parametrize(
    "options",
    [
        {"locations": "Vermont,6", "horizons": [1, 2]},
        {"last": 3, "models": "Sim-vague", "rank_by": "ae_median"},
        {"start": "2022-12-01", "end": "2023-01-31", "min_share": 0, "impute": "mean"},
    ],
)
def test_a_part_is_what_its_options_would_have_given(season, shared_home, options):
    whole = scoring.leaderboard(demo=True, home=shared_home, by="horizon", **options)
    part = season.select(**options).leaderboard("horizon")
    pd.testing.assert_frame_equal(part, whole)
    assert part.attrs["counts"]["scored"] == whole.attrs["counts"]["scored"]


def test_it_plots_a_part_and_shows_itself(season):
    part = season.select(locations="VT", last=1)
    assert [axes.get_title() for axes in part.plot("fans").axes] == ["Vermont"]
    assert "1 round" in part.plot().texts[1].get_text()
    assert "<td>Sim-sharp</td>" in season._repr_html_()


def test_it_holds_no_lock_and_keeps_its_scores(hub):
    evaluation = scoring.Evaluation(hub.root)
    hub.submit("Team-A", flat("2023-01-09", 100))
    run("ingest", "hub", hub.root, before="")
    assert evaluation.compare("Team-A", "Flusight-baseline")["ratio"].tolist() == [0.25]


def test_calls_complete_and_explain_their_options():
    assert ("leaderboard" in dir(scoring), "pull" in dir(ingest)) == (True, True)
    assert set(OPTIONS) < set(inspect.signature(scoring.leaderboard).parameters)
    assert "2022-23" in scoring.leaderboard.__doc__
    with pytest.raises(scoring.UsageError, match="Did you mean 'uncertainty'"):
        scoring.leaderboard(uncertanty=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*CALLS, "Evaluation"])
def test_each_call_has_an_example_that_runs(name, tmp_path, monkeypatch, shared_home):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HUBSCORE_HOME", str(shared_home))
    example = doctest.DocTestParser().get_doctest(getattr(scoring, name).__doc__, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 1) == (0, True)


def test_a_warning_is_given_once(hub, caplog):
    hub.submit("Team-B", flat("2023-01-09", "many"))
    scoring.leaderboard(hub.root)
    scoring.score_forecasts(hub.root)
    assert caplog.text.count("1 set aside") == 1
