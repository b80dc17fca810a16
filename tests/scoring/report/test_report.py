import base64
import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import scoring
from scoring.ranking.display import leaderboard_cells, skill_column
from tests.commands import commit
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, model_task


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*flags.split(), *["no-sandbox"] * is_root]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def visit(browser, page, fragment=""):
    browser.get("about:blank")
    browser.get(f"{page.as_uri()}#{fragment}")
    WebDriverWait(browser, 60, 0.05).until(lambda _: browser.find_elements(By.CLASS_NAME, "ready"))


def table(browser, name):
    """Each row's cells, without the tags beside a model's name."""
    return browser.execute_script(
        "return [...document.getElementById(arguments[0]).rows].map("
        "row => [...row.cells].map(cell => (cell.querySelector('.model') ?? cell).textContent))",
        name,
    )


def names(browser):
    return [cell.text for cell in browser.find_elements(By.CSS_SELECTOR, "#leaderboard .model")]


def assert_same_numbers(browser, page, fragment, hub=None, **options):
    """The page against the command's own table, and its charts against --by."""
    visit(browser, page, fragment)
    cells = leaderboard_cells(scoring.leaderboard(hub, **options))
    heading, *rows = table(browser, "chosen")
    assert dict(zip(heading, map(list, zip(*rows, strict=True)), strict=True)) == cells
    board = scoring.leaderboard(hub, by="reference_date", **options)
    skill = board.set_index(["model_id", "reference_date"])[skill_column(board)]
    (_, *days), *rows = table(browser, "by-reference_date-numbers")
    drawn = {
        (m, day): text for m, *row in rows for day, text in zip(days, row, strict=True) if text
    }
    assert drawn == {(m, str(day.date())): f"{value:,.2f}" for (m, day), value in skill.items()}


@pytest.fixture(scope="module")
def demo_page(shared_home, tmp_path_factory):
    output = tmp_path_factory.mktemp("report") / "report.html"
    return scoring.write_report(output=output, demo=True, home=shared_home)


def assert_quiet(browser):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert {url.partition(":")[0] for url in requests} <= {"file", "data"}
    assert requests
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(
    ("fragment", "options"),
    [
        ("window=last4&scale=log", {"last": 4, "scale": "log"}),
        ("horizon=2&location=06", {"horizons": 2, "locations": "06"}),
        ("target=wk+flu+hosp+rate+change", {"target": "wk flu hosp rate change"}),
    ],
)
def test_each_choice_gives_the_commands_numbers(browser, demo_page, shared_home, fragment, options):
    assert_same_numbers(browser, demo_page, fragment, demo=True, home=shared_home, **options)
    assert_quiet(browser)


def test_sorting_and_choosing_work_offline_and_by_keyboard(browser, demo_page, shared_home):
    visit(browser, demo_page)
    assert "Sim-sharp ranks first" in browser.find_element(By.TAG_NAME, "main").text
    heading = browser.find_element(By.XPATH, "//table[@id='leaderboard']//button[.='MAE']")
    board = scoring.leaderboard(demo=True, home=shared_home)
    by_error = board.sort_values("ae_median")["model_id"].tolist()
    for wanted in (by_error, by_error[::-1]):
        heading.send_keys(Keys.ENTER)
        assert names(browser) == wanted

    browser.find_element(By.CSS_SELECTOR, "#leaderboard [data-model=Sim-vague]").send_keys(" ")
    Select(browser.find_element(By.ID, "location")).select_by_visible_text("Vermont")
    assert browser.current_url.endswith("#model=Sim-vague&location=50")
    assert browser.find_element(By.ID, "fan-caption").text == "Vermont."
    in_colour = "return document.getElementById(arguments[0]).data.filter(t => t.showlegend)"
    for chart in ("by-horizon", "by-reference_date", "by-location", "fans"):
        drawn = browser.execute_script(f"{in_colour}.map(t => t.meta).filter(Boolean)", chart)
        assert drawn == ["Sim-vague"]

    link = browser.find_element(By.CSS_SELECTOR, "a[download]").get_attribute("href")
    assert base64.b64decode(link.partition(",")[2]).startswith(b"rank,model_id,n,wis")
    browser.set_window_size(390, 800)
    visit(browser, demo_page)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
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
    assert (
        text.index("Nothing selected has been") < text.index("This week's") < text.index("Leader")
    )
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
    assert browser.find_element(By.ID, "fan-caption").text.startswith(f"{place}.")
    assert model in browser.find_element(By.ID, "fans").text
    assert not browser.find_elements(By.TAG_NAME, "i")
    assert browser.find_element(By.TAG_NAME, "pre").text.endswith("--horizons 0 --as-of 2024-01-06")
    assert (hub.root / ".git/refs/heads/main").read_text().strip() in browser.page_source
    assert_quiet(browser)


def test_the_report_of_season_2022_is_small_enough_to_mail(browser, data, shared_home, tmp_path):
    page = scoring.write_report(
        data / "flusight-legacy", tmp_path / "r.html", season=2022, home=shared_home
    )
    assert page.stat().st_size < 10_000_000
    visit(browser, page)
    assert len(names(browser)) == 18
    assert len(browser.find_elements(By.CSS_SELECTOR, "#rate-change tbody tr")) == 9
    hub, options = data / "flusight-legacy", {"season": 2022, "home": shared_home}
    assert_same_numbers(
        browser, page, "horizon=3&scale=log", hub, horizons=3, scale="log", **options
    )
    assert_same_numbers(
        browser, page, "window=last4&location=US", hub, last=4, locations="US", **options
    )
    assert_quiet(browser)
