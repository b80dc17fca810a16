"""Law 8: each remedy that a message gives works, and no message says what is not so."""

import random
import re
import shutil

import pytest

import ingest
import scoring
from tests.laws import calls, reference
from tests.laws.answers import ask, assert_as_reference, flag
from tests.laws.cases import seeds, some_of
from tests.laws.generator import FLAWS, Forecast, generate, later, plain
from tests.laws.layouts import forecast_rows, save, truth_rows, write
from tests.laws.questions import question

ISO_DATE = r"\d{4}-\d\d-\d\d"


def _partial_quantiles(hub, board, words):
    counts = board(partial_quantiles=True).attrs["counts"]
    assert not counts.get("incomplete") and board().attrs["counts"]["incomplete"]


def _min_share(hub, board, words):
    cut = float(re.search(r"--min-share ([\d.]+\d)", words)[1])
    named = {model for model in hub.models if model in words}
    named -= {hub.baseline} if "all but the baseline" in words else set()
    assert named and not named & set(board(min_share=cut)["model_id"]), words


def _baseline(hub, board, words):
    ranked = board()["model_id"][0]
    for model in [ranked, *re.findall(r"--baseline (hubscore-flat)", words)]:
        assert board(baseline=model).filter(like="scaled_relative_skill").notna().any(axis=None)


def _problems(hub, board, words):
    assert len(ingest.problems())


def _other_targets(hub, board, words):
    others = [target for target in hub.targets if target in words]
    assert others, words
    for target in others:
        assert len(board(target=target, output_type=hub.targets[target], rank_by=None, as_of=None))


def _scale(hub, board, words):
    for scale in re.findall(r"--scale (log|sqrt|per100k)", words):
        assert len(board(scale=scale))


REMEDIES = {
    "--partial-quantiles": _partial_quantiles,
    "--min-share": _min_share,
    "--baseline": _baseline,
    "--problems": _problems,
    "--target": _other_targets,
    "--output-type": _other_targets,
    "--scale": _scale,
}


def follow_the_notes(hub, root, **options):
    """Try what each note advises. A flag that was not given is advice, and needs a remedy here."""

    def board(**changed):
        return scoring.leaderboard(root, **options | changed)

    result = board()
    given = {flag(name) for name in options} - {"--min-share"}
    for note in result.attrs["notes"]:
        for advised in set(re.findall(r"--[a-z][a-z-]+", note)) - given:
            if "twice" not in note:  # tried below
                assert advised in REMEDIES, f"No test follows this advice: {note}"
                REMEDIES[advised](hub, board, note)
    return result


@pytest.mark.parametrize("seed", seeds(2, 6))
def test_the_notes_of_a_leaderboard(seed, tmp_path):
    hub = generate(seed + 1000, flaws=FLAWS[:4] if seed % 2 else ("gaps",))
    options = question(hub, random.Random(seed))
    board = follow_the_notes(hub, write(hub, tmp_path / "hub"), **options)
    counts, words = board.attrs["counts"], " ".join(board.attrs["notes"])
    assert counts["scored"] == board["n"].sum()
    assert sum(counts.values()) == len(reference.sent(hub, options)), (hub, options, counts)
    has_total = hub.traits["geography"] == "states" and options.get("locations") == "all"
    assert ("twice" in words) == has_total, (hub, options, words)


@pytest.mark.parametrize(
    "kind", some_of(["quantile", "sample", "pmf", "cdf", "mean", "oracle", "undated"], 2, 5)
)
def test_the_advice_to_a_hub_without_a_baseline(kind, tmp_path):
    traits = {"oracle": {"truth_form": "oracle"}, "undated": {"unit": None}}
    traits = {"truth_form": "series"} | traits.get(kind, {"output_type": kind})
    hub = plain(names={"Sim-baseline": "Sim-naive"}, **traits)
    assert "--baseline" in " ".join(
        follow_the_notes(hub, write(hub, tmp_path / "hub")).attrs["notes"]
    )


def test_the_advice_on_a_baseline_with_few_tasks(tmp_path):
    hub = plain()
    hub.forecasts = [
        f
        for f in hub.forecasts
        if f.model != hub.baseline or f.task["reference_date"] == hub.rounds[0]
    ]
    assert len(follow_the_notes(hub, write(hub, tmp_path / "hub"))) == len(hub.models)


@pytest.mark.parametrize("form", ["file", "frame"])
def test_the_advice_on_added_rows_that_are_faulty(form, tmp_path):
    hub = plain(rounds=2)
    rows = forecast_rows(hub, [Forecast("Me-own", f.task, f.values) for f in hub.forecasts[5::4]])
    rows.loc[(rows["horizon"] == 0) & (rows["location"] == "06"), "value"] = float("inf")
    added = rows if form == "frame" else save(tmp_path / "own.csv", rows)
    assert follow_the_notes(hub, write(hub, tmp_path / "hub"), add=added).attrs["counts"][
        "set aside"
    ]


