"""Turning the cells that name a task into hubverse terms."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ingest.base.cells import is_blank
from ingest.base.dates import iso_date
from ingest.base.output_types import OUTPUT_TYPES, OutputType, output_type_named
from ingest.hub.profile import Profile
from ingest.hub.task_ids import NUMBERED_TARGET, TargetNamer, pack_tasks, plain_value
from ingest.model_output.columns import Columns

_DAYS_TO_MONDAY = 2


class Task(NamedTuple):
    """What a forecast answers, less its location. The fields are columns of the store."""

    target: str
    reference_date: date
    forecast_date: date
    horizon: int | None
    target_end_date: date | None
    age_group: str | None
    other_tasks: str | None
    output_type: str

    @property
    def kind(self) -> OutputType:
        return OUTPUT_TYPES[self.output_type]


class Fault(NamedTuple):
    reason: str
    cause: str


class UnreadableCellError(Exception):
    """A row belongs to no task, because a cell that names it cannot be read."""


class TaskReader:
    """Reads the cells of `Columns.task`. Both ways of reading a file use it."""

    def __init__(
        self,
        profile: Profile,
        columns: Columns,
        read_date: Callable[[str], date | None] = iso_date,
        named: date | None = None,
    ) -> None:
        self._profile = profile
        self._columns = columns
        self._read_date = read_date
        self._named = named
        self._name_target = TargetNamer(profile)

    def _date(self, cells: dict[str, str], part: str) -> date:
        if day := self._read_date(cells[part]):
            return day
        raise UnreadableCellError(
            f"{self._columns.named(part)} '{cells[part][:60]}' is not a date. Write YYYY-MM-DD"
        )

    def _target(self, cells: dict[str, str]) -> tuple[str, int | None]:
        written = [text.strip() for part, text in cells.items() if part.startswith("target:")]
        target = self._name_target(written)
        if not target:
            raise UnreadableCellError("the target is empty. Name it")
        if "horizon" in cells:
            text = plain_value(cells["horizon"])
            if text is None and not self._profile.target(target).needs_horizon:
                return target, None
            if not re.fullmatch(r"[+-]?[0-9]{1,4}", text or ""):
                raise UnreadableCellError(
                    f"horizon '{cells['horizon'][:60]}' is not a whole number. Write one"
                )
            return target, int(text or "")
        numbered = NUMBERED_TARGET.fullmatch(target)
        if numbered and target not in self._profile.targets:
            name = f"{numbered[2]} {numbered[3]}".lower()
            return self._name_target.by_name(name), int(numbered[1])
        return target, None

    def __call__(self, texts: Sequence[str], folder: str) -> tuple[Task, Fault | None]:
        profile = self._profile
        cells = {part: text for (part, _), text in zip(self._columns.task, texts, strict=True)}
        forecast_date = self._date(cells, "round") if "round" in cells else self._named
        if forecast_date is None:
            raise UnreadableCellError(
                "neither a column nor the file's name dates the round. Add it"
            )
        reference_date = profile.reference_date(forecast_date)
        name, horizon = self._target(cells)
        target = profile.target(name)

        end = None
        if horizon is not None and target.step == "week":
            end = reference_date + timedelta(weeks=horizon)
        elif horizon is not None and target.step == "day":
            end = forecast_date + timedelta(days=horizon)
            if profile.rounds_on_saturday:  # so that a Sunday's and a Monday's file share tasks
                horizon = (end - reference_date).days - _DAYS_TO_MONDAY

        fault = None
        if not is_blank(cells.get("end")):
            given = self._date(cells, "end")
            if end is None or not profile.end_date_follows_horizon:
                end = given
            elif given != end:
                fault = Fault(
                    "wrong target_end_date",
                    f"{profile.end_column} is {given} where the horizon gives {end}{{task}}. "
                    "Make them agree",
                )
        if target.folder and folder in profile.folders and folder != target.folder:
            fault = Fault(
                "misfiled", f"'{name}'{{task}} is in {folder}/. Move it to {target.folder}/"
            )

        output_type = output_type_named(cells["output_type"])
        if output_type is None:
            raise UnreadableCellError(
                f"the output type '{cells['output_type'][:60]}' is unknown. "
                f"Use one of {', '.join(OUTPUT_TYPES)}"
            )
        others = {p[6:]: plain_value(text) for p, text in cells.items() if p.startswith("other:")}
        age_group = others.pop("age_group", None)
        dates = reference_date, forecast_date
        return Task(
            name, *dates, horizon, end, age_group, pack_tasks(profile, others), output_type.name
        ), fault


def read_location(profile: Profile, text: str) -> str:
    if is_blank(text) and text.strip() not in profile.locations:
        raise UnreadableCellError("the location is empty. Give its code")
    return profile.spell_location(text)
