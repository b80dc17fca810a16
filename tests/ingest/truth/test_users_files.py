"""The files that users bring: each column is used, named in a note, or refused."""

import openpyxl
import pandas as pd
import pytest

import ingest
import scoring
from tests.commands import run
from tests.hubs import (
    HUBVERSE,
    OUTPUT,
    TRUTH,
    WEEKS,
    Hubverse,
    answer,
    cases_hub,
    later,
    median,
    model_task,
    words,
    write,
)

FIRST, SECOND, THIRD = WEEKS[:3]


@pytest.fixture
def hub(tmp_path):
    """Cases and deaths are forecast as 100, in two states and three weeks. All were 90."""
    targets = ("cases", "deaths")
    hub = Hubverse(tmp_path / "hub", *(model_task(name, {"quantile": [0.5]}) for name in targets))
    pairs = [(name, place) for name in targets for place in ("01", "02")]
    for day in WEEKS[:3]:
        rows = [answer(name, "quantile", {0.5: 100}, 0, place, day)[0] for name, place in pairs]
        hub.submit("Team-A", rows)
    seen = [[day, place, 90, name] for day in WEEKS[:3] for name, place in pairs]
    hub.truth([*TRUTH, "target"], seen)
    return hub


@pytest.fixture
def file(tmp_path):
    return lambda header, *rows, name="mine.csv": write(tmp_path / name, header.split(), rows)


def scores(hub, **options):
    return scoring.score_forecasts(hub.root, **options)


def left(hub, **options):
    """The weeks and places that are scored, such as `0:01` for the first week in Alabama."""
    found = scores(hub, **options)
    days = found["target_end_date"].astype(str).map(WEEKS.index)
    return " ".join(sorted(days.astype(str) + ":" + found["location"].astype(str)))


@pytest.mark.parametrize(
    ("header", "row", "kept"),
    [
        ("date target_variable anomaly", [FIRST, "deaths", "x"], "0:01 0:02 1:01 1:02 2:01 2:02"),
        ("date outcome", [FIRST, "cases"], "1:01 1:02 2:01 2:02"),
        ("week_end geo_value", [FIRST, "ak"], "0:01 1:01 1:02 2:01 2:02"),
        ("date where", [FIRST, "Alaska"], "0:01 1:01 1:02 2:01 2:02"),
        ("date location location_name", [FIRST, "", "Alaska"], "0:01 1:01 1:02 2:01 2:02"),
        ("year week location", [2024, 2, "01"], "0:01 0:02 1:02 2:01 2:02"),
        ("start_date end_date", [later(FIRST, -3), later(SECOND, 2)], "2:01 2:02"),
        ("from to state", [SECOND, "", "AL"], "0:01 0:02 1:02 2:02"),
        ("date", [f"{SECOND} to {THIRD}"], "0:01 0:02"),
    ],
)
def test_exclusions_leave_out_just_what_they_name(hub, file, header, row, kept):
    assert left(hub, exclude=file(header, row)) == kept


def test_only_the_hubs_weekday_tells_day_from_month(hub, file):
    """3 February is a Saturday, and 2 March too. 10 February is one, and 2 October is not."""
    assert "2024-02-10" in words(scores(hub, exclude=file("date", ["10/2/2024"])))
    with pytest.raises(scoring.DataError, match="line 2: the date '2/3/2024' is ambiguous"):
        scores(hub, exclude=file("date", ["2/3/2024"]))


@pytest.mark.parametrize("column", ["model", "horizon", "county", "pathogen", "sex"])
def test_a_column_that_would_narrow_an_exclusion_is_refused_by_name(hub, file, column):
    with pytest.raises(scoring.DataError, match=f"the column {column} "):
        scores(hub, exclude=file(f"date location {column}", [FIRST, "01", "x"]))


