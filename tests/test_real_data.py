"""The real hubs and sources, against published and independent results."""

import csv
import io
import json
import shlex
import shutil
import tomllib

import duckdb
import pandas as pd
import pytest

import ingest
import scoring
from tests.commands import query, run

KEYS = [
    "model_id",
    "reference_date",
    "target_end_date",
    "location",
    "age_group",
    "horizon",
    "output_type_id",
]
MORE_HUBS = ["more-covid", "more-europe", "more-flusight", "more-example", "more-metrocast"]
HUBS = {
    "flusight-legacy": "data-[fe]*",
    "flusight": "model-output",
    "rsv": "model-output",
    "covid": "data-processed",
    "metrocast": "model-output",
}


def table(source):
    return pd.read_csv(
        source, dtype={"location": str}, true_values=["TRUE"], false_values=["FALSE"]
    )


@pytest.mark.parametrize(
    "family", ["quantile", "truth", "category", "hub", "ensemble", "live", "peer", *MORE_HUBS]
)
def test_published_and_independent_results(data, expected, shared_home, tmp_path, family):
    cases = tomllib.loads("\n".join(path.read_text("utf-8") for path in expected.glob("*.toml")))
    names = [name for name in cases if name.startswith(family)]
    assert names
    for name in names:
        case, home = cases[name], tmp_path / name if family in ("truth", "live") else shared_home
        for command in case["run"]:
            done = run(
                *(word.format(data=data, expected=expected) for word in shlex.split(command)),
                "--home",
                home,
            )
        got = table(io.StringIO(done.stdout))
        want = table(io.StringIO(case["rows"]) if "rows" in case else expected / f"{name}.csv")
        keys = [key for key in KEYS if key in want]
        assert case.get("more_rows") or len(got) == len(want), name
        found = want[keys].merge(got, how="left", validate="one_to_one")
        agrees = pd.Series(True, want.index)
        for column in want.columns.difference(keys):
            if want[column].dtype.kind in "if":
                slack = case.get("tolerance", 1e-8) + 1e-8 * want[column].abs()
                agrees &= want[column].isna() | ((found[column] - want[column]).abs() <= slack)
            else:
                agrees &= found[column] == want[column]
        assert agrees.mean() >= case.get("share", 1), name


@pytest.mark.parametrize("hub", ["cdc-covid", "china"])
def test_published_dashboards(data, shared_home, tmp_path, hub):
    published = data / "live/dashboards" / hub
    config = published / "predevals-config.yml"
    scoring.write_dashboard(data / "live" / hub, config, tmp_path, home=shared_home)
    paths = list(published.rglob("scores.csv"))
    assert paths
    for path in paths:
        want, got = table(path), table(tmp_path / path.relative_to(published))
        assert list(got.columns) == list(want.columns)
        got = want[[key for key in KEYS if key in want]].merge(got, how="outer")
        want = got[[key for key in KEYS if key in want]].merge(want, how="left")
        pd.testing.assert_frame_equal(got.mask(want.isna()), want, check_dtype=False, rtol=1e-8)
    ours, theirs = (
        json.loads((f / "predevals-options.json").read_text()) for f in (tmp_path, published)
    )
    for target in ours["targets"] + theirs["targets"]:  # which only newer releases write
        target |= {"target_name": None, "target_units": None}
    assert ours == theirs


def test_season_2021_as_published(data, shared_home):
    board = scoring.leaderboard(
        data / "flusight-legacy", season=2021, as_published=True, home=shared_home
    )
    assert board.set_index("model_id").loc["Flusight-baseline", "n"] == 18 * 52 * 4
    assert "2022-09-12" in " ".join(board.attrs["heading"])


def count_rows(path):
    if path.suffix == ".parquet":
        return duckdb.execute("SELECT count(*) FROM read_parquet(?)", [str(path)]).fetchall()[0][0]
    with path.open(encoding="utf-8", newline="") as file:
        return sum(1 for row in csv.reader(file) if row) - 1