def with_a_total(column):
    """A hub in which one value of a column, `whole`, is the sum of the others."""
    traits = {"geography": "cities"} if column == "location" else {"further": (column,)}
    hub = plain(rounds=6, **traits)
    parts = hub.places if column == "location" else hub.further[column]
    first, at = next(iter(parts)), 2 + hub.series_columns.index(column)
    for counts in hub.versions.values():
        for key, count in list(counts.items()):
            whole = (*key[:at], "whole", *key[at + 1 :])
            counts[whole] = counts.get(whole, 0) + count
    hub.forecasts += [
        Forecast(f.model, f.task | {column: "whole"}, f.values)
        for f in hub.forecasts
        if f.task[column] == first
    ]
    others = list(parts)
    if column == "location":
        hub.places["whole"] = "Whole"
    else:
        parts.append("whole")
    return hub, others


@pytest.mark.parametrize("column", some_of(["location", "age_group", "variant"], 2, 1))
def test_counting_twice_is_told_when_a_mean_takes_both_and_only_then(column, tmp_path):
    hub, parts = with_a_total(column)
    root = write(hub, tmp_path / "hub")
    told = ask(scoring.leaderboard, root).words
    assert "twice" in told and "whole" in told
    for options in ({"where": {column: parts}}, {"where": {column: "whole"}}, {"by": column}):
        assert "twice" not in ask(scoring.leaderboard, root, **options).words, options
    if "`totals`" in told:
        profile = save(tmp_path / "profile.toml", 'totals = ["whole"]\n')
        expected = reference.leaderboard(hub, where={column: parts})
        assert_as_reference(scoring.leaderboard(root, profile=profile), expected)


def test_a_dashboard_that_keeps_a_total_apart_is_not_told_that_it_counts_twice(tmp_path):
    hub = plain()
    sets = [
        {"eval_set_name": name, "task_filters": {"location": places}}
        for name, places in (("states", ["01", "06", "36"]), ("nation", ["US"]))
    ]
    config = {"targets": [{"target_id": hub.target, "metrics": ["wis"]}], "eval_sets": sets}
    paths = write(hub, tmp_path / "hub"), save(tmp_path / "config.yml", config), tmp_path / "site"
    answer = ask(scoring.write_dashboard, *paths)
    assert not answer.is_refusal and "twice" not in answer.words


@pytest.mark.parametrize("scale", ["natural", "log"])
def test_a_negative_observation_is_called_scored_only_if_it_was(scale, tmp_path):
    hub = plain()
    hub.versions[max(hub.versions)][hub.target, hub.rounds[0], "06"] = -5
    root = write(hub, tmp_path / "hub")
    answer = ask(scoring.score_forecasts, root, scale=scale)
    is_scored = len(answer.result) == len(reference.score_forecasts(hub))
    assert bool(re.search(r"observations? w(as|ere) scored", answer.words)) == is_scored
    if "--exclude" in answer.words:
        listed = save(tmp_path / "odd.csv", f"date,location\n{hub.rounds[0]},06\n")
        assert (
            "egative" not in ask(scoring.score_forecasts, root, scale=scale, exclude=listed).words
        )


def _no_submissions(hub, root):
    shutil.rmtree(root / "model-output")
    save(root / "model-output/README.md", "Forecasts go here.\n")


def _no_truth(hub, root):
    shutil.rmtree(root / "target-data")


def _truth_ends_before(hub, root):
    rows = truth_rows(hub)
    _no_truth(hub, root)
    save(root / "target-data/time-series.csv", rows[rows["target_end_date"] < hub.rounds[0]])


@pytest.mark.parametrize("spoil", [_no_submissions, _no_truth, _truth_ends_before])
def test_a_refusal_blames_no_option_that_was_not_given(spoil, tmp_path):
    hub = plain(rounds=2)
    spoil(hub, root := write(hub, tmp_path / "hub"))
    answer = ask(scoring.leaderboard, root)
    assert answer.is_refusal
    assert not re.search(r"--(from|to|season|last|as-of|locations|models)\b", answer.words)


@pytest.mark.parametrize("newest", [0, 1])
def test_a_round_that_is_offered_can_be_scored(newest, tmp_path):
    """Only the last round forecasts its own week, and the truth ends at an earlier one."""
    hub = plain()
    hub.forecasts = [
        forecast
        for forecast in hub.forecasts
        if forecast.task["horizon"] == 1 or forecast.task["reference_date"] == hub.rounds[-1]
    ]
    known = reference.known(hub).items()
    hub.versions = {"2024-01-01": {key: n for key, n in known if key[1] <= hub.rounds[newest]}}
    root = write(hub, tmp_path / "hub")
    answer = ask(scoring.leaderboard, root, **{"last": 1} if newest else {})
    assert answer.is_refusal
    for day in re.findall(rf"(?:can be scored is|--to) ({ISO_DATE})", answer.words):
        assert len(scoring.leaderboard(root, start=day, end=day))


