"""Which observation a forecast is scored against, among the versions in a hub's files."""

import shutil
import zipfile

import pytest
from pyarrow import csv, feather

import ingest
import scoring
from tests.commands import query, rows, run
from tests.hubs import (
    TRUTH,
    WEEKS,
    Hubverse,
    answer,
    cases_hub,
    later,
    median,
    model_task,
    to_parquet,
    words,
    write,
)
from tests.ingest.sources.test_sources import NHSN

DATED = [*TRUTH, "as_of"]
FIRST, SECOND, THIRD = WEEKS[:3]


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    for day in WEEKS[:3]:
        hub.submit("Team-A", median(100, day))
    return hub


def scores(hub, **options):
    return scoring.score_forecasts(hub.root, **options)


def observed(hub, **options):
    return scores(hub, **options)["observed"].tolist()


def weekly(*values, place="01", as_of=None):
    """A row for each week from the first. None leaves a week out."""
    pairs = zip(WEEKS, values, strict=False)
    return [
        [day, place, value, *[as_of] * bool(as_of)] for day, value in pairs if value is not None
    ]


def with_snapshots(hub, **files):
    (hub.root / "hubscore.toml").write_text('truth = [{ pattern = "snapshots/*" }]')
    for name, values in files.items():
        write(hub.root / f"snapshots/{name}.csv", TRUTH, weekly(*values))


def test_the_oracle_decides_its_weeks_and_other_files_only_the_later_ones(hub):
    hub.truth(DATED, weekly(1, 2, 3, as_of="2024-02-07"), "time-series.csv")
    hub.truth(DATED, weekly(10, 20, as_of="2024-01-17"))
    assert observed(hub) == [10, 20, 3]
    result = scores(hub)
    assert "The oracle ends on 2024-01-13, so for 1 task" in words(result)
    assert result.attrs["heading"][-1] == (
        "Truth:  as of 2024-01-17 (oracle-output.csv); as of 2024-02-07 (time-series.csv)"
    )


@pytest.mark.parametrize("week", [FIRST, THIRD])
def test_the_oracle_also_decides_its_first_and_its_last_week(hub, week):
    hub.submit("Team-B", median(100, week, location="02"))
    hub.truth(TRUTH, weekly(1, 2, 3, place="02"), "time-series.csv")
    hub.truth(TRUTH, weekly(10, 20, 30))
    assert observed(hub) == [10, 20, 30]


def test_a_week_that_the_oracle_skips_is_not_observed(hub):
    hub.truth(TRUTH, weekly(1, 2, 3), "time-series.csv")
    hub.truth(TRUTH, weekly(10, None, 30))
    assert observed(hub) == [10, 30]
    assert "lacks 1 task that other files have (01 on 2024-01-13)" in words(scores(hub))


def test_an_undated_file_is_never_older_than_the_newest_dated_version(hub):
    series = weekly(4, as_of="2024-01-10") + weekly(6, 7, as_of="2024-01-24")
    hub.truth(DATED, series, "time-series.csv")
    hub.truth(TRUTH, weekly(10, 20))
    assert observed(hub, as_of="2024-01-23") == [4]
    assert "oracle-output.csv said at that time" in words(scores(hub, as_of="2024-01-23"))
    assert observed(hub, as_of="2024-01-24") == [10, 20]


def test_on_one_date_a_dated_version_outranks_an_undated_file(hub):
    with_snapshots(hub, **{"cases-2024-01-17": [1, 2], "latest": [5, 6]})
    assert observed(hub) == [1, 2]
    with_snapshots(hub, latest=[5, 6, 7])
    assert observed(hub) == [5, 6, 7]


def test_a_week_is_observed_only_once_it_has_ended(hub):
    hub.truth(DATED, weekly(1, 2, as_of="2024-01-12"), "time-series.csv")
    assert observed(hub) == [1]
    hub.truth(DATED, weekly(1, 2, as_of="2024-01-13"), "time-series.csv")
    assert observed(hub) == [1, 2]


def test_a_snapshot_withdraws_within_its_span_and_a_newer_as_of_withdraws_nothing(hub):
    with_snapshots(hub, c_20240124=[1, 2, 3], c_20240131=[None, 20, None, 40])
    assert observed(hub) == [1, 20]
    (hub.root / "hubscore.toml").unlink()
    series = weekly(1, 2, 3, as_of="2024-01-24") + weekly("NA", 20, None, 40, as_of="2024-01-31")
    hub.truth(DATED, series, "time-series.csv")
    assert observed(hub) == [20, 3]


def test_a_snapshot_still_answers_between_the_spans_of_two_newer_ones(hub):
    newer = {"c_20240131": [10], "c_20240207": [None, None, 30]}
    with_snapshots(hub, c_20240117=[7, 8], c_20240124=[1, 2, 3], **newer)
    assert observed(hub) == [10, 2, 30]


