"""Writing a simulated hub as the files that real hubs have."""

import json

import pandas as pd

from tests.laws.generator import later

DATES = ["reference_date", "origin_date", "target_end_date"]
LEGACY_METADATA = """team_name: Simulated
model_name: Simulated
model_abbr: {model}
model_contributors: Nobody
website_url: https://example.invalid
license: cc-by-4.0
team_model_designation: primary
methods: Simulated for a test.
"""


def save(path, content):
    """Write text, a dictionary as JSON, or a DataFrame as its suffix says."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, str | dict):
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    elif path.suffix == ".parquet":
        days = {name: pd.to_datetime(content[name]).dt.date for name in DATES if name in content}
        content.assign(**days).to_parquet(path, index=False)
    else:
        content.to_csv(path, index=False, na_rep="NA")
    return path


def forecast_rows(hub, forecasts):
    """The long hubverse form, with `model_id`."""
    return pd.DataFrame(
        {"model_id": forecast.model, **forecast.task}
        | {
            "output_type": hub.targets[forecast.task["target"]],
            "output_type_id": _output_type_id(hub, forecast, name),
            "value": float(value),
        }
        for forecast in forecasts
        for name, value in forecast.values.items()
    )


def _output_type_id(hub, forecast, name):
    if hub.targets[forecast.task["target"]] == "sample":  # a name ties one trajectory together
        series = hub.series().index(hub.observed_at(forecast.task)[2:])
        return f"{name}-{list(hub.targets).index(forecast.task['target'])}-{series}"
    is_text = {"sample", "pmf"} & set(hub.targets.values())
    return str(name) if is_text and name is not None else name


def truth_rows(hub, published=None):
    """One version of the observations, by default the newest."""
    counts = hub.versions[published or max(hub.versions)]
    columns = ["target", "target_end_date", *hub.series_columns, "observation"]
    return pd.DataFrame([(*key, count) for key, count in counts.items()], columns=columns)


def oracle_rows(hub):
    rows = []
    for row in truth_rows(hub).to_dict("records"):
        count, kind = row.pop("observation"), hub.targets[row["target"]]
        outcomes = {None: count}
        if kind == "pmf":
            outcomes = {name: int(name == hub.category(count)) for name in hub.ids[kind]}
        elif kind == "cdf":
            outcomes = {str(threshold): int(count <= threshold) for threshold in hub.ids[kind]}
        for name, value in outcomes.items():
            rows.append(row | {"output_type": kind, "output_type_id": name, "oracle_value": value})
    return pd.DataFrame(rows)


def write(hub, root):
    """Write the whole hub into the folder `root`, and return that."""
    is_legacy = hub.traits["layout"] == "legacy"
    write_submissions(hub, root, hub.forecasts)
    if hub.places:
        places = {"location": list(hub.places), "location_name": list(hub.places.values())}
        table = pd.DataFrame(places | {"population": list(hub.population.values())})
        save(root / ("data-locations" if is_legacy else "auxiliary-data") / "locations.csv", table)
    if is_legacy:
        truth = truth_rows(hub).set_axis(["target", "date", "location", "value"], axis=1)
        save(root / "data-truth/truth-Incident Hospitalizations.csv", truth.drop(columns="target"))
        for model in hub.models:
            path = root / hub.traits["folder"] / model / f"metadata-{model}.txt"
            save(path, LEGACY_METADATA.format(model=model))
        return root
    write_configuration(hub, root)
    write_truth(hub, root)
    for model in hub.models:
        save(root / f"model-metadata/{model}.yml", "designated_model: true\n")
    return root


def write_submissions(hub, root, forecasts):
    files = forecast_rows(hub, forecasts).groupby(["model_id", "reference_date"], sort=False)
    for number, ((model, day), rows) in enumerate(files):
        suffix, rows = hub.traits["file_format"], rows.drop(columns="model_id")
        if suffix == "both":
            suffix = ("csv", "parquet")[number % 2]
        if hub.traits["layout"] == "legacy":
            day = later(day, 2)
            rows = _in_legacy_form(rows, day)
        rows = rows.rename(columns={"reference_date": hub.traits["round_column"]})
        save(root / hub.traits["folder"] / model / f"{day}-{model}.{suffix}", rows)


def _in_legacy_form(rows, monday):
    rows = rows.assign(forecast_date=monday, target=rows["horizon"].astype(str))
    rows["target"] += " wk ahead inc flu hosp"
    rows = rows.rename(columns={"output_type": "type", "output_type_id": "quantile"})
    return rows.drop(columns=["reference_date", "horizon"])


def write_truth(hub, root):
    form = hub.traits["truth_form"]
    suffix = "parquet" if hub.traits["file_format"] == "parquet" else "csv"
    if form == "oracle":
        save(root / f"target-data/oracle-output.{suffix}", oracle_rows(hub))
    elif form == "series":
        versions = [truth_rows(hub, day).assign(as_of=day) for day in hub.versions]
        save(root / f"target-data/time-series.{suffix}", pd.concat(versions))
    else:
        save(root / "hubscore.toml", '[[truth]]\npattern = "target-data/snapshots/*"\n')
        for day in hub.versions:
            save(root / f"target-data/snapshots/{day}-counts.{suffix}", truth_rows(hub, day))


def write_configuration(hub, root):
    column = hub.traits["round_column"]
    entry = {
        "round_id_from_variable": True,
        "round_id": column,
        "model_tasks": [_model_task(hub, target) for target in hub.targets],
        "submissions_due": {"relative_to": column, "start": -6, "end": -3},
    }
    save(root / "hub-config/tasks.json", {"rounds": [entry]})
    admin = {"name": "Simulated hub", "file_format": ["csv", "parquet"], "timezone": "UTC"}
    save(root / "hub-config/admin.json", admin | {"model_output_dir": hub.traits["folder"]})


def _model_task(hub, target):
    unit, kind = hub.traits["unit"], hub.targets[target]
    task_ids = {hub.traits["round_column"]: hub.rounds, "target": [target]}
    if unit:
        ends = {later(day, horizon, unit) for day in hub.rounds for horizon in hub.horizons}
        task_ids |= {"horizon": hub.horizons, "target_end_date": sorted(ends)}
    task_ids |= ({"location": list(hub.places)} if hub.places else {}) | hub.further
    output = {"output_type_id": {"required": None if None in hub.ids[kind] else hub.ids[kind]}}
    if kind == "sample":
        size = len(hub.ids[kind])
        together = [name for name in task_ids if name not in ("horizon", "target_end_date")]
        sizes = {"min_samples_per_task": size, "max_samples_per_task": size}
        parameters = {"type": "character", "max_length": 20, "compound_taskid_set": together}
        output = {"output_type_id_params": parameters | sizes}
    output |= {"is_required": True, "value": {"type": "double", "minimum": 0}}
    about = {
        "target_id": target,
        "target_name": target,
        "target_keys": {"target": target},
        "target_units": "count",
        "target_type": "ordinal" if kind == "pmf" else "continuous",
        "is_step_ahead": bool(unit),
    }
    return {
        "task_ids": {name: {"required": None, "optional": v} for name, v in task_ids.items()},
        "output_type": {kind: output},
        "target_metadata": [about | ({"time_unit": unit} if unit else {})],
    }


def write_dashboard_config(hub, path, metric, by=()):
    """A dashboard of every target, on all tasks. JSON is YAML too."""
    targets = [
        {"target_id": target, "metrics": [metric[kind]], "relative_metrics": [metric[kind]]}
        | {"baseline": hub.baseline}
        | ({"disaggregate_by": list(by)} if by else {})
        for target, kind in hub.targets.items()
    ]
    return save(path, {"targets": targets, "eval_sets": [{"eval_set_name": "all"}]})