@pytest.mark.parametrize("seed", seeds(2, 3))
def test_a_truth_file_with_the_advised_columns_is_enough(seed, tmp_path):
    hub = generate(seed, layout="hubverse", output_type="quantile", second_type=None, flaws=())
    _no_truth(hub, root := write(hub, tmp_path / "hub"))
    words = ask(scoring.leaderboard, root).words
    assert "--truth" in words
    rows = truth_rows(hub).assign(reference_date=lambda rows: rows["target_end_date"])
    advice = words[words.index("--truth") :].split(". ")[0]
    columns = [name for name in rows if re.search(rf"\b{name}\b", advice)]
    assert ("location" in columns) == bool(hub.places), words
    board = scoring.leaderboard(root, truth=save(tmp_path / "truth.csv", rows[columns]))
    assert_as_reference(board, reference.leaderboard(hub), context=words)


def test_the_profile_that_inspect_offers_finds_the_truth(tmp_path):
    hub = plain()
    _no_truth(hub, root := write(hub, tmp_path / "hub"))
    for name in ("first", "second"):
        save(root / f"target-data/{name}/counts.csv", truth_rows(hub))
    assert "ingest inspect" in ask(scoring.leaderboard, root).words
    profile = save(tmp_path / "profile.toml", ingest.inspect(root).attrs["profile"])
    assert_as_reference(scoring.leaderboard(root, profile=profile), reference.leaderboard(hub))


def test_weeks_of_another_weekday_meet_once_they_are_dated_as_advised(tmp_path):
    hub = plain()
    root, rows = write(hub, tmp_path / "hub"), truth_rows(hub)
    sundays = rows.assign(target_end_date=[later(day, 1) for day in rows["target_end_date"]])
    assert "Saturday" in ask(scoring.leaderboard, root, truth=sundays).words
    assert_as_reference(scoring.leaderboard(root, truth=rows), reference.leaderboard(hub))


def test_an_as_of_that_is_too_early_leads_to_one_that_works(tmp_path):
    hub = plain(truth_form="series")
    root = write(hub, tmp_path / "hub")
    words = ask(scoring.truth, root, as_of="2020-01-01").words
    offered = set(re.findall(ISO_DATE, words)) - {"2020-01-01"}
    assert offered and offered <= set(hub.versions), words
    assert len(scoring.truth(root, as_of=min(offered)))


def _offered(words):
    return re.search(r"Choose from: (.*?)\.(?: |$)", words)[1].split(", ")


CHOICES = ["target", "output_type", "locations", "models", "baseline", "rank_by", "by", "impute"]


@pytest.mark.parametrize("option", some_of([*CHOICES, "scale"], 2, 7))
def test_each_choice_that_a_refusal_offers_is_taken(option, tmp_path):
    hub = plain(geography="countries", second_type="mean", rounds=2)
    root = write(hub, tmp_path / "hub")
    typed = "GA" if option == "locations" else "nonesuch"  # also a state, in another hub
    answer = ask(scoring.leaderboard, root, **{option: typed})
    assert answer.is_refusal and typed in answer.words
    for choice in _offered(answer.words):
        taken = ask(scoring.leaderboard, root, **{option: choice})
        if taken.is_refusal and option == "output_type":  # a real type, which this target lacks
            taken = ask(scoring.leaderboard, root, output_type=_offered(taken.words)[0])
        assert not taken.is_refusal, f"{choice}: {taken.words}"


@pytest.mark.parametrize("call", some_of(calls.CALLS.keys() - {"outcomes"}, 1, 4))
def test_every_call_quotes_an_unknown_target(call, tmp_path):
    hub = plain(rounds=1)
    answer = ask(calls.CALLS[call], hub, write(hub, tmp_path / "hub"), target="inc hops")
    assert answer.is_refusal and ("inc hops" in answer.words or "--target" in answer.words)


@pytest.mark.slow
def test_numbered_regions_are_not_given_the_names_of_states(tmp_path):
    root = write(plain(geography="regions", rounds=2), tmp_path / "hub")
    (root / "auxiliary-data/locations.csv").unlink()
    figure = scoring.plot("fans", root)
    titles = [axes.get_title(side) for axes in figure.axes for side in ("left", "center")]
    assert any(titles) and not re.search("Alabama|Georgia", " ".join(titles))
