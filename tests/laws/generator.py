"""Simulated hubs, made from a seed. They are plain data; `layouts` writes them as files."""

import itertools
import math
import random
from dataclasses import dataclass, field
from datetime import date, timedelta

PLACES = {
    "states": {"01": "Alabama", "06": "California", "36": "New York", "US": "US"},
    "countries": {"US": "United States", "DE": "Germany", "NA": "Namibia", "NO": "Norway"},
    "regions": {"01": "Hokkaido", "03": "Iwate", "13": "Tokyo"},
    "cities": {"denver": "Denver, CO", "Georgia": "Georgia, VT", "são-paulo": "São Paulo"},
    "none": {},
}
FURTHER = {
    "age_group": ["0-17", "18-64"],
    "variant": ["alpha", "delta"],
    "setting": ["ward"],
    "assay": ["pcr"],
}
IDS = {
    "quantile": [0.05, 0.25, 0.5, 0.75, 0.95],
    "sample": ["s1", "s2", "s3", "s4"],
    "pmf": ["wk9", "wk10", "wk11"],
    "cdf": [60, 120, 240, 480],
    "median": [None],
    "mean": [None],
}
LEGACY_LEVELS = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
FLAWS = ("gaps", "broken", "incomplete", "negative", "unlinked")
TRAITS = {
    "geography": list(PLACES),
    "unit": ["week", "day", "month", "week", None],
    "further": [(), ("age_group",), (), ("variant",)],
    "output_type": [*IDS, "quantile"],
    "second_type": [None, "quantile", None, "sample"],
    "layout": ["hubverse"] * 7 + ["legacy"],
    "file_format": ["csv", "parquet", "both"],
    "round_column": ["reference_date", "reference_date", "origin_date"],
    "truth_form": ["oracle", "series", "snapshots"],
    "folder": ["model-output"] * 5 + ["data-processed", "forecasts/sent"],
    "flaws": [(), ("gaps",), ("gaps", "broken"), ("gaps", "incomplete"), FLAWS[:4], FLAWS[3:]],
    "rounds": [4],
}
LEGACY = {
    "geography": "states",
    "unit": "week",
    "further": (),
    "output_type": "quantile",
    "second_type": None,
    "file_format": "csv",
    "round_column": "reference_date",
    "truth_form": "oracle",
    "folder": "data-forecasts",
}
PLAIN = LEGACY | {"layout": "hubverse", "folder": "model-output", "flaws": ()}
FIRST_ROUND = date(2023, 1, 7)  # a Saturday


@dataclass
class Forecast:
    model: str
    task: dict
    """The hubverse task columns, with dates as ISO text."""
    values: dict
    """By level, sample name, category or threshold."""


@dataclass
class Hub:
    traits: dict
    targets: dict
    """The output type of each."""
    ids: dict
    """The levels, sample names, categories or thresholds of each output type."""
    models: list
    """The baseline first."""
    places: dict
    """The name of each location."""
    further: dict
    """The values of each further task column."""
    rounds: list
    horizons: list
    forecasts: list = field(default_factory=list)
    versions: dict = field(default_factory=dict)
    """For each date of publication, the observations by `observed_at`."""

    def __repr__(self):
        return f"Hub({self.traits})"

    @property
    def target(self):
        return next(iter(self.targets))

    @property
    def output_type(self):
        return self.targets[self.target]

    @property
    def baseline(self):
        return self.models[0]

    @property
    def series_columns(self):
        """The columns that tell one observed series of a target from another."""
        return ["location"] * bool(self.places) + list(self.further)

    @property
    def population(self):
        return {place: 200_000 * number for number, place in enumerate(self.places, 2)}

    def series(self):
        values = [list(self.places)] * bool(self.places) + list(self.further.values())
        return list(itertools.product(*values))

    def observed_at(self, task):
        """What names a task's observation: the target, the date and the series."""
        day = task.get("target_end_date", task["reference_date"])
        return (task["target"], day, *(task[column] for column in self.series_columns))

    def category(self, count):
        return self.ids["pmf"][(count > 100) + (count > 200)]


def later(day, steps, unit="day"):
    start = date.fromisoformat(str(day))
    if unit == "month":
        year, month = divmod(start.year * 12 + start.month - 1 + steps, 12)
        return str(start.replace(year, month + 1))
    return str(start + timedelta(steps * (1 if unit == "day" else 7)))


def traits_of(seed, fixed):
    """Each trait runs through all of its values, in a shuffled order, before one comes again."""
    traits = {}
    for name, values in TRAITS.items():
        cycle, position = divmod(seed, len(values))
        traits[name] = random.Random(f"{name} {cycle}").sample(values, len(values))[position]
    if any(fixed.get(name, value) != value for name, value in LEGACY.items()):
        traits["layout"] = "hubverse"
    traits |= fixed
    if traits["layout"] == "legacy":
        traits |= LEGACY
    if traits["output_type"] == "pmf":
        traits["truth_form"] = "oracle"  # no other file holds categories
    return traits


