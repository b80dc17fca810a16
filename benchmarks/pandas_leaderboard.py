"""Season 2022's leaderboard in plain pandas, as a Python user would write it.

Usage: pandas_leaderboard.py HUB. It checks nothing, and relies on this season's files being tidy.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

hub = Path(sys.argv[1])
task = ["forecast_date", "target_end_date", "location"]

rows = pd.concat(
    pd.read_csv(path, dtype={"location": str}).assign(model_id=path.parent.name)
    for path in hub.glob("data-forecasts/*/*.csv")
    if "2022-10-17" <= path.name[:10] <= "2023-05-15"
)
rows = rows[(rows["type"] == "quantile") & ~rows["location"].isin(["US", "78"])]
truth = pd.read_csv(hub / "data-truth/truth-Incident Hospitalizations.csv", dtype={"location": str})
truth = truth.rename(columns={"date": "target_end_date", "value": "y"})
rows = rows.dropna(subset="value").merge(truth[["target_end_date", "location", "y"]])

level, q, y = rows["quantile"].round(3), rows["value"], rows["y"]
rows["loss"] = 2 * ((y < q) - level) * (q - y)
rows["ae_median"] = (y - q).abs().where(level == 0.5)
for width, (low, high) in {50: (0.25, 0.75), 95: (0.025, 0.975)}.items():
    rows[f"holds_{width}"] = ~(((level == low) & (y < q)) | ((level == high) & (y > q)))
scores = rows.groupby(["model_id", *task]).agg(
    levels=("loss", "size"),
    wis=("loss", "mean"),
    ae_median=("ae_median", "max"),
    interval_coverage_50=("holds_50", "min"),
    interval_coverage_95=("holds_95", "min"),
)
scores = scores[scores.pop("levels") == 23]

wis = scores["wis"].unstack("model_id")
wis = wis.loc[:, wis.notna().mean() >= 0.75]
skill = {}
for model in wis:
    ratios = [
        wis[model][wis[other].notna()].sum() / wis[other][wis[model].notna()].sum() for other in wis
    ]
    skill[model] = np.exp(np.log(ratios).mean())

board = scores.groupby("model_id").mean().loc[list(skill)]
board["wis_scaled_relative_skill"] = pd.Series(skill) / skill["Flusight-baseline"]
board.sort_values("wis_scaled_relative_skill").to_csv(sys.stdout)
