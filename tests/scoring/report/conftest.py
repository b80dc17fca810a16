import os
import shutil

import pytest
from selenium import webdriver

import scoring


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync window-size=1200,900"
    )
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*flags.split(), *["no-sandbox"] * is_root]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def demo_page(shared_home, tmp_path_factory):
    output = tmp_path_factory.mktemp("report") / "report.html"
    return scoring.write_report(output=output, demo=True, home=shared_home)
