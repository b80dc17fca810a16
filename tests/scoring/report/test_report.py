import base64
import json
import os
import shutil

import pytest
from matplotlib.colors import to_hex
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

import scoring
from scoring.report.kinds import KINDS
from tests.commands import commit, run
from tests.hubs import Hubverse, answer, model_task


@pytest.mark.parametrize("kind", KINDS)
def test_each_plot_is_drawn_and_says_that_the_demo_is_simulated(shared_home, kind):
    figure = scoring.plot(kind, demo=True, home=shared_home)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert any("SIMULATED" in text.get_text() for text in figure.texts)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_image_formats_give_the_same_bytes_each_time(shared_home, tmp_path, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in ("first", "second")]
    for path in paths:
        command = ("score", "plot", "leaderboard", "--demo", "--home", shared_home)
        run(*command, "--output", path, before="" if path is paths[0] else None)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_model_keeps_its_colour_whatever_is_selected(shared_home):
    def colour(kind, **options):
        panels = scoring.plot(kind, demo=True, home=shared_home, **options).axes
        panel = next(axes for axes in panels if axes.get_title().startswith("Sim-vague"))
        return to_hex(panel.lines[1].get_color())

    assert (
        colour("coverage")
        == colour("coverage", models="Sim-vague")
        == colour("fans")
        == colour("rate-change")
    )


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


def names(browser):
    return [cell.text for cell in browser.find_elements(By.CSS_SELECTOR, "#leaderboard td.name")]


def assert_quiet(browser):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert {url.partition(":")[0] for url in requests} <= {"file", "data"}
    assert requests
    assert browser.get_log("browser") == []


def test_sorting_and_choosing_work_offline(browser, shared_home, tmp_path):
    page = scoring.write_report(output=tmp_path / "report.html", demo=True, home=shared_home)
    board = scoring.leaderboard(demo=True, home=shared_home)
    browser.get(page.as_uri())
    assert "Sim-sharp ranks first" in browser.find_element(By.TAG_NAME, "main").text

    heading = browser.find_element(By.XPATH, "//table[@id='leaderboard']//button[.='MAE']")
    by_error = board.sort_values("ae_median")["model_id"].tolist()
    for wanted in (by_error, by_error[::-1]):
        heading.click()
        assert [name.split()[0] for name in names(browser)] == wanted

    drawings = {browser.find_element(By.ID, "fans").get_attribute("innerHTML")}
    for menu, choice in (("model", "Sim-vague"), ("place", "Vermont")):
        Select(browser.find_element(By.ID, menu)).select_by_visible_text(choice)
        drawings.add(browser.find_element(By.ID, "fans").get_attribute("innerHTML"))
    assert len(drawings) == 3
    assert browser.find_element(By.ID, "fan-caption").text == "Sim-vague, Vermont."

    link = browser.find_element(By.CSS_SELECTOR, "a[download]").get_attribute("href")
    assert base64.b64decode(link.partition(",")[2]).startswith(b"rank,model_id,n,wis")
    browser.set_window_size(390, 800)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert_quiet(browser)


def test_users_text_is_escaped_and_the_report_can_be_reproduced(browser, tmp_path):
    model, place = "T-<img src=x onerror=alert(1)>$\\a$", "</script><script>alert(1)</script>"
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}), name="<i>Hub</i>")
    hub.submit(model, answer("cases", "quantile", {0.5: 3}, location=place))
    hub.truth(["date", "location", "observation"], [["2024-01-06", place, 1]])
    commit(hub.root)
    browser.get(scoring.write_report(hub.root, tmp_path / "report.html", horizons=[0]).as_uri())
    assert names(browser) == [model]
    assert browser.find_element(By.ID, "fan-caption").text == f"{model}, {place}."
    assert not browser.find_elements(By.TAG_NAME, "i")
    assert browser.find_element(By.TAG_NAME, "pre").text.endswith("--horizons 0 --as-of 2024-01-06")
    assert (hub.root / ".git/refs/heads/main").read_text().strip() in browser.page_source
    assert_quiet(browser)


def test_the_report_of_season_2022_is_small_enough_to_mail(browser, data, shared_home, tmp_path):
    page = scoring.write_report(
        data / "flusight-legacy", tmp_path / "r.html", season=2022, home=shared_home
    )
    assert page.stat().st_size < 10_000_000
    browser.get(page.as_uri())
    assert len(names(browser)) == 18
    assert len(browser.find_elements(By.CSS_SELECTOR, "#rate-change tbody tr")) == 9
    assert_quiet(browser)
