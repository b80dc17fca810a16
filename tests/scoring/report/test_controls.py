"""The report's controls, worked in a browser as a reader would."""

import base64
from urllib.parse import unquote

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import scoring
from scoring.ranking.display import number
from tests.hubs import TRUTH, WEEKS, Hubverse, LegacyHub, flat, later, median, model_task
from tests.scoring.report.reading import (
    assert_quiet,
    choose,
    columns,
    press,
    settled,
    text,
    traces,
    visit,
)

CHARTS = ("fans", "by-phase", "by-horizon", "by-reference_date")


def download(browser, table):
    return browser.find_element(By.ID, f"{table}-csv").get_attribute("href").partition(",")[2]


def test_a_heading_sorts_by_keyboard(browser, demo_page, shared_home):
    visit(browser, demo_page)
    heading = browser.find_element(By.XPATH, "//table[@id='leaderboard']//button[.='MAE']")
    board = scoring.leaderboard(demo=True, home=shared_home)
    by_error = board.sort_values("ae_median")["model_id"].tolist()
    for wanted in (by_error, by_error[::-1]):
        heading.send_keys(Keys.ENTER)
        assert columns(browser, "leaderboard")["model"] == wanted


def test_a_model_keeps_its_look_and_the_link_keeps_the_choice(browser, demo_page):
    def looks(model):
        drawn = (traces(browser, chart)[model] for chart in CHARTS)
        return {(t["line"]["color"], t["line"]["dash"], t["marker"]["symbol"]) for t in drawn}

    visit(browser, demo_page, "model=Sim-sharp")
    browser.find_element(By.CSS_SELECTOR, "#leaderboard [data-model=Sim-vague]").send_keys(" ")
    settled(browser)
    (sharp,), (vague,) = looks("Sim-sharp"), looks("Sim-vague")
    assert all(own != other for own, other in zip(sharp, vague, strict=True))
    browser.find_element(By.CSS_SELECTOR, "#leaderboard [data-model=Sim-sharp]").send_keys(" ")
    settled(browser)
    choose(browser, "location", "Vermont")
    assert browser.current_url.endswith("#model=Sim-vague&location=50")
    visit(browser, demo_page, "model=Sim-vague&location=50")
    assert looks("Sim-vague") == {vague}
    assert list(traces(browser, "by-horizon")) == ["Sim-vague"]
    assert text(browser, "fan-title") == "Forecasts: Vermont"
    assert_quiet(browser)


def test_buttons_and_arrows_step_through_the_rounds_forecasts(browser, demo_page, shared_home):
    rows = scoring.load_forecasts(demo=True, home=shared_home, models="Sim-sharp", locations="06")
    rows = rows[(rows["model_id"] == "Sim-sharp") & (rows["output_type_id"].astype(float) == 0.5)]
    rounds = [own.sort_values("horizon") for _, own in rows.groupby("reference_date")]

    def assert_shows(own):
        drawn = traces(browser, "fans")["Sim-sharp"]
        assert drawn["x"] == [str(day)[:10] for day in own["target_end_date"]]
        assert drawn["y"] == pytest.approx(list(own["value"]), rel=1e-3)

    visit(browser, demo_page, "model=Sim-sharp&location=06")
    assert_shows(rounds[-1])
    assert not browser.find_element(By.ID, "later").is_enabled()
    press(browser, "earlier")
    assert_shows(rounds[-2])
    for key, wanted in ((Keys.LEFT, -3), (Keys.LEFT, -4), (Keys.RIGHT, -3)):
        browser.find_element(By.TAG_NAME, "body").send_keys(key)
        settled(browser)
        assert_shows(rounds[wanted])
    press(browser, "later")
    assert_shows(rounds[-2])
    choose(browser, "round", "Across the season")
    assert len(set(columns(browser, "fan-numbers")["round"])) > 1


def test_zooming_changes_how_many_weeks_are_drawn(browser, demo_page):
    visit(browser, demo_page)
    assert traces(browser, "fans")["Observed"]["x"][0] == "2023-02-11"  # 8 weeks before the round
    press(browser, "zoom-in")
    assert traces(browser, "fans")["Observed"]["x"][0] == "2023-03-11"
    press(browser, "zoom-out")
    assert traces(browser, "fans")["Observed"]["x"][0] == "2023-02-11"


def test_every_location_is_offered_and_drawn(browser, demo_page, shared_home):
    board = scoring.leaderboard(demo=True, home=shared_home, locations="all", by="location")
    visit(browser, demo_page)
    options = Select(browser.find_element(By.ID, "location")).options[1:]
    assert {option.get_attribute("value") for option in options} == set(board["location"])
    for name in [options[0].text, options[-1].text]:
        choose(browser, "location", name)
        assert text(browser, "fan-title") == f"Forecasts: {name}"


