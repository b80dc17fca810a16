"""Tables as researchers have them: of other libraries, in other layouts, and from Delphi."""

import pandas as pd
import pyarrow as pa
import pytest

import scoring
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, cases_hub, median, model_task, words, write

TASK = {"reference_date": WEEKS[0], "target": "cases", "horizon": 0, "target_end_date": WEEKS[0]}
TASK |= {"location": "01"}
QUANTILES = {0.1: 2, 0.5: 6, 0.9: 8}
WIS = 2 * (0.1 * 8 + 0.5 * 4 + 0.9 * 2) / 3  # twice the mean pinball loss, for 10 observed
ARCHIVE = ["signal", "report_time", "geo_type", "geo_value", "reference_time", "value"]


def as_scoringutils():
    columns = {"quantile_level": list(QUANTILES), "predicted": list(QUANTILES.values())}
    return pd.DataFrame(TASK | columns | {"model": "mine", "observed": 10})


def as_wide(prefix="q"):
    levels = {f"{prefix}{level}": [value] for level, value in QUANTILES.items()}
    return pd.DataFrame(TASK | levels | {"model_id": "mine", "observed": 10})


def in_polars(frame):
    return pytest.importorskip("polars").from_pandas(frame)


def saved(frame, folder, **options):
    frame.to_csv(folder / "mine.csv", index=False, **options)
    return folder / "mine.csv"


CARRIERS = {
    "pandas": lambda frame, _: frame,
    "arrow": lambda frame, _: pa.table(frame),
    "polars": lambda frame, _: in_polars(frame),
    "lazy polars": lambda frame, _: in_polars(frame).lazy(),
    "csv": saved,
}


@pytest.fixture
def hub(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": list(QUANTILES)}))
    hub.submit("Team-A", answer("cases", "quantile", dict.fromkeys(QUANTILES, 30), 0))
    hub.truth(TRUTH, [[WEEKS[0], "01", 10]])
    return hub


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("frame", [as_scoringutils(), as_wide()], ids=["scoringutils", "wide"])
def test_any_layout_in_any_carrier_stands_for_a_hub_or_is_added(frame, carrier, hub, tmp_path):
    given = CARRIERS[carrier](frame, tmp_path)
    assert scoring.leaderboard(given)["wis"].tolist() == pytest.approx([WIS])
    assert scoring.leaderboard(hub.root, add=given)["wis"].tolist() == pytest.approx([WIS, 20])


@pytest.mark.parametrize("prefix", ["", "Q", "quantile_", "X"])
def test_the_names_of_levels(prefix):
    assert scoring.leaderboard(as_wide(prefix))["wis"].tolist() == pytest.approx([WIS])


def test_a_wide_file_with_decimal_commas(hub, tmp_path):
    frame = as_wide().assign(**{"q0.1": 9.5, "q0.5": 9.5, "q0.9": 9.5})
    path = saved(frame, tmp_path, sep=";", decimal=",")
    assert scoring.leaderboard(path)["wis"][0] == pytest.approx(0.5)
    assert scoring.leaderboard(hub.root, add=path)["wis"][0] == pytest.approx(0.5)


def test_a_fault_in_a_wide_file_is_told_by_its_own_line(hub, tmp_path):
    falling = as_wide().assign(location="02", **{"q0.9": 1})
    path = saved(pd.concat([as_wide(), falling]), tmp_path)
    assert "mine.csv, line 3" in words(scoring.leaderboard(hub.root, add=path))


def test_samples_and_rows_that_hold_only_an_observation():
    rows = pd.DataFrame(TASK | {"model": "mine", "sample_id": [1, 2], "predicted": [8, 12]})
    rows = pd.concat([rows, pd.DataFrame({"target_end_date": [WEEKS[1]]})]).assign(observed=10)
    assert scoring.leaderboard(rows)["crps"].tolist() == [2 - 2 / 2]


@pytest.mark.parametrize(
    ("frame", "column"),
    [
        (as_scoringutils().assign(value=1), "predicted"),
        (as_scoringutils().assign(sample_id=1), "sample_id"),
        (as_scoringutils().drop(columns="quantile_level"), "predicted"),
        (as_wide().assign(value=1), "q0.1"),
        (as_wide().assign(**{"0.10": 1}), "0.10"),
        (as_wide().assign(q95=9), "q95"),
    ],
)
def test_an_ambiguous_frame_is_refused_by_its_column(frame, column):
    with pytest.raises(scoring.DataError, match=f"'{column}'"):
        scoring.leaderboard(frame)


@pytest.mark.parametrize("carrier", ["arrow", "polars"])
def test_truth_exclusions_weights_and_scores_of_other_libraries(carrier, hub):
    def carried(**columns):
        return CARRIERS[carrier](pd.DataFrame(columns), None)

    day = pd.Timestamp(WEEKS[0]).date()
    truth = carried(date=[day], location="01", observation=25)
    scores = scoring.score_forecasts(hub.root, truth=truth)
    assert scoring.summarise(carried(**scores))["wis"].tolist() == [5]
    assert scoring.truth(hub.root, exclude=carried(date=[day])).empty
    weights = carried(model_id=["Team-A"], weight=2)
    assert set(scoring.ensemble(hub.root, weights=weights)["value"]) == {30}


def archive_rows():
    """It lists only what changed. Alabama was reported twice on the 17th."""
    reports = [("10T16", "al", 80), ("10T16", "ak", 7), ("17T20", "al", 95), ("17T09", "al", 90)]
    return [["flu", f"2024-01-{at}:00:00Z", "state", geo, WEEKS[0], n] for at, geo, n in reports]


@pytest.mark.parametrize("carrier", ["pandas", "polars", "csv"])
def test_an_epidata_archive_is_truth_with_versions(carrier, hub, tmp_path):
    frame = pd.DataFrame(archive_rows(), columns=ARCHIVE)
    frame["report_time"] = pd.to_datetime(frame["report_time"])
    archive = CARRIERS[carrier](frame, tmp_path)
    for as_of, expected in ((None, {"01": 95, "02": 7}), ("2024-01-16", {"01": 80, "02": 7})):
        truth = scoring.truth(hub.root, truth=archive, as_of=as_of)
        assert dict(zip(truth["location"], truth["observation"], strict=True)) == expected


def test_delphis_older_names(hub, tmp_path):
    rows = [["al", WEEKS[0], issue, n] for issue, n in (("2024-01-10", 80), ("2024-01-17", 95))]
    archive = write(tmp_path / "archive.csv", ["geo_value", "time_value", "issue", "value"], rows)
    assert scoring.truth(hub.root, truth=archive, as_of="2024-01-16")["observation"][0] == 80


@pytest.mark.parametrize(
    ("signal", "kind", "column"), [("covid", "state", "signal"), ("flu", "hhs", "geo_type")]
)
def test_an_archive_of_two_signals_or_of_numbered_regions_is_refused(
    signal, kind, column, tmp_path
):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(50, WEEKS[0]))
    rows = [*archive_rows(), [signal, "2024-01-24", kind, "1", WEEKS[0], 500]]
    with pytest.raises(scoring.DataError, match=f"column {column}"):
        scoring.leaderboard(hub.root, truth=write(tmp_path / "archive.csv", ARCHIVE, rows))


