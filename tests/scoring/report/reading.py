"""Reading the report in a browser, and working its controls."""

import json

from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait


def settled(browser):
    WebDriverWait(browser, 60, 0.05).until(lambda _: browser.find_elements(By.CLASS_NAME, "ready"))


def visit(browser, page, fragment=""):
    browser.get("about:blank")
    browser.get(f"{page.as_uri()}#{fragment}")
    settled(browser)


def choose(browser, menu, label):
    Select(browser.find_element(By.ID, menu)).select_by_visible_text(label)
    settled(browser)


def press(browser, button):
    browser.find_element(By.ID, button).send_keys(" ")
    settled(browser)


def text(browser, name):
    return browser.find_element(By.ID, name).text


def columns(browser, name):
    """A table's columns by their headings, without the tags beside a model's name."""
    heading, *rows = browser.execute_script(
        "return [...document.getElementById(arguments[0]).rows].map("
        "row => [...row.cells].map(cell => (cell.querySelector('.model') ?? cell).textContent))",
        name,
    )
    return {label: [row[at] for row in rows] for at, label in enumerate(heading)}


def traces(browser, chart):
    """What a chart's legend names, by that name."""
    script = "return document.getElementById(arguments[0]).data.filter(t => t.showlegend ?? true)"
    return {trace["name"]: trace for trace in browser.execute_script(script, chart)}


def assert_quiet(browser):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert {url.partition(":")[0] for url in requests} <= {"file", "data"}
    assert requests
    assert browser.get_log("browser") == []
