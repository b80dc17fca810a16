"""Small hubs with made-up numbers, written as the hubs' guides describe."""

import csv
import json
from datetime import date, timedelta

import duckdb

LEVELS = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
LEGACY = ["forecast_date", "target", "target_end_date", "location", "type", "quantile", "value"]
HUBVERSE = ["reference_date", "target", "horizon", "target_end_date", "location"]
OUTPUT = ["output_type", "output_type_id", "value"]
WEEKS = [str(date(2024, 1, 6) + timedelta(weeks=n)) for n in range(8)]
TRUTH = ["target_end_date", "location", "observation"]
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
METADATA = """team_name: Team
model_name: Model
model_abbr: {model}
model_contributors: The team
license: cc-by-4.0
team_model_designation: {designation}
methods: Made up for a test.
"""


def later(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def write(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    return path


def to_parquet(path, name, select="*", options=""):
    target = path.with_name(name)
    source = f"read_csv('{path}', types = {{'location': 'VARCHAR'}})"
    duckdb.execute(f"COPY (SELECT {select} FROM {source}) TO '{target}' (FORMAT parquet{options})")
    path.unlink()
    return target


def edit(path, old, new, count=1):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, count), "utf-8")
    return path


def flat(monday, value, location="01", horizon=1, target="inc flu hosp", levels=LEVELS):
    """A legacy forecast with one value at every level, whose WIS is just |value - observed|."""
    task = [monday, f"{horizon} wk ahead {target}", later(monday, 7 * horizon - 2), location]
    return [[*task, "quantile", level, value] for level in levels]


class LegacyHub:
    """FluSight's first layout. 100 admissions are observed everywhere, every week."""

    folder = "data-forecasts"

    def __init__(self, root):
        self.root = root
        (root / self.folder).mkdir(parents=True)
        places = [["US", 3e8], ["01", 5e6], ["02", 7e5], ["06", 4e7], ["78", 1e5], ["01003", 2e5]]
        write(root / "data-locations/locations.csv", ["location", "population"], places)
        self.write_truth()

    def write_truth(self):
        weeks = [later("2022-01-01", 7 * week) for week in range(80)]
        self.truth(
            [[week, place, 100] for week in weeks for place in ("US", "01", "02", "06", "78")]
        )

    def truth(self, rows, name="Incident Hospitalizations"):
        return write(
            self.root / f"data-truth/truth-{name}.csv", ["date", "location", "value"], rows
        )

    def submit(self, model, rows, day=None, designation="primary"):
        folder = self.root / self.folder / model
        path = write(folder / f"{day or rows[0][0]}-{model}.csv", LEGACY, rows)
        metadata = METADATA.format(model=model, designation=designation)
        (folder / f"metadata-{model}.txt").write_text(metadata, "utf-8")
        return path

    def with_two_models(self, monday="2023-01-09"):
        """The baseline is off by 20 and Team-A by 5, in two states."""
        for model, value in (("Flusight-baseline", 120), ("Team-A", 105)):
            self.path = self.submit(model, flat(monday, value) + flat(monday, value, "02"))
        return self


class CovidHub(LegacyHub):
    """Each day has 10 deaths, 100 cases and 5 admissions, everywhere."""

    folder = "data-processed"

    def write_truth(self):
        days = [later("2021-04-25", day) for day in range(35)]
        for name, value in (("Deaths", 10), ("Cases", 100), ("Hospitalizations", 5)):
            rows = [[day, place, value] for day in days for place in ("US", "01", "01003")]
            self.truth(rows, f"Incident {name}")
        self.truth([[day, "01", 10 * n] for n, day in enumerate(days, 1)], "Cumulative Deaths")


def model_task(target, outputs, tasks=None, **metadata):
    """An entry of tasks.json. `outputs` maps each output type to its ids, or to its settings."""
    rounds = [later("2024-01-06", 7 * week) for week in range(8)]
    tasks = tasks or {
        "reference_date": rounds,
        "target": [target],
        "horizon": [0, 1, 2],
        "target_end_date": [later(rounds[0], 7 * week) for week in range(10)],
        "location": ["US", "01", "02"],
    }
    described = {"target_id": target, "target_keys": {"target": target}, "time_unit": "week"}
    return {
        "task_ids": {
            name: {"required": None, "optional": values} for name, values in tasks.items()
        },
        "output_type": {
            kind: ids
            if isinstance(ids, dict)
            else {"output_type_id": {"required": ids}, "is_required": False}
            for kind, ids in outputs.items()
        },
        "target_metadata": [described | {"target_units": "count"} | metadata],
    }


class Hubverse:
    def __init__(self, root, *model_tasks, name="A test hub", round_id="reference_date"):
        self.root = root
        self.columns = list(dict.fromkeys(c for task in model_tasks for c in task["task_ids"]))
        due = {"relative_to": round_id, "start": -6, "end": -3}
        rounds = [{"round_id": round_id, "model_tasks": model_tasks, "submissions_due": due}]
        (root / "hub-config").mkdir(parents=True)
        (root / "hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
        (root / "hub-config/admin.json").write_text(json.dumps({"name": name}))

    def configure(self, *rounds, **settings):
        """Replace tasks.json. Each round is its model task, and any settings of its own."""
        entries = [{"round_id": "reference_date", "model_tasks": [t]} | own for t, own in rounds]
        self.columns = list(rounds[-1][0]["task_ids"])
        self.text("hub-config/tasks.json", json.dumps({"rounds": entries} | settings))

    def text(self, name, content):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(content, "utf-8")
        return self.root / name

    def submit(self, model, rows, suffix="", metadata="designated_model: true"):
        (self.root / "model-metadata").mkdir(exist_ok=True)
        (self.root / f"model-metadata/{model}.yml").write_text(metadata, "utf-8")
        path = self.root / "model-output" / model / f"{rows[0][0]}-{model}{suffix}.csv"
        return write(path, self.columns + OUTPUT, rows)

    def truth(self, header, rows, name="oracle-output.csv"):
        return write(self.root / "target-data" / name, header, rows)


def median(value, day="2024-01-06", location="01", horizon=0):
    """A forecast of `cases` by its median alone, whose WIS is |value - observed|."""
    return answer("cases", "quantile", {0.5: value}, horizon, location, day)


def cases_hub(root, **metadata):
    return Hubverse(root, model_task("cases", {"quantile": [0.5]}, **metadata))


def words(result):
    return " ".join(result.attrs["notes"])


def answer(target, kind, values, horizon=0, location="01", day="2024-01-06"):
    """The hubverse rows of one forecast. `values` maps each id to its value."""
    task = [day, target, horizon, later(day, 7 * horizon), location]
    return [[*task, kind, key, value] for key, value in values.items()]
