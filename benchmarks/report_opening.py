"""How long a report takes to open from a disk, in Chromium.

Usage: report_opening.py REPORT [REPEATS]. Needs chromium and chromedriver on PATH.
"""

import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

page, repeats = Path(sys.argv[1]).absolute(), int(sys.argv[2]) if len(sys.argv) > 2 else 5
FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync window-size=1200,900"
)
STAGES = {
    "The findings and the leaderboard": "#leaderboard button.model",
    "The forecasts": "#fans .scatterlayer .trace",
    "Every chart": "body.ready",
}
# The page keeps the times itself, since a busy page is slow to answer a question from outside.
WATCH = """
window.shownAt = {};
(function look() {
  for (const each of STAGES) if (document.querySelector(each)) shownAt[each] ??= performance.now();
  requestAnimationFrame(look);
})();
"""


def seconds_until(path: Path, selectors: list[str]) -> list[float]:
    """From asking for a page to the first frame that has each element, in a new browser."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in [*FLAGS.split(), *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        source = WATCH.replace("STAGES", json.dumps(selectors))
        browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
        time.sleep(2)  # the browser is still starting
        browser.get(path.as_uri())
        wait = WebDriverWait(browser, 60)
        wait.until(lambda _: len(browser.execute_script("return shownAt")) == len(selectors))
        shown_at = browser.execute_script("return shownAt")
    return [shown_at[selector] / 1000 for selector in selectors]


with tempfile.TemporaryDirectory() as folder:
    bare, size = Path(folder, "bare.html"), page.stat().st_size
    bare.write_text(f'<script type="text/plain">{"x" * size}</script><p>The end</p>')
    rounds = [
        seconds_until(bare, ["p"]) + seconds_until(page, list(STAGES.values()))
        for _ in range(repeats)
    ]
medians = [statistics.median(each) for each in zip(*rounds, strict=True)]
print("| Until it shows | Seconds | Ratio |\n|---|---:|---:|")
names = [f"Floor: a bare page of {size / 1e6:.1f} MB", *STAGES]
for name, seconds in zip(names, medians, strict=True):
    print(f"| {name} | {seconds:.2f} | {seconds / medians[0]:.2f} |")
