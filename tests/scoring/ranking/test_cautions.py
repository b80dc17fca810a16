"""Notes that change how a ranking is read. The numbers are made up."""

import scoring
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, cases_hub, median, model_task

PLACES = ("01", "02")


def test_models_in_other_units_are_named_and_merely_bad_ones_are_not(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.truth(TRUTH, [[day, place, 100] for day in WEEKS for place in PLACES])
    values = {"Tiny": 1, "Huge": 10_000, "Double": 200, "Fifth": 20, "Fivefold": 500}
    for model, value in values.items():
        for day in WEEKS[:5]:
            hub.submit(f"Team-{model}", [median(value, day, place)[0] for place in PLACES])
    small, large = (n for n in scoring.leaderboard(hub.root).attrs["notes"] if "units" in n)
    assert "of Team-Tiny misses by about the whole" in small
    assert "of Team-Huge misses by over 30 times" in large


def test_a_default_type_that_leaves_out_most_models_is_said_first(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5], "mean": {}}))
    hub.truth(TRUTH, [[WEEKS[0], "01", 10]])
    hub.submit("Team-A", median(1))
    for value, model in enumerate(("Team-B", "Team-C")):
        hub.submit(model, answer("cases", "mean", {"NA": value}))
    notes = scoring.leaderboard(hub.root).attrs["notes"]
    assert "--output-type mean takes in 2 of those 2" in notes[1]  # after the count of forecasts
    assert set(scoring.leaderboard(hub.root, output_type="mean")["model_id"]) >= {
        "Team-B",
        "Team-C",
    }
    chosen = scoring.leaderboard(hub.root, output_type="quantile").attrs["notes"]
    assert "most of the models" not in " ".join(chosen)