def generate(seed, names=None, **fixed):
    """A hub with the `fixed` traits, and the seed's for the rest. `names` changes names only."""
    traits, rng = traits_of(seed, fixed), random.Random(seed)
    is_legacy, unit = traits["layout"] == "legacy", traits["unit"]

    def named(name):
        return (names or {}).get(name, name)

    targets = {"wk inc flu hosp" if is_legacy else named("inc hosp"): traits["output_type"]}
    if traits["second_type"]:
        targets[named("inc death")] = traits["second_type"]
    baseline = "Flusight-baseline" if is_legacy else "Sim-baseline"
    first, spacing = (date(2023, 1, 1), unit) if unit == "month" else (FIRST_ROUND, "week")
    hub = Hub(
        traits=traits,
        targets=targets,
        ids=IDS | ({"quantile": LEGACY_LEVELS} if is_legacy else {}),
        models=[named(model) for model in (baseline, "Ash-one", "Ash-two", "Elm-one")],
        places={named(code): name for code, name in PLACES[traits["geography"]].items()},
        further={named(name): [named(v) for v in FURTHER[name]] for name in traits["further"]},
        rounds=[later(first, number, spacing) for number in range(traits["rounds"])],
        horizons=[] if unit is None else [1, 2] if is_legacy else [-1, 0, 1],
    )
    final = _final_counts(hub, rng)
    _publish(hub, final, rng)
    _forecast(hub, final, rng)
    _spoil(hub, rng)
    return hub


def plain(**changed):
    """A faultless weekly hub of states, for a test that varies one thing."""
    names = changed.pop("names", None)
    return generate(0, names, **PLAIN | changed)


def _final_counts(hub, rng):
    """A wave for each series. Beside states, the nation is their sum."""
    unit, counts = hub.traits["unit"], {}
    last = later(hub.rounds[-1], max(hub.horizons, default=0), unit)
    days = (later(hub.rounds[0], step, unit) for step in itertools.count(-7))
    days = list(itertools.takewhile(lambda day: day <= last, days))
    for target, series in itertools.product(hub.targets, hub.series()):
        size, shift = rng.uniform(80, 250), rng.uniform(0, 6)
        for step, day in enumerate(days):
            count = size * (1 + 0.5 * math.sin(shift + step / 2)) * rng.uniform(0.9, 1.1)
            if hub.traits["geography"] == "states" and series[0] == "US":
                states = (place for place in hub.places if place != "US")
                count = sum(counts[target, day, state, *series[1:]] for state in states)
            counts[target, day, *series] = round(count)
    return counts


def _publish(hub, final, rng):
    """A version before each deadline, too low at its end, and a last one that lacks a date."""
    days = sorted({key[1] for key in final})
    if "gaps" in hub.traits["flaws"]:
        hole = (hub.target, hub.rounds[1], *rng.choice(hub.series()))
        final = {key: count for key, count in final.items() if key != hole}
    if hub.traits["truth_form"] != "oracle":
        for published in (later(day, -4) for day in hub.rounds):
            newest = max(day for day in days if day <= published)
            hub.versions[published] = {
                key: round(count * 0.8) if key[1] == newest else count
                for key, count in final.items()
                if key[1] <= newest
            }
    published = later(days[-1], 40)
    hub.versions[published] = {key: count for key, count in final.items() if key[1] < days[-1]}


def _forecast(hub, final, rng):
    steps = hub.horizons or [None]
    for target, day, horizon, series in itertools.product(
        hub.targets, hub.rounds, steps, hub.series()
    ):
        task = {"reference_date": day, "target": target}
        if horizon is not None:
            end = later(day, horizon, hub.traits["unit"])
            task |= {"horizon": horizon, "target_end_date": end}
        task |= dict(zip(hub.series_columns, series, strict=True))
        kind = hub.targets[target]
        for model, noise in zip(hub.models, (0.5, 0.15, 0.25, 0.35), strict=True):
            centre = final[hub.observed_at(task)] * math.exp(rng.gauss(0, noise))
            values = _values(kind, len(hub.ids[kind]), centre, rng)
            hub.forecasts.append(
                Forecast(model, task, dict(zip(hub.ids[kind], values, strict=True)))
            )


def _values(kind, size, centre, rng):
    if kind == "pmf":
        cuts = [0, *sorted(rng.sample(range(1, 100), size - 1)), 100]
        return [(high - low) / 100 for low, high in itertools.pairwise(cuts)]
    if kind == "cdf":
        return [cut / 100 for cut in sorted(rng.sample(range(1, 100), size))]
    draws = [round(centre * rng.uniform(0.6, 1.4), 2) for _ in range(size)]
    return sorted(draws) if kind == "quantile" else draws


def _spoil(hub, rng):
    """Leave gaps, and make some forecasts faulty."""
    flaws = hub.traits["flaws"]

    def is_sent(forecast):
        day = forecast.task["reference_date"]
        if "unlinked" in flaws:  # two models that meet only each other
            return (forecast.model in hub.models[2:]) == (day == hub.rounds[0])
        if "gaps" in flaws:
            absent = [(hub.baseline, hub.rounds[0]), *((hub.models[3], d) for d in hub.rounds[2:])]
            return (forecast.model, day) not in absent and rng.random() > 0.07
        return True

    hub.forecasts = [forecast for forecast in hub.forecasts if is_sent(forecast)]
    for forecast in hub.forecasts:
        kind, values = hub.targets[forecast.task["target"]], forecast.values
        flaw, first = rng.choice(FLAWS * 3), next(iter(values))
        if flaw not in flaws:
            continue
        if flaw == "broken":
            # Quantiles and a cdf then fall, and probabilities sum to more than 1.
            values[first] = {"quantile": 99_999, "cdf": 1, "pmf": 1.5}.get(kind, math.inf)
        elif flaw == "incomplete" and kind in ("quantile", "cdf"):
            del values[first], values[max(values)]
        elif flaw == "negative" and kind not in ("pmf", "cdf"):
            values[first] = -3