def test_the_metric_menu_changes_the_breakdowns(browser, demo_page, shared_home):
    visit(browser, demo_page)
    choose(browser, "metric", "WIS")
    board = scoring.leaderboard(demo=True, home=shared_home, horizons=2)
    table = columns(browser, "by-horizon-numbers")
    shown = dict(zip(table["model"], table["2"], strict=True))
    assert shown == dict(zip(board["model_id"], map(number, board["wis"]), strict=True))


def test_each_table_downloads_and_a_name_is_no_formula(browser, demo_page, tmp_path):
    visit(browser, demo_page)
    assert base64.b64decode(download(browser, "leaderboard")).startswith(b"rank,model_id,n,wis")
    choose(browser, "scale", "log")
    for table in browser.find_elements(By.TAG_NAME, "table"):
        name = table.get_attribute("id")
        shown = columns(browser, name)
        rows = [
            [cell.replace(",", "") for cell in row] for row in zip(*shown.values(), strict=True)
        ]
        lines = unquote(download(browser, name)).splitlines()
        assert [line.split(",") for line in lines] == [list(shown), *rows]

    hub = LegacyHub(tmp_path / "hub")
    hub.submit("=Team-A", flat("2022-10-17", 1234))
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html"))
    assert "\n'=Team-A,2022-10-15,2022-10-22,1234," in unquote(download(browser, "fan-numbers"))


def test_nothing_is_wider_than_a_phone(browser, demo_page):
    screen = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        visit(browser, demo_page)
        assert browser.execute_script("return document.documentElement.scrollWidth") == 390
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_charts_keep_their_room_when_the_window_is_resized(browser, demo_page):
    def sizes(side):
        return [browser.find_element(By.ID, chart).size[side] for chart in CHARTS]

    def fits(_):
        drawn = (browser.find_element(By.CSS_SELECTOR, f"#{chart} svg") for chart in CHARTS)
        return [svg.size["width"] for svg in drawn] == pytest.approx(sizes("width"), abs=1)

    visit(browser, demo_page)
    choose(browser, "location", "Vermont")
    heights = sizes("height")
    try:
        # The first is wider than the text, so only the window changes, and not the charts.
        for width in (1300, 700):
            browser.set_window_size(width, 900)
            browser.execute_async_script("Plotly.Plots.resize('fans').then(() => arguments[0]())")
            WebDriverWait(browser, 30).until(fits)
            assert sizes("height") == heights
    finally:
        browser.set_window_size(1200, 900)


def test_close_skills_have_an_axis_that_can_be_read(browser, tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    for monday in ("2022-10-17", "2022-10-24"):
        hub.submit("Flusight-baseline", flat(monday, 200))
        hub.submit("Team-A", flat(monday, 197))
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html"))
    ticks = browser.find_elements(By.CSS_SELECTOR, "#by-reference_date .ytick")
    assert len({tick.text for tick in ticks}) > 2


@pytest.mark.parametrize(("rounds", "is_advised"), [(5, False), (6, True)])
def test_more_rounds_are_advised_only_if_there_are_enough(browser, tmp_path, rounds, is_advised):
    hub = LegacyHub(tmp_path / "hub")
    for week in range(rounds):
        for model, value in (("Team-A", 101), ("Team-B", 110)):
            hub.submit(model, flat(later("2022-10-17", 7 * week), value))
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html"), "window=last4")
    assert "too few shared rounds" in text(browser, "findings")
    assert ("Choose more rounds" in text(browser, "findings")) == is_advised


def test_a_respelt_place_is_one_choice_that_opens_on_its_own_newest_round(browser, tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}))
    forecast = [(WEEKS[0], "Austin", 11), (WEEKS[1], "austin", 13), (WEEKS[2], "dallas", 10)]
    for day, place, value in forecast:
        hub.submit("Team-A", median(value, day, place))
    hub.truth(TRUTH, [[day, place, 10] for day, place, _ in forecast])
    visit(browser, scoring.write_report(hub.root, tmp_path / "report.html"))
    assert text(browser, "location").split() == ["All", "austin", "dallas"]
    choose(browser, "location", "austin")
    assert columns(browser, "leaderboard")["WIS"] == ["2.000"]  # of misses by 1 and by 3
    assert traces(browser, "fans")["Team-A"]["y"] == [13]


@pytest.mark.parametrize("fragment", ["", "window=last8"])
def test_behind_a_leader_with_few_tasks_the_steady_lead_is_tested(browser, tmp_path, fragment):
    hub = LegacyHub(tmp_path / "hub")
    for week in range(9):
        for model, value in (("Team-A", 102), ("Team-B", 150 + week % 2)):
            hub.submit(model, flat(later("2022-10-17", 7 * week), value))
    hub.submit("Team-Once", flat(later("2022-10-17", 56), 101))
    visit(browser, scoring.write_report(hub.root, tmp_path / "r.html", min_share=0), fragment)
    findings = text(browser, "findings")
    assert "too few shared rounds to tell whether Team-Once is really better" in findings
    assert "Team-A's lead over Team-B, the next that answered most, is unlikely" in findings
