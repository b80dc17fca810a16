"""The report's numbers, in a browser, against the Python calls."""

import re
from urllib.parse import urlencode

import pandas as pd
import pytest
from selenium.webdriver.common.by import By

import scoring
from scoring.ranking.display import leaderboard_cells, number, skill_column
from scoring.report import page as report
from tests.commands import commit
from tests.hubs import TRUTH, WEEKS, Hubverse, LegacyHub, answer, flat, later, model_task
from tests.scoring.report.reading import assert_quiet, choose, columns, text, visit


def names(browser):
    return [cell.text for cell in browser.find_elements(By.CSS_SELECTOR, "#leaderboard .model")]


def assert_same_numbers(browser, page, fragment, hub=None, uncertainty=False, **options):
    """The page against the command's own table, and its charts against --by."""
    visit(browser, page, fragment)
    cells = leaderboard_cells(scoring.leaderboard(hub, uncertainty=uncertainty, **options))
    shown = columns(browser, "leaderboard")
    assert {name: shown[name] for name in cells} == cells
    for column in ("reference_date", "phase"):
        board = scoring.leaderboard(hub, by=column, **options)
        skill = board.set_index(["model_id", column])[skill_column(board)].dropna()
        table = columns(browser, f"by-{column}-numbers")
        models = table.pop("model")
        drawn = {
            (model, group): cell
            for group, cells in table.items()
            for model, cell in zip(models, cells, strict=True)
            if cell and not group.endswith("rank")
        }
        assert drawn == {(m, str(key)[:10]): number(value) for (m, key), value in skill.items()}


@pytest.fixture
def demo(shared_home):
    return {"demo": True, "home": shared_home}


@pytest.mark.parametrize(
    ("fragment", "options"),
    [
        ("", {"uncertainty": True}),
        ("window=last4&scale=log", {"last": 4, "scale": "log"}),
        ("horizon=2&location=06", {"horizons": 2, "locations": "06"}),
        (
            "target=wk+flu+hosp+rate+change&window=last8",
            {"target": "wk flu hosp rate change", "last": 8},
        ),
    ],
)
def test_each_choice_gives_the_commands_numbers(browser, demo_page, demo, fragment, options):
    assert_same_numbers(browser, demo_page, fragment, **demo, **options)
    assert_quiet(browser)


@pytest.mark.parametrize(
    ("fragment", "options"),
    [("location=50&window=last8", {"locations": "50", "last": 8}), ("horizon=3", {"horizons": 3})],
)
def test_the_findings_of_a_choice_test_the_lead_as_compare_does(
    browser, demo_page, demo, fragment, options
):
    visit(browser, demo_page, fragment)
    first, *others = scoring.leaderboard(**demo, **options)["model_id"]
    assert text(browser, "findings").startswith(f"{first} ranks first")
    pairs = scoring.compare(**demo, **options)
    pairs = pairs[(pairs["model_a"] == first) | (pairs["model_b"] == first)]
    rival = pairs["model_b"].where(pairs["model_a"] == first, pairs["model_a"])
    expected = dict(zip(rival, pairs["p_value"], strict=True))
    found = browser.execute_script("return [...shown.ranking.verdicts].map(([m, v]) => [m, v.p])")
    assert dict(found) == pytest.approx(expected, abs=1e-4)
    verdicts = ["yes" if expected[model] < 0.1 else "unclear" for model in others]
    assert columns(browser, "leaderboard")["behind first?"] == ["", *verdicts]
    assert ("unlikely to be chance" in text(browser, "findings")) == (verdicts[0] == "yes")


def test_four_rounds_are_too_few_to_judge_a_lead(browser, demo_page):
    visit(browser, demo_page, "location=50&window=last4")
    assert "too few shared rounds" in text(browser, "findings")
    assert "Vermont" in browser.find_element(By.CLASS_NAME, "scope").text


def test_the_ensembles_outlook_is_its_own_forecast(browser, tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.025, 0.5, 0.975]}))
    for model, values in (("Hub-ensemble", (2, 7, 90000)), ("Team-ensemble", (1, 5, 9))):
        levels = dict(zip((0.025, 0.5, 0.975), values, strict=True))
        hub.submit(model, answer("cases", "quantile", levels, day=WEEKS[2]))
    hub.truth(TRUTH, [[WEEKS[1], "01", 4]])
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html"))
    outlook = f"Hub-ensemble, expects 7 for {WEEKS[2]} (95% interval 2 to 90,000)."
    assert outlook in text(browser, "outlook")
    assert browser.execute_script("return fans.layout.yaxis.range[1]") >= 90000


def test_seasons_moves_and_models_below_the_cut(browser, tmp_path):
    """Team-B's errors are 3, 3 and 0 in 2022, against Team-A's 1, 1 and 9: it gains a place."""
    hub = LegacyHub(tmp_path / "hub")
    mondays = ["2022-01-10", *(later("2022-10-17", 7 * week) for week in range(3))]
    for model, errors in (("Team-A", (0, 1, 1, 9)), ("Team-B", (50, 3, 3, 0))):
        for monday, error in zip(mondays, errors, strict=True):
            hub.submit(model, flat(monday, 100 + error))
    hub.submit("Team-Once", flat(mondays[1], 123))
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html", min_share=0.5))
    assert names(browser) == ["Team-A", "Team-B"]
    choose(browser, "season", "2022-23")
    board = columns(browser, "leaderboard")
    assert (board["model"], board["move"]) == (["Team-B", "Team-A"], ["+1", "-1"])
    assert board["WIS"] == ["2.000", "3.667"]
    assert "too few of these tasks: Team-Once" in text(browser, "leaderboard-caption")

    visit(browser, tmp_path / "report.html", "model=Team-Once&round=2022-10-15")
    assert columns(browser, "fan-numbers")["median"] == ["123"]
    assert "No forecast" not in text(browser, "fan-caption")
    choose(browser, "round", "2022-10-22")
    assert "No forecast of this place in this round from Team-Once" in text(browser, "fan-caption")


