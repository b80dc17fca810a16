import pandas as pd
import pytest

import ingest
import scoring
from scoring.evaluate.pipeline import Pipeline
from tests.hubs import LEGACY, LegacyHub, edit, flat, write


@pytest.fixture
def computed(monkeypatch):
    """A list that grows each time scores are computed rather than recalled."""
    calls, score = [], Pipeline.score
    monkeypatch.setattr(Pipeline, "score", lambda self: calls.append(1) or score(self))
    return calls


def test_a_second_run_is_recalled_and_identical(tmp_path, computed):
    hub = LegacyHub(tmp_path / "hub").with_two_models()
    first, second = (scoring.score_forecasts(hub.root) for _ in range(2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert first.attrs == second.attrs
    assert len(computed) == 1


def test_a_changed_file_truth_option_or_release_is_scored_anew(
    tmp_path, computed, monkeypatch, home
):
    hub = LegacyHub(tmp_path / "hub").with_two_models()

    def wis(model="Team-A", **options):
        return scoring.leaderboard(hub.root, **options).set_index("model_id").loc[model, "wis"]

    assert wis() == pytest.approx(5)
    edit(hub.path, ",105", ",107", -1)  # the same size
    assert wis() == pytest.approx(7)
    hub.truth([["2023-01-14", "01", 106]], "Incident Hospitalizations_2024-01-01")
    assert wis() == pytest.approx(4)
    assert wis(locations="01") == pytest.approx(1)
    for value in (101, 102):
        truth = write(
            tmp_path / "t.csv", ["date", "location", "value"], [["2023-01-14", "01", value]]
        )
        assert wis(truth=truth) == pytest.approx(107 - value)
        added = write(tmp_path / "2023-01-09-Me-new.csv", LEGACY, flat("2023-01-09", value))
        assert wis("Me-new", add=added) == pytest.approx(106 - value)
    wis()
    before = len(computed)
    monkeypatch.setattr(ingest, "__version__", "99")
    wis()
    assert len(computed) == before + 1
    for entry in (home / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-100])
    assert wis() == pytest.approx(4)


def test_other_exclusions_are_scored_anew(tmp_path):
    hub = LegacyHub(tmp_path / "hub").with_two_models()
    for excluded, left in (("01", "02"), ("02", "01")):
        listed = write(tmp_path / "odd.csv", ["date", "location"], [["2023-01-14", excluded]])
        assert set(scoring.score_forecasts(hub.root, exclude=listed)["location"]) == {left}


def test_another_profile_is_scored_anew(tmp_path):
    hub, profile = LegacyHub(tmp_path / "hub").with_two_models(), tmp_path / "profile.toml"
    for _ in range(2):  # by the second time, the store has seen both profiles
        for skipped, left in (("01", "02"), ("02", "01")):
            profile.write_text(f'skip_locations = ["{skipped}"]')
            assert set(scoring.score_forecasts(hub.root, profile=profile)["location"]) == {left}
