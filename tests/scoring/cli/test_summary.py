"""The week's summary, on made-up numbers. A lone median's WIS is |median - observed|."""

import pytest

import scoring
from tests.commands import run
from tests.hubs import WEEKS, Hubverse, answer, cases_hub, later, median, model_task

VERSIONED = ["as_of", "target_end_date", "location", "observation"]


def section(page, title):
    return page.split(f"## {title}")[1].split("\n## ")[0]


@pytest.fixture
def running(tmp_path):
    """Round 5 has just closed. 100 are observed everywhere, up to the week before it."""
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}))
    errors = {
        "Hub-baseline": [10] * 6,
        "Team-A": [40, 1, 1, 1, 1, 1],  # its bad round has just left the last four
        "Team-B": [2] * 5,
        "Hub-ensemble": [5] * 5,
    }
    for model, by_round in errors.items():
        for day, error in zip(WEEKS, by_round, strict=False):
            hub.submit(model, median(100 + error, day) + median(100 + error, day, "02"))
    expected = {"01": (105, 120), "02": (150, 119), "US": (255, 239)}
    hub.ensemble = hub.submit(
        "Hub-ensemble",
        [
            row
            for place, values in expected.items()
            for horizon, value in enumerate(values)
            for row in median(value, WEEKS[5], place, horizon)
        ],
    )
    first_said = {(WEEKS[3], "01"): 80, (WEEKS[3], "02"): 95}
    rows = [
        [later(WEEKS[3], 4), week, place, first_said.get((week, place), 100)]
        for week in WEEKS[:4]
        for place in ("01", "02")
    ]
    newest = {"01": 100, "02": 100, "US": 200}
    rows += [[later(WEEKS[4], 4), week, *seen] for week in WEEKS[:5] for seen in newest.items()]
    hub.truth(VERSIONED, rows, "time-series.csv")
    return hub


def test_a_running_hub_needs_no_options_and_no_truth_for_this_round(running):
    page = scoring.summary(running.root)
    assert page.splitlines()[0].endswith(f"cases, round of {WEEKS[5]}")
    submitted = section(page, "Who submitted")
    assert "3 models submitted, and 1 is missing. Whether any was late is not known." in submitted
    assert "weeks before (1):** Team-B" in submitted

    expected = section(page, "What the ensemble expects")
    assert f"| US | 200 | {WEEKS[4]} | 255 | {WEEKS[5]} | +28% |" in expected
    assert "a rise in 1 of 2 places" in expected
    assert f"| Alabama | 100 | {WEEKS[4]} | 120 | {WEEKS[6]} | +20% |" in expected
    assert "Alaska" not in expected

    ranking = section(page, "How the last")
    assert f"rounds of {WEEKS[1]} to {WEEKS[4]}" in ranking
    assert "| 1 | Team-A | 8 | 0.10 | 1.00 |" in ranking
    assert "| 4 | Hub-baseline (baseline) | 8 | 1.00 | 10.00 |" in ranking
    assert "**Up:** Team-A (from 4 to 1)\n" in section(page, "Who moved")  # 43 / 4 is above 10

    revised = section(page, "Which observations")
    assert "1 of 8 observations changed" in revised
    assert f"| Alabama | {WEEKS[3]} | 80 | 100 | +25% |" in revised


def test_the_command_writes_what_the_call_returns(running, tmp_path):
    run("score", "--hub", running.root, "summary", "--last", 2, "-o", tmp_path / "week.md")
    page = scoring.summary(running.root, last=2)
    assert (tmp_path / "week.md").read_text("utf-8") == page
    assert run("score", "summary", "--hub", running.root, "--last", 2).stdout == page
    assert f"rounds of {WEEKS[3]} to {WEEKS[4]}" in section(page, "How the last")


def test_until_the_hub_adds_its_ensemble_the_members_median_stands_in(running):
    running.ensemble.unlink()
    running.submit("Team-B", median(161, WEEKS[5]))
    expected = section(scoring.summary(running.root), "What the ensemble expects")
    assert "medians of the forecasts of Team-A, Team-B." in expected
    assert f"| Alabama | 100 | {WEEKS[4]} | 131 | {WEEKS[5]} | +31% |" in expected


def test_a_change_of_scale_is_named_and_moves_only_the_ranking(running):
    plain, logged = (scoring.summary(running.root, scale=scale) for scale in (None, "log"))
    assert section(plain, "What the") == section(logged, "What the")
    assert "log" in section(logged, "Notes")
    assert "| 1 | Team-A | 8 | 0.10 | 0.00985 |" in logged  # log(102 / 101)


def test_a_first_round_with_no_truth_still_has_its_forecasts(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.025, 0.5, 0.975]}))
    hub.submit("Team-A", answer("cases", "quantile", {0.025: 0.5, 0.5: 7, 0.975: 1200}))
    page = scoring.summary(hub.root)
    assert f"| Alabama | 7 | {WEEKS[0]} | 0.5 to 1,200 |" in page
    assert "There are no scores. The hub has no truth" in page


def test_the_hubs_text_stays_text(tmp_path):
    hub, place = cases_hub(tmp_path / "hub"), "<img src=x>|*a*"
    hub.submit("Team-[a](b)", median(3, location=place))
    hub.truth(VERSIONED[1:], [[WEEKS[0], place, 1]])
    page = scoring.summary(hub.root)
    assert r"| &lt;img src=x&gt;\|\*a\* | 3 |" in page
    assert r"| 1 | Team-\[a\](b) |" in page
    assert "<img" not in page
    assert "[a]" not in page


def test_revisions_cannot_be_told_from_versions_that_share_no_recent_week(tmp_path):
    hub, long_ago = cases_hub(tmp_path / "hub"), later(WEEKS[0], -140)
    hub.submit("Team-A", median(3))
    rows = [[later(day, 4), day, "01", 5] for day in (long_ago, WEEKS[0])]
    hub.truth(VERSIONED, rows, "time-series.csv")
    assert "cannot be told" in section(scoring.summary(hub.root), "Which observations")
