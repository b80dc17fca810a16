"""A plain, slow leaderboard of a simulated hub, by the rules in docs/scores.md.

It takes the options of `scoring.leaderboard`, and shares no code with the product.
"""

import math
from collections import Counter, defaultdict
from statistics import fmean, geometric_mean

from tests.laws.formulas import MAIN_METRIC, SCORERS, energy

NOT_IMPUTED = ("bias", "interval_coverage_50", "interval_coverage_90")


def known(hub, as_of=None):
    """Each observation, from the newest version that had come out."""
    counts = {}
    for published in sorted(hub.versions):
        if as_of is None or published <= as_of:
            counts |= hub.versions[published]
    return counts


def is_sound(kind, values):
    numbers = list(values.values())
    if kind in ("quantile", "cdf"):
        return numbers == sorted(numbers)
    return abs(sum(numbers) - 1) < 0.01 if kind == "pmf" else math.inf not in numbers


def sent(hub, options):
    """Every forecast of the target and rounds that the options ask for."""
    rounds = [d for d in hub.rounds if options.get("start", d) <= d <= options.get("end", d)]
    return [
        forecast
        for forecast in hub.forecasts
        if forecast.task["target"] == options.get("target", hub.target)
        and forecast.task["reference_date"] in rounds[-options.get("last", 0) :]
    ]


def selected(hub, options):
    """The sound, whole forecasts of the tasks that the options ask for."""
    kind = hub.targets[options.get("target", hub.target)]
    usual = [place for place in hub.places if (place, hub.traits["geography"]) != ("US", "states")]
    wanted = {
        "location": options.get("locations", usual),
        "horizon": options.get("horizons", [step for step in hub.horizons if step >= 0]),
        "age_group": options.get("age_groups", "all"),
    } | options.get("where", {})
    return [
        forecast
        for forecast in sent(hub, options)
        if all(
            wanted.get(column, "all") == "all" or value in wanted[column]
            for column, value in forecast.task.items()
        )
        and is_sound(kind, forecast.values)
        and (len(forecast.values) == len(hub.ids[kind]) or options.get("partial_quantiles"))
    ]


def _on_scale(value, scale, population):
    if scale == "per100k":
        return value / population * 100_000
    if scale in ("log", "sqrt"):
        return {"log": math.log1p, "sqrt": math.sqrt}[scale](max(value, 0))
    return value


def _outward(level, value):
    return round(value) if level == 0.5 else math.floor(value) if level < 0.5 else math.ceil(value)


def score_forecasts(hub, **options):
    """A dictionary for each scored forecast: its `model`, `task`, `observed` and `scores`."""
    counts, rows = known(hub, options.get("as_of")), []
    for forecast in selected(hub, options):
        kind, values = hub.targets[forecast.task["target"]], forecast.values
        if (observed := counts.get(hub.observed_at(forecast.task))) is None:
            continue
        if options.get("round_quantiles") and kind == "quantile":
            values = {level: _outward(level, value) for level, value in values.items()}
        if kind == "pmf":
            observed = hub.category(observed)
        elif kind != "cdf":
            scale = options.get("scale"), hub.population.get(forecast.task.get("location"))
            values = {name: _on_scale(value, *scale) for name, value in values.items()}
            observed = _on_scale(observed, *scale)
        row = {"model": forecast.model, "task": forecast.task, "observed": observed}
        rows.append(row | {"values": values, "scores": SCORERS[kind](values, observed)})
    return rows


def _key(task, without=()):
    return tuple(value for column, value in task.items() if column not in without)


def scores_of(rows, metric):
    """By model and task."""
    scores = defaultdict(dict)
    for row in rows:
        if metric in row["scores"]:
            scores[row["model"]][_key(row["task"])] = row["scores"][metric]
    return scores


def energy_scores(rows):
    """By model and trajectory, for those that have every scored horizon."""
    steps, horizons, scores = defaultdict(list), defaultdict(set), defaultdict(dict)
    for row in rows:
        trajectory = _key(row["task"], without=("horizon", "target_end_date"))
        steps[row["model"], trajectory].append(row)
        horizons[trajectory].add(row["task"]["horizon"])
    for (model, trajectory), own in steps.items():
        if len(own) == len(horizons[trajectory]):
            paths = list(zip(*(row["values"].values() for row in own), strict=True))
            scores[model][trajectory] = energy(paths, [row["observed"] for row in own])
    return scores


