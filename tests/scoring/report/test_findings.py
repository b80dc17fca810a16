"""What the report says in words, and the intervals that it draws."""

import pytest

import scoring
from tests.commands import run
from tests.hubs import LEVELS, LegacyHub, flat, later

MONDAYS = [later("2022-10-17", 7 * week) for week in range(12)]


def page_of(folder, errors):
    """`errors` gives each model's distance from the truth, from the round's number."""
    hub = LegacyHub(folder / "hub")
    for week, monday in enumerate(MONDAYS):
        for model, error in errors.items():
            hub.submit(model, flat(monday, 100 + error(week)))
    return scoring.write_report(hub.root, folder / "report.html").read_text("utf-8")


def test_a_steady_lead_is_called_real_and_only_winners_beat_the_baseline(tmp_path):
    errors = {
        "Flusight-baseline": lambda week: 10 + week % 3,
        "Team-Good": lambda _: 1,
        "Team-Bad": lambda _: 30,
        "Team-Worse": lambda _: 40,
    }
    page = page_of(tmp_path, errors)
    assert "Team-Good ranks first of 4 models, with a relative WIS 91% below" in page
    assert "is unlikely to be chance" in page
    assert "1 of the 3 other models beat the baseline, Flusight-baseline;" in page
    assert "by the 90% intervals, 1 clearly did" in page


def test_a_lead_that_comes_and_goes_is_not_called_real(tmp_path):
    errors = {"Flusight-baseline": lambda _: 10, "Team-A": lambda week: 1 if week < 6 else 18}
    page = page_of(tmp_path, errors)
    assert "do not show that Team-A is really better than Flusight-baseline" in page
    assert (
        "1 of the 1 other models beat the baseline, Flusight-baseline; by the 90% intervals, none"
        in page
    )


def test_fans_are_the_50_and_95_percent_intervals(tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    rows = zip(flat(MONDAYS[0], 0), LEVELS, strict=True)
    hub.submit("Team-A", [[*row[:-1], 1000 * level] for row, level in rows])
    (axes,) = scoring.plot("fans", hub.root).axes
    assert [bar.get_segments()[0][:, 1].tolist() for bar in axes.collections] == [
        pytest.approx([25, 975]),
        pytest.approx([250, 750]),
    ]


@pytest.mark.parametrize(
    ("error", "verdict"), [(0, "100% of the observations."), (5, "too narrow")]
)
def test_intervals_that_miss_are_called_too_narrow(tmp_path, error, verdict):
    assert verdict in page_of(tmp_path, {"Team-A": lambda _: error})


def test_a_leader_with_few_tasks_is_marked_everywhere(tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    for monday in MONDAYS[:3]:
        hub.submit("Team-Steady", flat(monday, 105))
    hub.submit("Team-Once", flat(MONDAYS[0], 101))
    page = scoring.write_report(hub.root, tmp_path / "r.html", min_share=0).read_text("utf-8")
    assert "But it answered only 33% of the tasks. Of those that answered most, Team-Steady" in page
    assert 'Team-Once</span> <span class="tag">few tasks' in page
    table = run("score", "--hub", hub.root, "--min-share", "0").stdout
    assert ("Team-Once !" in table, "Team-Steady !" in table) == (True, False)


def test_a_share_of_the_tasks_has_one_figure(tmp_path):
    """Team-Thrice answered 3 of 7 tasks, which is 42.9%."""
    hub = LegacyHub(tmp_path / "hub")
    for week, monday in enumerate(MONDAYS[:7]):
        hub.submit("Team-Steady", flat(monday, 105))
        if week < 3:
            hub.submit("Team-Thrice", flat(monday, 101))
    page = scoring.write_report(hub.root, tmp_path / "r.html", min_share=0).read_text("utf-8")
    assert "answered only 42% of the tasks" in page
    assert "Team-Thrice 42%" in page
