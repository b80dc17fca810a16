"""Turning the cells that name a task into hubverse terms."""

import re
from calendar import monthrange
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ingest.base.cells import is_blank
from ingest.base.dates import iso_date
from ingest.base.output_types import OUTPUT_TYPES, OutputType, output_type_named
from ingest.base.problems import WRONG_END_DATE
from ingest.hub.profile import ORIGIN, ROUND_NAME, Profile, Target
from ingest.hub.task_ids import NUMBERED_TARGET, TargetNamer, pack_tasks, plain_value
from ingest.model_output.columns import Columns

_DAYS_TO_MONDAY = 2
_OUR_DATES = ("reference_date", "target_end_date")  # which no further task column may be called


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

    def target_in(self, profile: Profile, round_name: str | None) -> Target:
        return profile.target(self.target, self.reference_date, round_name)


class Fault(NamedTuple):
    reason: str
    cause: str


class UnreadableCellError(Exception):
    """A row belongs to no task, because a cell that names it cannot be read."""


def _months_later(day: date, months: int) -> date:
    """The same day of the month. The last day of a month stays the last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    length = monthrange(year, month + 1)[1]
    is_last = day.day == monthrange(day.year, day.month)[1]
    return date(year, month + 1, length if is_last else min(day.day, length))


class TaskReader:
    """Reads the cells of `Columns.task` into a task, and tells of any fault in them."""

    def __init__(
        self,
        profile: Profile,
        columns: Columns,
        read_date: Callable[[str], date | None] = iso_date,
        named: date | None = None,
        round_name: str | None = None,
    ) -> None:
        """`named` and `round_name` are what the file's name says of its round."""
        self._profile, self._columns, self._read_date = profile, columns, read_date
        self._round_name, self._name_target = round_name, TargetNamer(profile)
        self._named = next(iter(profile.round(None, round_name).dates), named)
        # Rows that hubscore wrote for a legacy hub name the round's Saturday, and count days from
        # its Monday. The hub's own files count them from the day that they were made.
        self._is_in_hubverse_terms = (
            profile.rounds_on_saturday
            and columns.named("round") == "reference_date"
            and "reference_date" not in columns.form.columns
        )

    def _date(self, cells: dict[str, str], part: str) -> date:
        if day := self._read_date(cells[part]):
            return day
        raise UnreadableCellError(
            f"{self._columns.named(part)} '{cells[part][:60]}' is not a date. Write YYYY-MM-DD"
        )

    def _target(self, cells: dict[str, str], reference_date: date, kind: OutputType) -> str:
        written = [text.strip() for part, text in cells.items() if part.startswith("target:")]
        if name := self._name_target(written):
            return name
        # Where no column names it, the target is the round's own.
        targets = self._profile.round(reference_date, self._round_name).targets
        unnamed = [name for name, t in targets.items() if not t.keys and t.types_in_config]
        fitting = [name for name in unnamed if kind.name in targets[name].types_in_config]
        if written and not unnamed:
            raise UnreadableCellError("the target is empty. Name it")
        return [*fitting, *unnamed, self._profile.main_target][0]

    def _horizon(self, text: str | None, target: Target) -> int | None:
        if text is None and not target.needs_horizon:
            return None
        if self._profile.horizons_are_text and text:  # such as "2 weeks", or "long"
            number = re.match(r"[+-]?[0-9]{1,4}(?![0-9.-])", text)
            return int(number[0]) if number else None
        if not re.fullmatch(r"[+-]?[0-9]{1,4}", text or ""):
            raise UnreadableCellError(
                f"horizon '{(text or '')[:60]}' is not a whole number. Write one"
            )
        return int(text or "")

    def _without_horizon(self, name: str) -> tuple[str, int | None]:
        """Legacy files put the horizon in front of the target."""
        numbered = NUMBERED_TARGET.fullmatch(name)
        if not numbered or name in self._profile.targets:
            return name, None
        return self._name_target.by_name(f"{numbered[2]} {numbered[3]}".lower()), int(numbered[1])

    def _counted_end(
        self, cells: dict[str, str], forecast_date: date, horizon: int | None, target: Target
    ) -> date | None:
        if horizon is None or target.step == "other":
            return None
        if not is_blank(cells.get(f"other:{ORIGIN}")):
            origin = self._date(cells, f"other:{ORIGIN}")
        elif target.step != "day":
            origin = self._profile.reference_date(forecast_date)
        elif self._is_in_hubverse_terms and "horizon" in cells:
            origin = self._profile.reference_date(forecast_date) + timedelta(_DAYS_TO_MONDAY)
        else:
            origin = forecast_date
        if target.step == "month":
            return _months_later(origin, horizon)
        return origin + timedelta(days=horizon * (7 if target.step == "week" else 1))

    def _date_of_named_round(self, cells: dict[str, str]) -> date | None:
        """A round that has only a name goes by the dates in its rows."""
        parts = (part for part in (f"other:{ORIGIN}", "end") if not is_blank(cells.get(part)))
        return next((self._date(cells, part) for part in parts), None)

    def _others(self, cells: dict[str, str]) -> dict[str, str | None]:
        others = {ROUND_NAME: self._round_name}
        for part, text in cells.items():
            if part.startswith("other:"):
                name = part.removeprefix("other:")
                others[f"own_{name}" if name in _OUR_DATES else name] = plain_value(
                    text, self._profile.literal_values
                )
        if self._profile.horizons_are_text:
            others["horizon"] = plain_value(cells.get("horizon", ""))
        return others

    def __call__(self, texts: Sequence[str], folder: str) -> tuple[Task, Fault | None]:
        profile = self._profile
        cells = {part: text for (part, _), text in zip(self._columns.task, texts, strict=True)}
        forecast_date = self._date(cells, "round") if "round" in cells else self._named
        if forecast_date is None and self._round_name:
            forecast_date = self._date_of_named_round(cells)
        if forecast_date is None:
            raise UnreadableCellError(
                "neither a column nor the file's name dates the round. Add it"
            )
        if (kind := output_type_named(cells["output_type"])) is None:
            raise UnreadableCellError(
                f"the output type '{cells['output_type'][:60]}' is unknown. "
                f"Use one of {', '.join(OUTPUT_TYPES)}"
            )
        reference_date = profile.reference_date(forecast_date)
        name, horizon = self._target(cells, reference_date, kind), None
        if "horizon" not in cells:
            name, horizon = self._without_horizon(name)
        target = profile.target(name, reference_date, self._round_name)
        if "horizon" in cells:
            horizon = self._horizon(plain_value(cells["horizon"]), target)

        end, fault = self._counted_end(cells, forecast_date, horizon, target), None
        if end and target.step == "day" and profile.rounds_on_saturday:
            horizon = (end - reference_date).days - _DAYS_TO_MONDAY  # so Sunday meets Monday
        if not is_blank(cells.get("end")):
            given = self._date(cells, "end")
            is_round = self._round_name and not self._named and given == forecast_date
            if end is None or is_round or not profile.end_date_follows_horizon:
                end = given
            elif given != end:
                cause = f"{profile.end_column} is {given} where the horizon gives {end}{{task}}"
                fault = Fault(WRONG_END_DATE, f"{cause}. Make them agree")
        if target.folder and folder in profile.folders and folder != target.folder:
            fault = Fault(
                "misfiled", f"'{name}'{{task}} is in {folder}/. Move it to {target.folder}/"
            )
        others = self._others(cells)
        age_group = others.pop("age_group", None)
        horizon = None if profile.horizons_are_text else horizon
        packed = pack_tasks(profile, others)
        return Task(
            name, reference_date, forecast_date, horizon, end, age_group, packed, kind.name
        ), fault


def read_location(profile: Profile, text: str, task: Task | None = None) -> str | None:
    """A model task may have no location, though others in its file do."""
    if not is_blank(text) or text.strip() in profile.locations:
        return profile.geography.spell(text)
    if task and not profile.target(task.target, task.reference_date).needs_location:
        return None
    raise UnreadableCellError("the location is empty. Give its code")