def test_an_exclusion_is_not_widened_by_a_column_that_was_not_understood(hub, file):
    with pytest.raises(scoring.DataError, match="the column bundesland"):
        scores(hub, exclude=file("date Bundesland", [FIRST, "Bayern"]))
    with pytest.raises(scoring.DataError, match="the column drop"):
        scores(hub, exclude=file("date location drop", [FIRST, "01", "FALSE"]))
    assert left(hub, exclude=pd.DataFrame({"date": WEEKS[:2], "reason": "late"})) == "2:01 2:02"


def test_a_row_of_truth_on_another_weekday_is_named_though_nothing_is_missing(hub, file):
    rows = [[day, place, 1] for day in WEEKS[:3] for place in ("01", "02")]
    truth = file("date location value", *rows, [later(THIRD, 1), "01", 1])
    assert "Sunday (such as 2024-01-21)" in words(scores(hub, truth=truth))


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("date location", [FIRST, "Alsaka"], "unknown location 'Alsaka'"),
        ("date target", [FIRST, "csaes"], "no target 'csaes'"),
        ("date", [later(FIRST, 1)], "2024-01-07 (no task is dated so)"),
        ("date", ["2014-01-04"], "matched no selected task: 2014-01-04"),
        ("date location ticket", ["2014-01-04", "01", "T-1"], "not used: ticket"),
    ],
)
def test_an_exclusion_that_does_nothing_is_named(hub, file, header, row, said):
    found = scores(hub, exclude=file(header, row))
    assert len(found) == 6
    assert said in words(found)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("mmwr_year mmwr_week state value", [[2024, 1, "AL", 5], ["2024.0", "2.0", "AL", 6]]),
        (
            "date week_end state value",
            [[later(d, -6), d, "AL", 5 + n] for n, d in enumerate(WEEKS[:2])],
        ),
        ("iso_week location value", [["2024-W01", "01", 5], ["2024-W02", "01", 6]]),
        ("time_value geo_value value", [[202401, "al", "'5'"], [202402, "al", '="6"']]),
        ("date location value", [[FIRST, "'01", 5], [SECOND, "01", 6], ["Total", "All", 11]]),
        ("location date value", [["01", FIRST, 5], ["01", SECOND, 6], ["", "", 11]]),
        (
            "date location target_variable value",
            [[FIRST, "01", "cases", 5], [SECOND, "01", "cases", 6], [THIRD, "01", "deaths", 7]],
        ),
    ],
)
def test_truth_in_ordinary_forms(hub, file, header, rows):
    assert scores(hub, truth=file(header, *rows))["observed"].tolist() == [5, 6]


def test_iso_weeks_are_not_mmwr_weeks(tmp_path, file):
    """ISO week 1 of 2026 ends on 4 January, and MMWR week 1 on 10 January."""
    hub = cases_hub(tmp_path / "hub")
    for column, day in (("iso_week", "2026-01-03"), ("epiweek", "2026-01-10")):
        found = scoring.truth(hub.root, truth=file(f"{column} location value", [202601, "01", 1]))
        assert found["target_end_date"].astype(str).tolist() == [day]


def test_truth_of_several_signals_is_refused_and_a_stray_place_is_named(hub, file):
    rows = [FIRST, "01", 5, "flu"], [SECOND, "01", 6, "rsv"]
    with pytest.raises(scoring.DataError, match=r"the column signal \(flu, rsv\)"):
        scores(hub, truth=file("date location value signal", *rows))
    truth = file("date location value", [FIRST, "01", 5], [SECOND, "Albama", 6], [FIRST, "02", 1])
    assert "'Albama'" in words(scores(hub, truth=truth))


@pytest.mark.parametrize(("unit", "seen"), [("proportion", 0.0125), ("percentage", 1.25)])
def test_percentages_are_put_in_the_targets_unit(tmp_path, file, unit, seen):
    hub = cases_hub(tmp_path / "hub", target_units=unit)
    hub.submit("Team-A", median(1))
    truth = file("date location value", [FIRST, "01", "1.25%"])
    assert scores(hub, truth=truth)["observed"].tolist() == [seen]
    with pytest.raises(scoring.DataError, match=r"line 3: .* units are in doubt"):
        scores(hub, truth=file("date location value", [FIRST, "01", "1%"], [SECOND, "01", 2]))