@pytest.mark.parametrize("hub", HUBS)
def test_rows_in_files_equal_rows_stored_plus_rows_accounted_for(data, shared_home, hub):
    in_files = {
        path.relative_to(data / hub).as_posix(): count_rows(path)
        for path in (data / hub).glob(f"{HUBS[hub]}/*/20*")
    }
    # The sum also pins the fault in DuckDB's optimizer that the store's connections turn off.
    assert ingest.load_hub(data / hub, home=shared_home)["n_rows"].tolist() == [
        sum(in_files.values())
    ]
    in_store = query(
        shared_home,
        """SELECT path, sum(n) FROM (SELECT file_id, len("values") AS n FROM forecasts
            UNION ALL SELECT file_id, n_rows FROM problems)
            JOIN files USING (file_id) JOIN hubs USING (hub_id)
            WHERE name = ? AND kind = 'submission' GROUP BY path""",
        hub,
    )
    assert dict(in_store) == in_files


@pytest.mark.parametrize("hub", HUBS)
def test_every_target_gives_a_leaderboard_or_says_which_truth_it_lacks(data, shared_home, hub):
    ingest.load_hub(data / hub, home=shared_home)
    pairs = query(
        shared_home,
        "SELECT DISTINCT target, output_type FROM forecasts JOIN files USING (file_id) JOIN "
        "hubs USING (hub_id) WHERE name = ?",
        hub,
    )
    assert pairs
    for target, kind in pairs:
        options = {"target": target, "output_type": kind, "home": shared_home}
        if target == "day inc hosp":
            with pytest.raises(scoring.DataError, match="ingest pull healthdata"):
                scoring.leaderboard(data / hub, **options)
        else:
            assert scoring.leaderboard(data / hub, **options)["rank"].min() == 1


def test_three_rsv_models_were_mostly_retrospective(data, shared_home):
    assert (
        scoring.leaderboard(data / "rsv", season=2023, home=shared_home)["retro_share"] > 0.5
    ).sum() == 3


def test_every_rsvnet_file_loads_with_its_over_65s(data, home):
    files = [path for path in (data / "sources/rsvnet").glob("20*") if path.suffix != ".json"]
    for path in files:
        ingest.pull("rsvnet", file=path)
    ingest.load_hub(data / "rsv")
    versions = query(
        home,
        "SELECT count(DISTINCT version_id) FROM observations WHERE age_group = '65-130' AND "
        "value > 0",
    )
    assert versions == [(len(files) + 4,)]


@pytest.mark.parametrize("name", ["hub-target_2023-10-20.csv", "hub-target_2026-07-13.csv"])
def test_the_rsv_hubs_target_files_serve_as_truth(data, shared_home, name):
    options = {"truth": data / "sources/rsvnet" / name, "age_groups": "all", "home": shared_home}
    ages = set(scoring.score_forecasts(data / "rsv", **options)["age_group"])
    assert "0-130" in ages
    assert "65-130" in ages or "2023" in name  # no such forecast was made by then


def test_as_of_chooses_between_two_real_versions_of_healthdata(data, shared_home):
    days = ("2024-02-23", "2024-03-20")
    for day in days:
        ingest.pull("healthdata", file=data / f"sources/healthdata/{day}.csv", home=shared_home)
    for day in days:
        board = scoring.leaderboard(
            data / "flusight-legacy", season=2022, truth="healthdata", as_of=day, home=shared_home
        )
        assert f"healthdata as of {day}" in " ".join(board.attrs["heading"])
    last_weeks = [
        str(
            scoring.score_forecasts(
                data / "flusight", season=2023, truth="healthdata", as_of=day, home=shared_home
            )["target_end_date"]
            .max()
            .date()
        )
        for day in days
    ]
    assert last_weeks == ["2024-02-17", "2024-03-16"]