def phase(hub, task, counts):
    target, _, *series = hub.observed_at(task)
    before = [
        count
        for (name, day, *place), count in sorted(counts.items())
        if (name, place) == (target, series) and day < task["reference_date"]
    ]
    growth = sum(before[-2:]) / sum(before[-4:-2])
    return "rising" if growth >= 1.2 else "falling" if growth <= 1 / 1.2 else "steady"


def relative_skill(scores, baseline):
    """From scores by model and task: each model's skill, and that skill scaled."""
    ratios = {model: {model: 1} for model in scores}
    for model, own in scores.items():
        for rival, theirs in scores.items():
            if rival != model and (shared := own.keys() & theirs.keys()):
                ratios[model][rival] = sum(map(own.get, shared)) / sum(map(theirs.get, shared))
    skill = {model: geometric_mean(each.values()) for model, each in ratios.items()}
    linked = {baseline} & set(scores)
    for _ in scores:
        linked |= {rival for model in linked for rival in ratios[model]}
    return skill, {m: skill[m] / skill[baseline] if m in linked else math.nan for m in scores}


def _imputed(scores, method, baseline):
    filled = {model: dict(own) for model, own in scores.items()}
    for task in {task for own in scores.values() for task in own}:
        given = {model: own[task] for model, own in scores.items() if task in own}
        stand_in = {"worst": max(given.values()), "mean": fmean(given.values())}
        stand_in["baseline"] = given.get(baseline)
        if stand_in[method] is not None:
            for own in filled.values():
                own.setdefault(task, stand_in[method])
    return filled


def ranked_models(hub, rows, options):
    """The share of the scored tasks that each ranked model answered."""
    tasks = len({_key(row["task"]) for row in rows})
    shares = {model: sum(row["model"] == model for row in rows) / tasks for model in hub.models}
    is_cut = hub.traits["layout"] == "legacy" and "models" not in options
    cut = options.get("min_share", 0.75 if is_cut else 0)
    baseline, named = options.get("baseline", hub.baseline), options.get("models", hub.models)
    return {
        model: share
        for model, share in shares.items()
        if share and (model == baseline or (model in named and share >= cut))
    }


def leaderboard(hub, by=None, **options):
    """The columns of each row, by group and model. Without `by`, the one group is None."""
    rows = score_forecasts(hub, **options)
    shares, groups = ranked_models(hub, rows, options), defaultdict(list)
    counts = known(hub, options.get("as_of"))
    for row in rows:
        if row["model"] in shares:
            is_derived = by == "phase" and by not in hub.further
            group = phase(hub, row["task"], counts) if is_derived else row["task"].get(by)
            groups[group].append(row)
    kind, board = hub.targets[options.get("target", hub.target)], {}
    for group, own in groups.items():
        for model, columns in _rank(hub, own, kind, options).items():
            board[group, model] = columns | ({} if by else {"share": shares[model]})
    horizons = {row["task"].get("horizon") for row in rows}
    if kind == "sample" and len(horizons) > 1 and not by:
        for model, own in energy_scores(rows).items():
            if model in shares and "impute" not in options:
                board[None, model]["energy_score"] = fmean(own.values())
    return board


def _rank(hub, rows, kind, options):
    baseline, method = options.get("baseline", hub.baseline), options.get("impute")
    ranked_by = options.get("rank_by", MAIN_METRIC[kind])
    board = {model: {"n": n} for model, n in Counter(row["model"] for row in rows).items()}
    for metric in {metric for row in rows for metric in row["scores"]}:
        scores = scores_of(rows, metric)
        if method and metric not in NOT_IMPUTED:
            if metric != ranked_by:
                continue
            scores = _imputed(scores, method, baseline)
        for model, own in scores.items():
            board[model][metric] = fmean(own.values())
        if metric == ranked_by:
            skill, scaled = relative_skill(scores, baseline)
            for model in scores:
                board[model][f"{metric}_relative_skill"] = skill[model]
                board[model][f"{metric}_scaled_relative_skill"] = scaled[model]
    return board
