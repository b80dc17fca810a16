import gzip
import json

import pytest

import ingest
import scoring
from tests.hubs import CovidHub, Hubverse, LegacyHub, later, model_task, write

HEALTHDATA = [
    "date",
    "state",
    "previous_day_admission_influenza_confirmed",
    "previous_day_admission_adult_covid_confirmed",
    "previous_day_admission_pediatric_covid_confirmed",
]
NHSN = [
    "weekendingdate",
    "jurisdiction",
    "totalconfflunewadm",
    "totalconfc19newadm",
    "totalconfrsvnewadm",
]
AGES = ["0-<1 year", "1-4 years", "5-17 years", "18-49 years", "50-64 years", "≥65 years", "All"]
RSVNET = ["state", "week_ending_date", "age_category", "sex", "race", "rate", "type"]


def daily_rows(first, days, state="AL", value=1):
    return [[later(first, day), state, value, 3, "NA"] for day in range(days)]


def known_hub(root, name, target):
    return Hubverse(root, model_task(target, {"quantile": [0.5]}), name=name).root


def weeks(source, hub, **options):
    table = ingest.weekly(source, hub, **options)
    keys = table.drop(columns=["target", "observation"]).astype(str).agg(" ".join, axis=1)
    return dict(zip(keys, table["observation"], strict=True))


def pull(tmp_path, source, header, rows, **options):
    return ingest.pull(source, file=write(tmp_path / "source.csv", header, rows), **options)


def test_each_hub_counts_healthdata_its_own_way_through_week_53(tmp_path):
    rows = [
        [later("2020-12-27", n), state, n + 1, 3, "NA"] for n in range(8) for state in ("AL", "VI")
    ]
    pull(tmp_path, "healthdata", HEALTHDATA, rows + daily_rows("2020-12-27", 8, "AK", "NA"))
    flusight = known_hub(tmp_path / "new", "US CDC FluSight", "wk inc flu hosp")
    week = "2021-01-02"
    assert weeks("healthdata", flusight) == {
        f"01 {week}": 28,
        f"02 {week}": 0,
        f"78 {week}": 28,
        f"US {week}": 28,
    }
    legacy = weeks("healthdata", LegacyHub(tmp_path / "old").root)
    assert legacy == {f"01 {week}": 35, f"02 {week}": 0, f"78 {week}": 35, f"US {week}": 70}
    assert weeks("healthdata", CovidHub(tmp_path / "covid").root)["US 2020-12-26"] == 9


def test_a_missing_day_leaves_no_week_and_no_national_total(tmp_path):
    pull(
        tmp_path,
        "healthdata",
        HEALTHDATA,
        daily_rows("2023-01-09", 7) + daily_rows("2023-01-09", 6, "AK"),
    )
    assert weeks("healthdata", LegacyHub(tmp_path / "hub").root) == {"01 2023-01-14": 7}


def test_versions_are_dated_and_unchanged_data_adds_nothing(tmp_path):
    hub = LegacyHub(tmp_path / "hub").with_two_models()
    added = [
        len(pull(tmp_path, "healthdata", HEALTHDATA, rows, as_of=day))
        for day, rows in {
            "2023-02-01": daily_rows("2023-01-09", 7),
            "2023-02-08": daily_rows("2023-01-09", 7)[::-1],
            "2023-03-01": daily_rows("2023-01-09", 2, value=2),
        }.items()
    ]
    assert added == [1, 0, 1]
    for as_of, count in (("2023-02-28", 7), (None, 9)):
        assert set(
            scoring.score_forecasts(hub.root, truth="healthdata", as_of=as_of)["observed"]
        ) == {count}
    assert set(scoring.score_forecasts(hub.root)["observed"]) == {100}


def test_gzipped_json_with_nulls_left_out_a_new_state_and_an_unused_column(tmp_path):
    rows = [
        dict(zip(HEALTHDATA, row, strict=True), extra="x")
        for row in daily_rows("2023-01-09", 7, "ZZ")
    ]
    del rows[0][HEALTHDATA[2]]
    (tmp_path / "rows").write_bytes(gzip.compress(json.dumps(rows).encode()))
    ingest.pull("healthdata", file=tmp_path / "rows")
    assert weeks("healthdata", LegacyHub(tmp_path / "hub").root)["ZZ 2023-01-14"] == 6