@pytest.mark.parametrize(
    ("file", "errors"),
    [
        ("flusight-legacy/data-forecasts/MOBS-GLEAM_FLUH/2023-01-09-MOBS-GLEAM_FLUH.csv", set()),
        ("flusight-legacy/data-experimental/CMU-TimeSeries/2022-10-17-CMU-TimeSeries.csv", set()),
        (
            "flusight-legacy/data-forecasts/MIGHTE-Nsemble/2023-03-06-MIGHTE-Nsemble.csv",
            {"missing value"},
        ),
        ("flusight-legacy/data-experimental/SigSci-CREG/2023-02-06-SigSci-CREG.csv", {"misfiled"}),
        (
            "flusight-legacy/data-experimental/MIGHTE-activity/2023-01-16-MIGHTE-activity.csv",
            {"bad probabilities"},
        ),
        ("flusight/model-output/PSI-PROF/2025-01-11-PSI-PROF.csv", set()),
        ("flusight/model-output/FluSight-baseline/2025-01-11-FluSight-baseline.csv", set()),
        ("flusight/model-output/GH-model/2023-12-09 -GH-model.csv", {"file name"}),
        ("rsv/model-output/CU-RSV_SVIRS/2023-12-03-CU-RSV_SVIRS-RETRO.parquet", set()),
        ("rsv/model-output/JHU_CSSE-RSV/2025-03-16-JHU_CSSE-RSV.parquet", {"date and file name"}),
        (
            "rsv/model-output/hub-baseline/2024-10-27-hub-baseline.parquet",
            {"conflicting repeat", "extra column"},
        ),
        ("rsv/model-output/hub-ensemble/2024-12-01-hub-ensemble.parquet", {"unreadable file"}),
        (
            "metrocast/model-output/epiENGAGE-GBQR/2025-02-15-epiENGAGE-GBQR.csv",
            {"wrong target_end_date"},
        ),
        (
            "covid/data-processed/YYG-ParamSearch/2020-04-20-YYG-ParamSearch.csv",
            {"extra column"},
        ),
    ],
)
def test_validate_passes_clean_real_files_and_names_real_faults(data, file, errors):
    found = ingest.validate(data / file, data / file.split("/")[0])
    found = set(found.loc[found["severity"] == "error", "check"])
    assert errors <= found if errors else not found


@pytest.mark.parametrize(
    ("hub", "day", "name", "options"),
    [
        ("flusight", "2025-01-11", "2025-01-11-FluSight-ensemble", {"method": "linear-pool"}),
        (
            "flusight",
            "2025-01-11",
            "2025-01-11-FluSight-ensemble",
            {"target": "wk flu hosp rate change"},
        ),
        ("rsv", "2025-01-11", "2025-01-12-PSI-PROF", {}),
        ("metrocast", "2025-03-01", "2025-03-01-epiENGAGE-ensemble_mean", {"method": "mean"}),
    ],
)
def test_ensembles_of_real_hubs_validate(data, shared_home, tmp_path, hub, day, name, options):
    path = tmp_path / f"{name}.csv"
    scoring.ensemble(data / hub, start=day, end=day, home=shared_home, **options).to_csv(
        path, index=False
    )
    assert "error" not in set(ingest.validate(path, data / hub)["severity"])


def released_by(path, day, delay):
    """Each observation's newest value in a time series, of those that were out on a day."""
    series = table(path)
    out = series[pd.to_datetime(series["as_of"]) + pd.Timedelta(days=delay) <= day]
    return out.sort_values("as_of").groupby(["target", "location", "target_end_date"]).last()


def test_no_date_sees_a_value_before_its_release(data, shared_home, tmp_path):
    flusight = tmp_path / "flusight"
    ignored = shutil.ignore_patterns("model-output", "target-data-archive")
    shutil.copytree(data / "flusight", flusight, ignore=ignored)
    shutil.copytree(
        data / "live/flusight-target-data", flusight / "target-data", dirs_exist_ok=True
    )
    cases = [
        (flusight, "wk inc flu hosp", 4, pd.date_range("2024-11-20", "2025-07-08", freq="10D")),
        (
            data / "metrocast",
            "ILI ED visits",
            0,
            pd.date_range("2025-01-03", "2025-05-19", freq="8D"),
        ),
    ]
    for hub, target, delay, days in cases:
        for day in days:
            seen = scoring.truth(hub, target=target, as_of=day, home=shared_home)
            out = released_by(hub / "target-data/time-series.csv", day, delay)
            assert seen["observation"].tolist() == out.loc[target, "observation"].dropna().tolist()
