"""Pull requests, as GitHub checks them out: a merge commit and its two parents."""

from datetime import date, timedelta

import pytest

import ingest
from tests.commands import commit, git, run
from tests.hubs import WEEKS, cases_hub, median, model_task

OPEN = str(date.today() + timedelta(days=3))
CLOSED = f"model-output/Team-A/{WEEKS[0]}-Team-A.csv"


def configure(hub, rounds, opens=-6):
    ids = {"reference_date": rounds, "target": ["cases"], "horizon": [0]}
    task = model_task(
        "cases", {"quantile": [0.5]}, ids | {"target_end_date": rounds, "location": ["01"]}
    )
    due = {"relative_to": "reference_date", "start": opens, "end": 0}
    hub.configure((task, {"submissions_due": due}))


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    configure(hub, [WEEKS[0], OPEN])
    hub.submit("Team-A", median(1))
    commit(hub.root)
    git(hub.root, "switch", "-c", "proposal")
    return hub


def merged(hub):
    """Meanwhile the main line has gained a faulty file, which is not this pull request's."""
    commit(hub.root)
    git(hub.root, "switch", "main")
    hub.text("model-output/Team-Z/stray.csv", "nothing")
    commit(hub.root)
    git(hub.root, "merge", "--no-ff", "-m", "Merge", "proposal")
    git(hub.root.parent, "clone", "--depth", "2", hub.root.as_uri(), "checkout")
    return hub.root.with_name("checkout")


def errors(hub):
    found = ingest.validate([], merged(hub), changed_since="HEAD^1")
    return set(found.loc[found["severity"] == "error", "check"])


def test_a_forecast_for_the_open_round_passes(hub):
    hub.submit("Team-A", median(1, OPEN))
    done = run("ingest", "validate", "--hub", ".", "--changed-since", "HEAD^1", cwd=merged(hub))
    assert OPEN in done.stdout
    assert "stray" not in done.stdout


@pytest.mark.parametrize(
    ("change", "wanted"),
    [
        (lambda hub: hub.submit("Team-A", median(2)), "window"),
        (lambda hub: hub.submit("Team-B", median(2)), "window"),
        (lambda hub: (hub.root / CLOSED).unlink(), "window"),
        (lambda hub: (hub.root / "model-metadata/Team-A.yml").unlink(), "metadata"),
        (lambda hub: hub.text("model-output/Team-A/forecast.csv", "a,b\n1,2\n"), "file name"),
    ],
    ids=["rewritten", "late", "deleted", "metadata deleted", "misnamed"],
)
def test_what_a_pull_request_may_not_do(hub, change, wanted):
    change(hub)
    assert wanted in errors(hub)


def test_a_pull_request_cannot_relax_its_own_rules(hub):
    hub.submit("Team-A", median(1, OPEN, "02"))
    hub.configure((model_task("cases", {"quantile": [0.5]}), {}))
    hub.text("hubscore.toml", 'folders = ["elsewhere"]')
    assert errors(hub) == {"location"}