GOOD = ",".join(HEALTHDATA) + "\n2023-01-09,AL,1,2,3\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE html><p>Bad gateway", "HTML"),
        ("", "empty"),
        (",".join(HEALTHDATA) + "\n", "empty"),
        (GOOD + "2023-01-10,AL,1", "line 3: .* cut off"),
        (GOOD + '2023-01-10,AL,1,2,"3', "line 3: .* inside a quote"),
        (gzip.compress(GOOD.encode())[:-9], "cut off"),
        ('[{"date": "2023-01-09"', "cut off"),
        ('{"message": "Throttled"}', "Throttled"),
        (GOOD.replace("confirmed", "seen"), "no column previous_day_admission_influenza_confirmed"),
        (GOOD + "2023-01-09,AL,5,2,3\n", "two values .* 1 and 5"),
        (GOOD + "2023-01-10,AL,few,2,3\n", "line 3: 'few' is not a number"),
    ],
)
def test_bad_input_is_named_and_the_store_is_as_before(tmp_path, content, cause):
    pull(tmp_path, "healthdata", HEALTHDATA, daily_rows("2023-01-09", 7))
    before = ingest.status()
    (tmp_path / "bad.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(ingest.DataError, match=cause):
        ingest.pull("healthdata", file=tmp_path / "bad.csv")
    assert ingest.status().equals(before)


def test_nhsn_final_and_preliminary_stay_apart(tmp_path):
    hub = known_hub(tmp_path / "hub", "US CDC FluSight", "wk inc flu hosp")
    for source, count in (("nhsn", "852.0"), ("nhsn-preliminary", "800")):
        places = (("USA", count), ("Region 4", 5), ("AL", "NA"))
        pull(
            tmp_path,
            source,
            NHSN,
            [["2025-01-11T00:00:00.000", *place, 1, 1] for place in places],
        )
    assert weeks("nhsn", hub) == {"US 2025-01-11": 852}
    assert weeks("nhsn-preliminary", hub) == {"US 2025-01-11": 800}


def rsvnet_rows(week):
    rows = [["Utah", week, age, "All", "All", 10, "Crude Rate"] for age in AGES]
    return [
        *rows,
        [*rows[-1][:3], "Male", "All", 99, "Crude Rate"],
        [*rows[-1][:5], 99, "Age adjusted Rate"],
    ]


def test_rsvnet_counts_use_the_census_of_the_mmwr_year(tmp_path):
    hub = known_hub(tmp_path / "hub", "US RSV Forecast Hub", "inc hosp")
    census = [[49, sex, age, 1000, 2000, 3000, 9000] for sex in (0, 1) for age in (*range(86), 999)]
    header = ["STATE", "SEX", "AGE", *(f"POPEST{year}_CIV" for year in range(2020, 2024))]
    write(hub / "auxiliary-data/location_census/state_pop_data.csv", header, census)
    pull(tmp_path, "rsvnet", RSVNET, rsvnet_rows("2021-01-02") + rsvnet_rows("2024-01-06"))
    counts = weeks("rsvnet", hub)
    years_of_age = {
        "0-0.99": 1,
        "1-4": 4,
        "5-17": 13,
        "18-49": 32,
        "50-64": 15,
        "5-64": 60,
        "65-130": 21,
        "0-130": 86,
    }
    assert counts == pytest.approx(
        {
            f"49 {age} {week}": n * each
            for age, n in years_of_age.items()
            for week, each in (("2021-01-02", 0.1), ("2024-01-06", 0.3))
        }
    )


def test_rsvnet_names_a_vanished_age_group_and_an_unknown_layout(tmp_path):
    renamed = [
        [cell if cell != "≥65 years" else "Seniors" for cell in row]
        for row in rsvnet_rows("2024-01-13")
    ]
    for rows in (renamed, rsvnet_rows("2024-01-06") + renamed):
        with pytest.raises(ingest.DataError, match=r"65-130 has vanished.*Seniors"):
            pull(tmp_path, "rsvnet", RSVNET, rows)
    with pytest.raises(ingest.DataError, match=r"unknown layout.*no column rate"):
        pull(tmp_path, "rsvnet", [*RSVNET[:5], "per_100k", "type"], renamed)


JHU = ["UID", "FIPS", "Province_State", "1/9/21", "1/15/21", "1/16/21"]
JHU_ROWS = [
    [1, "1003.0", "Alabama", 10, 14, 15],
    [2, "90001.0", "Alabama", 5, 2, 2],
    [3, "1005.0", "Alabama", 1, 1, 1],
    [4, "", "Grand Princess", 1, 1, 4],
]


def test_jhu_nation_states_and_counties(tmp_path):
    hub = CovidHub(tmp_path / "hub").root
    pull(tmp_path, "jhu", JHU, JHU_ROWS)
    pull(tmp_path, "jhu", ["Population", *JHU], [[9, *JHU_ROWS[1]]])
    assert weeks("jhu", hub, target="wk inc case") == {
        "01 2021-01-16": 2,
        "01003 2021-01-16": 5,
        "US 2021-01-16": 5,
    }
    assert weeks("jhu", hub, target="wk inc death")["01 2021-01-16"] == -3
    assert weeks("jhu", hub, target="wk cum death")["01 2021-01-09"] == 5
    assert weeks("jhu", hub, target="day cum death")["01 2021-01-09"] == 5
    current = {"wk inc case", "wk inc death", "wk cum death"}
    assert set(ingest.weekly("jhu", hub)["target"]) == current
    with pytest.raises(ingest.DataError, match="two values"):
        pull(tmp_path, "jhu", JHU, [*JHU_ROWS, [*JHU_ROWS[0][:-1], 16]])


def test_nyc_sums_whole_weeks_of_all_ages(tmp_path):
    header = ["Ind1Name", "Dim1Value", "Dim2Value", "Date ", "Select Metric", ""]
    rows = [
        ["ILI", "Citywide", ages, f"1/{day}/25", "Count", "1,100"]
        for day in range(12, 21)
        for ages in ("All age groups", "Ages 65+ years")
    ]
    pull(tmp_path, "nyc", header, rows)
    assert weeks("nyc", known_hub(tmp_path / "hub", "Flu MetroCast", "ILI ED visits")) == {
        "NYC 2025-01-18": 7700
    }
    with pytest.raises(ingest.UsageError, match="EpiQuery"):
        ingest.pull("nyc")