def test_only_the_snapshots_that_a_question_needs_are_stored(hub, home):
    with_snapshots(hub, c_20240110=[1], c_20240117=[2, 3], c_20240124=[4, 5, 6])
    (hub.root / "snapshots/c_20240110.csv").write_text("<html>")
    stored = "SELECT count(*) FROM files WHERE kind = 'truth'"
    assert (observed(hub, start=SECOND), query(home, stored)) == ([5, 6], [(1,)])
    with pytest.raises(scoring.DataError, match=r"c_20240110.csv: this is an HTML"):
        observed(hub, as_of="2024-01-11")
    shutil.rmtree(hub.root)
    with pytest.raises(scoring.DataError, match=r"c_20240117.csv: the store lacks .* is gone"):
        observed(hub, as_of="2024-01-18")


def test_two_values_cost_one_observation_in_that_version_alone(hub):
    old = weekly(1, 2, as_of="2024-01-17")
    new = weekly(3, 4, as_of="2024-01-24") + weekly(3, 5, as_of="2024-01-24")
    hub.truth(DATED, old + new, "time-series.csv")
    assert observed(hub) == [3]
    assert "time-series.csv has two values for 01 on 2024-01-13 (4 and 5)" in words(scores(hub))
    assert observed(hub, as_of="2024-01-20") == [1, 2]


def test_a_partitioned_folder_is_one_file(hub):
    hub.truth(TRUTH, weekly(1, 2), "oracle-output/part-0.csv")
    hub.truth(TRUTH, weekly(None, 9, 3), "oracle-output/part-1.csv")
    assert observed(hub) == [1, 3]
    with pytest.raises(scoring.DataError, match="no truth for 'cases' as of"):
        observed(hub, as_of=SECOND)  # the whole is dated by its last partition


def test_a_file_replaced_without_git_keeps_its_past_through_another_profile(hub, tmp_path):
    hub.truth(TRUTH, weekly(50))
    observed(hub)
    hub.truth(TRUTH, weekly(80))
    (tmp_path / "other.toml").write_text('truth = [{ pattern = "elsewhere/*" }]')
    with pytest.raises(scoring.DataError, match="no truth"):
        observed(hub, profile=tmp_path / "other.toml")
    assert (observed(hub), observed(hub, as_of="2024-06-01")) == ([80], [50])


def test_a_pull_that_changed_nothing_still_counts_as_that_days(hub, tmp_path):
    (hub.root / "hubscore.toml").write_text('targets.cases.truth.nhsn = { series = "flu" }')
    for day, count in (("2024-01-10", 5), ("2024-01-24", 5), ("2024-01-17", 9)):
        ingest.pull("nhsn", file=write(tmp_path / f"{day}.csv", NHSN, [[FIRST, "AL", count, 0, 0]]))
    assert [observed(hub, truth="nhsn", as_of=day) for day in (None, "2024-01-20")] == [[5], [9]]


def test_flusights_early_as_of_values_name_the_last_week_covered(tmp_path):
    target = "wk inc flu hosp"
    hub = Hubverse(
        tmp_path / "hub", model_task(target, {"quantile": [0.5]}), name="US CDC FluSight"
    )
    series = [["2025-06-28", "01", n, day] for n, day in enumerate(["2025-07-05", "2025-07-12"])]
    hub.truth(DATED, [["2025-06-28", "01", 9, "2025-06-28"], *series], "time-series.csv")
    days = ("2025-07-08", "2025-07-09", "2025-07-12")
    assert [scoring.truth(hub.root, as_of=day)["observation"][0] for day in days] == [9, 0, 1]


def test_a_blank_location_answers_for_none_and_a_unit_without_one_for_all(hub):
    hub.truth(TRUTH, weekly(1) + weekly(7, 8, place=""))
    assert observed(hub) == [1]
    hub.truth(TRUTH[::2], [[FIRST, 4]])
    with pytest.raises(scoring.DataError, match="no column location"):
        observed(hub)
    unit = '{"observable_unit": ["target_end_date"], "date_col": "target_end_date"}'
    (hub.root / "hub-config/target-data.json").write_text(unit)
    assert observed(hub) == [4]


def test_truth_that_names_no_target_serves_only_the_main_one(tmp_path):
    tasks = (model_task(name, {"quantile": [0.5]}) for name in ("cases", "deaths"))
    hub = Hubverse(tmp_path / "hub", *tasks)
    hub.submit("Team-A", median(1) + answer("deaths", "quantile", {0.5: 1}))
    path = hub.truth(TRUTH, weekly(5))
    with pytest.raises(scoring.DataError, match="no truth for 'deaths'"):
        observed(hub, target="deaths")
    assert observed(hub) == observed(hub, target="deaths", truth=path) == [5]


