"""Options that make sense for a simulated hub, drawn at random."""

from tests.laws.generator import later

OTHER_METRIC = {
    "quantile": "ae_median",
    "sample": "ae_median",
    "pmf": "brier",
    "cdf": "log_score",
    "median": "se_point",
    "mean": "ae_point",
}


def narrowings(hub, rng):
    """Options that choose among tasks, one to a dictionary."""
    choices = [{"start": hub.rounds[1]}, {"end": hub.rounds[2]}, {"last": 3}]
    if hub.places:
        choices.append({"locations": rng.sample(list(hub.places)[:3], 2)})
    if hub.horizons:
        choices.append({"horizons": [rng.choice(hub.horizons[-2:])]})
    for column, values in hub.further.items():
        one = [rng.choice(values)]
        choices.append({"age_groups": one} if column == "age_group" else {"where": {column: one}})
    return choices


def rankings(hub, rng, kind):
    """Options that say who is ranked, and how."""
    return [
        {"models": rng.sample(hub.models[1:], 2)},
        {"baseline": hub.models[1]},
        {"min_share": 0.6},
        {"rank_by": OTHER_METRIC[kind]},
        {"impute": rng.choice(["worst", "mean", "baseline"])},
    ]


def treatments(hub, rng, kind):
    """Options that widen the selection, or change the truth or the values."""
    choices = [{"locations": "all"}] * bool(hub.places) + [{"horizons": "all"}] * bool(hub.horizons)
    if kind not in ("pmf", "cdf"):
        choices.append({"scale": rng.choice(["log", "sqrt"] + ["per100k"] * bool(hub.places))})
    if kind == "quantile":
        choices += [{"round_quantiles": True}, {"partial_quantiles": True}]
    if len(hub.versions) > 1:
        choices.append({"as_of": later(hub.rounds[-1], -rng.choice([3, 4]))})
    return choices


def groupings(hub):
    columns = ["reference_date", *hub.series_columns, *["horizon"] * bool(hub.horizons)]
    return columns + ["phase"] * (hub.traits["unit"] == "week" and hub.output_type != "pmf")


def question(hub, rng):
    """A target, and an option of each sort."""
    target = rng.choice(list(hub.targets))
    kind = hub.targets[target]
    options = {"target": target} | rng.choice(treatments(hub, rng, kind) or [{}])
    return options | rng.choice(narrowings(hub, rng)) | rng.choice(rankings(hub, rng, kind))