def on_logs():
    return as_scoringutils().assign(scale="log", predicted=[0.7, 1.8, 2.1], observed=2.3)


@pytest.mark.parametrize("carrier", ["pandas", "csv"])
def test_scales_are_never_mixed(carrier, hub, tmp_path, caplog):
    both = CARRIERS[carrier](
        pd.concat([as_scoringutils().assign(scale="natural"), on_logs()]), tmp_path
    )
    with pytest.raises(scoring.DataError, match="'scale' has log, natural"):
        scoring.leaderboard(both)
    assert scoring.leaderboard(hub.root, add=both)["wis"].tolist() == pytest.approx([WIS, 20])
    assert "left out 3 rows whose scale is log" in caplog.text


@pytest.mark.parametrize("carrier", ["pandas", "csv"])
def test_logs_are_not_scored_against_counts(carrier, hub, tmp_path):
    logs = CARRIERS[carrier](on_logs(), tmp_path)
    with pytest.raises(scoring.DataError, match="'scale' has log"):
        scoring.leaderboard(hub.root, add=logs)
    with pytest.raises(scoring.DataError, match="on the log scale"):
        scoring.leaderboard(logs, truth=scoring.truth(hub.root))
    assert "on the log scale" in words(scoring.leaderboard(logs))


@pytest.mark.parametrize("carrier", ["pandas", "csv"])
def test_a_median_is_a_level_and_an_intervals_end_is_refused(carrier, hub, tmp_path):
    given = CARRIERS[carrier](as_wide().rename(columns={"q0.5": "Median"}), tmp_path)
    assert scoring.leaderboard(given)["wis"].tolist() == pytest.approx([WIS])
    assert scoring.leaderboard(hub.root, add=given)["wis"].tolist() == pytest.approx([WIS, 20])
    with pytest.raises(scoring.DataError, match="'lower_95'"):
        scoring.leaderboard(CARRIERS[carrier](as_wide().assign(lower_95=1), tmp_path))


@pytest.mark.filterwarnings("error")
def test_a_lazy_frame_gives_no_warning(hub):
    truth = in_polars(scoring.truth(hub.root)).lazy()
    board = scoring.leaderboard(in_polars(as_wide()).lazy(), truth=truth)
    assert board["wis"].tolist() == pytest.approx([WIS])


def test_a_task_that_the_weights_leave_to_nobody_is_named():
    frame = pd.concat([as_wide(), as_wide().assign(location="02")])
    weights = pd.DataFrame({"model_id": "mine", "location": ["01", "02"], "weight": [1, 0]})
    assert "above 0: 1 task (location 02)" in words(scoring.ensemble(frame, weights=weights))
