"""What the settings of the archives and scenario hubs do to a result. All numbers are made up."""

import pytest

import scoring
from ingest.base.errors import DataError
from tests.hubs import OUTPUT, TRUTH, cases_hub, median, write
from tests.ingest.hub.test_archives import SUNDAY, european_hub, flusight, scenario_hub


def test_europe_counts_only_final_observations(tmp_path):
    root = european_hub(tmp_path / "hub", {"DE": "near final"})
    assert scoring.leaderboard(root)["wis"].item() == pytest.approx((1 + 100) / 2)


def test_samples_are_named_by_their_grouping_and_run_together(tmp_path):
    hub = scenario_hub(tmp_path / "hub")
    samples = [(8, 1, 1), (10, 1, 2), (12, 2, 1), (14, "2.0", 2)]
    write(
        hub.root / f"model-output/A-b/{SUNDAY}-A-b.csv",
        [*hub.columns, *OUTPUT, "run_grouping", "stochastic_run"],
        [[SUNDAY, "A", "cases", 1, "01", "sample", "NA", *sample] for sample in samples],
    )
    board = scoring.leaderboard(hub.root, output_type="sample")
    assert board["crps"].item() == pytest.approx(8 / 4 - 40 / 32)


def test_published_tables_choose_their_models(tmp_path):
    tasks = [(day, place) for day in ("2025-01-11", "2026-01-10") for place in ("01", "02")]
    answers = {"FluSight-baseline": tasks, "FluSight-trained_med": tasks, "A-half": tasks[::2]}
    root = flusight(tmp_path / "hub", answers)

    def ranked(season):
        return set(scoring.leaderboard(root, season=season, as_published=True)["model_id"])

    assert ranked(2024) == {"FluSight-baseline"}
    assert ranked(2025) == set(answers)


def test_several_truth_files_are_shown(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(30))
    for name in ("one.csv", "two.csv"):
        hub.truth(TRUTH, [["2024-01-06", "01", 23]], name)
    with pytest.raises(DataError, match=r"target-data/one\.csv, target-data/two\.csv"):
        scoring.leaderboard(hub.root)
