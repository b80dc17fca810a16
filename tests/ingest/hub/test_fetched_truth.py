"""A fetched hub gives what its folder gives. All numbers are made up."""

import pytest

import scoring
from tests.commands import commit
from tests.hubs import TRUTH, cases_hub, median, write
from tests.ingest.hub.test_archives import european_hub


def test_the_one_truth_file_of_a_fetched_hub_is_found(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(30))
    hub.truth(TRUTH, [["2024-01-06", "01", 23]], "our counts.csv")
    commit(hub.root)
    assert scoring.leaderboard(hub.root.as_uri())["wis"].item() == 7


def test_a_hubs_list_of_anomalies_is_fetched(tmp_path):
    root = european_hub(tmp_path / "hub", {})
    write(root / "data-truth/anomalies/anomalies.csv", ["date", "location"], [["2021-05-08", "MT"]])
    commit(root)
    assert scoring.leaderboard(root.as_uri())["wis"].item() == pytest.approx((1 + 10) / 2)