def test_an_evaluation_set_gives_the_dashboards_numbers(browser, demo, tmp_path):
    config = tmp_path / "predevals-config.yml"
    config.write_text(
        "targets: [{target_id: wk inc flu hosp, metrics: wis, relative_metrics: wis,"
        " baseline: Sim-vague}]\n"
        "eval_sets:\n"
        "- {eval_set_name: Two, round_filters: {n_last: 7},"
        " task_filters: {location: ['06', '50']}}\n"
        "- {eval_set_name: Nowhere, task_filters: {location: ['99']}}\n"
    )
    options = demo | {"truth": "healthdata"}
    path = scoring.write_dashboard(config=config, output=tmp_path / "site", **options)["path"][0]
    table = pd.read_csv(path).sort_values("wis_scaled_relative_skill")
    visit(browser, scoring.write_report(output=tmp_path / "r.html", config=config, **options))
    choose(browser, "set", "Two")
    board = columns(browser, "leaderboard")
    assert board["model"] == list(table["model_id"])
    assert board["skill"] == list(map(number, table["wis_scaled_relative_skill"]))
    assert "no task in this report: 'Nowhere'" in browser.find_element(By.TAG_NAME, "main").text


def test_a_report_too_large_for_one_file_is_a_folder(browser, tmp_path, monkeypatch, caplog):
    hub = LegacyHub(tmp_path / "hub")
    monkeypatch.setattr(report, "MOST_BYTES", 1_000_000)
    for value in (107, 108):
        hub.submit(f"Team-{value}", flat("2022-10-17", value))
        index = scoring.write_report(hub.root, tmp_path / "my report.html")
    assert index == tmp_path / "my report" / "index.html"
    assert f"so it is the folder {index.parent}" in caplog.text
    named = re.findall(r'data-file="report-data/(.*?)"', index.read_text("utf-8"))
    assert sorted(named) == sorted(path.name for path in index.parent.glob("report-data/*"))
    visit(browser, tmp_path / "my report.html", urlencode({"model": "Team-108"}))
    assert columns(browser, "fan-numbers")["median"] == ["108"]
    assert scoring.write_report(hub.root, tmp_path / "index.html") == tmp_path / "index.html"
    assert_quiet(browser)


def test_without_javascript_there_are_still_findings_and_a_leaderboard(browser, demo_page):
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get("about:blank")
        browser.get(demo_page.as_uri())
        assert "Sim-sharp ranks first" in browser.find_element(By.TAG_NAME, "main").text
        assert names(browser)[0] == "Sim-sharp"
        assert not browser.find_element(By.ID, "fans").is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})


def test_a_running_season_shows_this_week_against_the_truth_known_then(browser, tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.025, 0.5, 0.975]}))
    hub.submit("T-a", answer("cases", "quantile", {0.025: 1, 0.5: 5, 0.975: 9}, day=WEEKS[2]))
    rows = [[WEEKS[1], "01", value, day] for value, day in ((4, "2024-01-17"), (6, "2024-01-19"))]
    hub.truth([*TRUTH, "as_of"], rows, "time-series.csv")
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html"))
    text = browser.find_element(By.TAG_NAME, "main").text
    assert text.index("Nothing selected has been") < text.index("Forecasts: ") < text.index("Lead")
    traces = browser.execute_script("return fans.data.map(trace => [trace.name, trace.y])")
    assert [traces[0][1], *traces[2:]] == [
        [1, 9],
        ["T-a", [5]],
        ["Observed", [6]],
        ["Known then", [4]],
    ]
    assert_quiet(browser)


def test_users_text_is_escaped_and_the_report_can_be_reproduced(browser, tmp_path):
    model, place = "T-<img src=x onerror=alert(1)>$\\a$", "</script><script>alert(1)</script>"
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}), name="<i>Hub</i>")
    hub.submit(model, answer("cases", "quantile", {0.5: 3}, location=place))
    hub.truth(["date", "location", "observation"], [["2024-01-06", place, 1]])
    commit(hub.root)
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html", horizons=[0]))
    assert names(browser) == [model]
    assert browser.find_element(By.ID, "fan-title").text == f"Forecasts: {place}"
    assert model in browser.find_element(By.ID, "fans").text
    assert not browser.find_elements(By.TAG_NAME, "i")
    assert browser.find_element(By.TAG_NAME, "pre").text.endswith("--horizons 0 --as-of 2024-01-06")
    assert (hub.root / ".git/refs/heads/main").read_text().strip() in browser.page_source
    assert_quiet(browser)


def test_the_report_of_season_2022_is_small_enough_to_mail(browser, data, shared_home, tmp_path):
    page = scoring.write_report(
        data / "flusight-legacy", tmp_path / "r.html", season=2022, home=shared_home
    )
    assert page.stat().st_size < 12_000_000
    visit(browser, page)
    assert len(names(browser)) == 18
    choose(browser, "target", "wk flu hosp rate change")
    assert len(names(browser)) == 9
    hub, options = data / "flusight-legacy", {"season": 2022, "home": shared_home}
    assert_same_numbers(
        browser, page, "horizon=3&scale=log", hub, horizons=3, scale="log", **options
    )
    assert_same_numbers(
        browser, page, "window=last4&location=US", hub, last=4, locations="US", **options
    )
    assert_quiet(browser)