def test_combining_keeps_other_task_columns_apart(tmp_path):
    ids = {"reference_date": [FIRST], "target": ["cases"], "horizon": [0], "location": ["01"]}
    task = model_task("cases", {"quantile": [0.5]}, ids | {"sex": ["f", "m"]})
    hub = Hubverse(tmp_path / "hub", task)
    rule = 'targets.cases.truth.hub = { series = "cases", combine = "weekly_change" }'
    (hub.root / "hubscore.toml").write_text(rule)
    totals = [
        (later(FIRST, -7), "f", 1),
        (FIRST, "f", 3),
        (later(FIRST, -7), "m", 10),
        (FIRST, "m", 50),
    ]
    hub.truth(["date", "sex", "value", "location"], [[*row, "01"] for row in totals])
    assert scoring.truth(hub.root)["observation"].tolist() == [2, 40]


@pytest.mark.parametrize(
    ("days", "place", "cause"),
    [
        ([later(FIRST, n) for n in (-6, -4, -1, 0, 2, 3, 7)], "01", "daily rows"),
        ([later(day, 1) for day in WEEKS], "01", r"by a Sunday \(such as 2024-01-07\)"),
        (WEEKS, "Albama", "nothing for location 01 .* It has 'Albama'"),
    ],
)
def test_truth_that_does_not_meet_the_forecasts_says_why(hub, days, place, cause):
    path = hub.truth(TRUTH, [[day, place, 1] for day in days])
    for options in ({}, {"truth": path}):
        with pytest.raises(scoring.DataError, match=cause):
            observed(hub, **options)


def test_weekly_values_never_stand_for_days(tmp_path):
    hub = cases_hub(tmp_path / "hub", time_unit="day")
    hub.submit("Team-A", median(1))
    hub.truth(TRUTH, weekly(7, 14))
    with pytest.raises(scoring.DataError, match="weekly rows"):
        observed(hub)


def test_odd_values_are_scored_and_pointed_out(tmp_path):
    hub = cases_hub(tmp_path / "hub", target_units="proportion")
    (hub.root / "hubscore.toml").write_text("targets.cases.may_be_negative = false")
    hub.submit("Team-A", median(0.1) + median(0.1, horizon=1))
    hub.truth(TRUTH, weekly(250, -999999))
    assert observed(hub) == [250, -999999]
    assert "above 1 were scored as they stand: 01 on 2024-01-06 (250)" in words(scores(hub))
    assert "as they stand: 01 on 2024-01-13 (-999999)" in words(scores(hub))


def test_exclusions_from_a_file_and_from_the_profile(hub, tmp_path):
    hub.truth(TRUTH, weekly(1, 2, 3))
    listed = [[SECOND, "Alabama", ""], [THIRD, "02", ""], [THIRD, "", "deaths"]]
    path = write(tmp_path / "odd.csv", ["date", "location", "target"], listed)
    assert observed(hub, exclude=path) == [1, 3]
    (hub.root / "hubscore.toml").write_text(f"exclude = [{{ date = {FIRST} }}]")
    counts = scores(hub, exclude=path).attrs["counts"]
    assert counts == {"scored": 1, "with an excluded observation": 2}
    assert scoring.truth(hub.root, exclude=path).astype(str).to_dict("records") == [
        {"target": "cases", "location": "01", "target_end_date": THIRD, "observation": "3.0"}
    ]


def as_zip(path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(path, "export/truth.csv")
    return path.with_suffix(".zip")


def as_arrow(path):
    feather.write_feather(csv.read_csv(path), path.with_suffix(".arrow"), compression="lz4")
    return path.with_suffix(".arrow")


def as_workbook(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes about this file"])
    sheet = book.create_sheet("data")
    for line in path.read_text().splitlines():
        sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(path.with_suffix(".xlsx"))
    return path.with_suffix(".xlsx")


@pytest.mark.parametrize("save", [as_zip, as_arrow, as_workbook])
def test_truth_as_people_keep_it(hub, tmp_path, save):
    kept = [[202401, "al", 7], [202402, "ALABAMA", 8]]
    path = save(write(tmp_path / "truth.csv", ["epiweek", "location", "value"], kept))
    assert observed(hub, truth=path) == [7, 8]
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(scoring.DataError, match="cut off"):
        observed(hub, truth=path)


@pytest.mark.parametrize("offset", ["-05", "+08"])
def test_midnight_in_any_zone_names_that_day_on_any_machine(hub, tmp_path, offset):
    stamp = f"(target_end_date || ' 00:00:00{offset}')::TIMESTAMPTZ AS target_end_date"
    path = to_parquet(
        write(tmp_path / "t.csv", TRUTH, weekly(7)), "t.parquet", f"* REPLACE ({stamp})"
    )
    command = ("score", "--hub", hub.root, "--truth", path, "--format", "csv")
    assert rows(run(*command, env={"TZ": "America/Los_Angeles"}, before=""))[0]["wis"] == "93.0"