def test_percentages_for_a_count_are_pointed_out(hub, file):
    found = scores(hub, truth=file("date location value", [FIRST, "01", "1.25%"]))
    assert found["observed"].tolist() == [1.25]
    assert "units are in doubt" in words(found)


def test_one_truth_file_never_answers_for_two_targets(hub, file, tmp_path):
    config = tmp_path / "config.yml"
    config.write_text(
        "targets: [{target_id: deaths, metrics: [wis]}, {target_id: cases, metrics: [wis]}]\n"
        "eval_sets: [{eval_set_name: all}]\n"
    )
    truth = file("date location value", [FIRST, "01", 5])
    with pytest.raises(scoring.DataError, match="both 'deaths' and 'cases'"):
        scoring.write_dashboard(hub.root, config, tmp_path / "site", truth=truth)


def test_a_version_of_the_afternoon_is_of_that_day(hub, file):
    rows = [FIRST, "01", 5, "2024-01-10T09:00:00Z"], [FIRST, "01", 6, "2024-01-17T16:00:00Z"]
    truth = file("date location value as_of", *rows)
    assert scores(hub, truth=truth, as_of="2024-01-17")["observed"].tolist() == [6]


def test_a_workbook_with_a_stray_cell_is_refused_at_once(hub, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(TRUTH)
    book.active["ZZ20000"] = "x"
    book.save(tmp_path / "mine.xlsx")
    with pytest.raises(scoring.DataError, match="row 20,000 and column 702"):
        scores(hub, truth=tmp_path / "mine.xlsx")


def wis(hub, add):
    return dict(scoring.leaderboard(hub.root, add=add)[["model_id", "wis"]].to_numpy())


@pytest.mark.parametrize("as_frame", [False, True])
def test_added_models_are_told_apart_by_any_column_that_names_them(hub, file, as_frame):
    header = " ".join(["team_abbr", "model_abbr", *HUBVERSE, *OUTPUT]).replace("location", "fips")
    path = file(header, ["Me", "near", *median(91)[0]], ["Me", "far", *median(190, SECOND)[0]])
    added = pd.read_csv(path) if as_frame else path
    assert wis(hub, added) == {"Team-A": 10, "Me-near": 1, "Me-far": 100}


def test_an_added_file_may_end_in_a_row_of_totals_and_keeps_its_line_numbers(hub, file):
    rows = [["Me", *median(91)[0]], ["Me", *median("x", SECOND)[0]], ["Total", *[""] * 7, 91]]
    board = scoring.leaderboard(hub.root, add=file(" ".join(["model", *HUBVERSE, *OUTPUT]), *rows))
    assert board["model_id"].tolist() == ["Me", "Team-A"]
    assert "mine.csv, line 3" in words(board)


def test_added_files_are_never_ranked_as_one_by_accident(hub, file, tmp_path):
    header = " ".join([*HUBVERSE, *OUTPUT])
    files = [file(header, *median(90 + n), name=f"runs/fit_0.{n}.csv") for n in (1, 5)]
    assert wis(hub, files) == {"Team-A": 10, "fit_0.1": 1, "fit_0.5": 5}
    with pytest.raises(scoring.UsageError, match="would both be the model runs"):
        wis(hub, tmp_path / "runs")


def test_weights_by_team_and_model_in_percent(hub, file):
    hub.submit("Team-B", median(200))
    rows = ["Team", "A", "75%"], ["Team", "B", "25%"], ["Total", "", "100%"]
    weights = file("team_abbr model_abbr weight", *rows)
    for given in (weights, pd.read_csv(weights)):
        made = scoring.ensemble(hub.root, method="mean", weights=given, end=FIRST, locations="01")
        assert made["value"].tolist() == [125]
    with pytest.raises(scoring.DataError, match="the column sex"):
        scoring.ensemble(hub.root, weights=file("model weight sex", ["Team-A", 1, "female"]))


def test_an_export_with_percent_signs_and_spreadsheet_dates(tmp_path, file):
    hub = cases_hub(tmp_path / "hub")
    hub.text("hubscore.toml", 'targets.cases.truth.nssp = { series = "flu" }')
    header = "week_end geography county percent_visits_influenza"
    ingest.pull("nssp", file=file(header, ["2/10/2024", "Alabama", "All", "1.25%"]))
    (row,) = ingest.weekly("nssp", hub.root).astype(str).to_numpy().tolist()
    assert row == ["cases", "01", "2024-02-10", "0.0125"]


def test_two_columns_of_values_must_agree(hub, file):
    header = "date location observation value"
    agreeing = file(header, [FIRST, "01", 5, "5.0"], [SECOND, "01", 6, "NA"])
    assert scores(hub, truth=agreeing)["observed"].tolist() == [5, 6]
    with pytest.raises(scoring.DataError, match="columns observation and value"):
        scores(hub, truth=file(header, [FIRST, "01", 5, 6], [SECOND, "01", 6, 5]))


def test_of_two_columns_of_dates_the_one_used_is_named(hub, file):
    header, note = "date target_end_date location value", "dated by the column target_end_date"
    assert note in words(scores(hub, truth=file(header, [SECOND, FIRST, "01", 5])))
    assert note not in words(scores(hub, truth=file(header, [FIRST, FIRST, "01", 5])))


@pytest.mark.parametrize("version", ["issue", "as_of"])
@pytest.mark.parametrize("issues", [(202402, 202403), ("2024-01-13", "2024-01-20")])
@pytest.mark.parametrize(("dating", "when"), [("date", "2024-01-06"), ("epiweek", 202401)])
def test_an_issue_is_a_version_from_its_last_day(hub, file, version, issues, dating, when):
    rows = [when, "al", 5, issues[0]], [when, "al", 6, issues[1]]
    truth = file(f"{dating} region value {version}", *rows)
    for as_of, known in (("2024-01-19", [5]), ("2024-01-20", [6])):
        assert scoring.truth(hub.root, truth=truth, as_of=as_of)["observation"].tolist() == known


def test_an_issue_in_words_is_a_remark(hub, file):
    truth = file("date location value issue", [FIRST, "01", 5, "a backlog"])
    assert scores(hub, truth=truth)["observed"].tolist() == [5]


@pytest.mark.parametrize(
    ("column", "cell", "said"),
    [("pathogen", "flu", "Every row has the pathogen 'flu'"), ("run", "a", "not used: run.")],
)
def test_the_command_names_an_added_column_that_was_not_used(hub, tmp_path, column, cell, said):
    plain = write(tmp_path / "mine.csv", HUBVERSE + OUTPUT, median(95))
    assert "mine.csv" not in words(scoring.leaderboard(hub.root, target="cases", add=plain))
    mine = write(plain, [*HUBVERSE, *OUTPUT, column], [[*median(95)[0], cell]])
    printed = run("score", "--hub", hub.root, "--target", "cases", "--add", mine)
    assert said in " ".join((printed.stdout + printed.stderr).split())


def test_a_misspelt_added_target_is_named(hub, tmp_path):
    rows = median(95) + answer("casse", "quantile", {0.5: 1}, day=SECOND, location="02")
    mine = pd.DataFrame(rows, columns=HUBVERSE + OUTPUT).assign(model_id="mine")
    notes = words(scoring.leaderboard(hub.root, target="cases", add=mine))
    assert "no target 'casse', which is that of 1 added forecast" in notes


def test_weights_name_a_column_that_they_do_not_use(hub, file):
    def ensemble(column):
        weights = file(f"model weight {column}", ["Team-A", 1, 0.5])
        return scoring.ensemble(hub.root, target="cases", weights=weights)

    assert "not used: skill." in words(ensemble("skill"))
    with pytest.raises(scoring.DataError, match="not by quantile"):
        ensemble("quantile")
