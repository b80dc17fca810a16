"""The score of one forecast, straight from its definition. Nothing here comes from the product."""

import math
from itertools import accumulate, pairwise, product
from statistics import fmean, median, pvariance

MAIN_METRIC = {
    "quantile": "wis",
    "sample": "crps",
    "pmf": "rps",
    "cdf": "rps",
    "median": "ae_point",
    "mean": "se_point",
}


def of_quantiles(quantiles, y):
    middle, levels = quantiles[0.5], sorted(quantiles)
    intervals = [
        (low, quantiles[low], quantiles[high])
        for low, high in zip(levels, reversed(levels), strict=True)
        if low < 0.5
    ]
    terms = len(intervals) + 0.5
    over = sum(max(low - y, 0) for _, low, _ in intervals) + max(middle - y, 0) / 2
    under = sum(max(y - high, 0) for _, _, high in intervals) + max(y - middle, 0) / 2
    bias = 0
    if y < middle:
        bias = 1 - 2 * max((level for level, q in quantiles.items() if q <= y), default=0)
    elif y > middle:
        bias = 1 - 2 * min((level for level, q in quantiles.items() if q >= y), default=1)
    return {
        "wis": fmean(2 * ((y < q) - level) * (q - y) for level, q in quantiles.items()),
        "dispersion": sum(level * (high - low) for level, low, high in intervals) / terms,
        "overprediction": over / terms,
        "underprediction": under / terms,
        "bias": bias,
        "ae_median": abs(middle - y),
    } | {
        f"interval_coverage_{round(100 - 200 * level)}": float(low <= y <= high)
        for level, low, high in intervals
        if level in (0.05, 0.25)
    }


def energy(paths, observed):
    """The energy score of sample paths. For paths of one step it is the CRPS."""
    spread = fmean(math.dist(one, other) for one, other in product(paths, repeat=2))
    return fmean(math.dist(path, observed) for path in paths) - spread / 2


def of_samples(samples, y):
    draws = list(samples.values())
    error, variance = (fmean(draws) - y) ** 2, pvariance(draws)
    return {
        "crps": energy([[x] for x in draws], [y]),
        "dispersion": energy([[x] for x in draws], [median(draws)]),
        "bias": 1 - 2 * fmean((x < y) + (x == y) / 2 for x in draws),
        "ae_median": abs(median(draws) - y),
        "se_mean": error,
        "dss": error / variance + math.log(variance),
    }


def of_categories(chances, category):
    """`chances` are in the order of their categories."""
    misses = [chance - (name == category) for name, chance in chances.items()]
    return {
        "rps": sum(miss**2 for miss in accumulate(misses)),
        "brier": sum(miss**2 for miss in misses),
        "log_score": min(-math.log(chances[category]), 10),
    }


def of_thresholds(cdf, y):
    chances = [high - low for low, high in pairwise([0, *cdf.values(), 1])]
    return of_categories(dict(enumerate(chances)), sum(threshold < y for threshold in cdf))


def of_point(point, y):
    return {"ae_point": abs(point[None] - y), "se_point": (point[None] - y) ** 2}


SCORERS = {
    "quantile": of_quantiles,
    "sample": of_samples,
    "pmf": of_categories,
    "cdf": of_thresholds,
    "median": of_point,
    "mean": of_point,
}
