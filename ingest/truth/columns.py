"""What the columns of a user's file mean, for `--truth`, `--exclude`, `--weights` and `--add`.

A reader asks a `ColumnMatcher` for the parts that it can use, and then has it settle the rest.
So a column that could say which rows are meant is used, named in a note or refused, and never
passed over.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property

from ingest.base.cells import is_blank, trimmed, unquoted
from ingest.base.dates import DateReader, is_week, iso_date, last_day_of_week
from ingest.base.errors import FileError, listing
from ingest.base.weeks import SATURDAY, SUNDAY
from ingest.hub.config import listed_dates
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import NUMBERED_TARGET, TargetNamer, expected_columns, target_columns

DATE_COLUMNS = (
    *("target_end_date", "date", "target_date", "week_end_date", "week_ending_date", "truth_date"),
)
_OTHER_DATES = (
    *("week_end", "week_ending", "weekendingdate", "time_value", "reference_time"),
    *("observation_date", "end_date", "day"),
)
_MMWR_WEEKS = ("epiweek", "epi_week", "mmwr_week", "mmwrweek")
_ISO_WEEKS = ("iso_week", "isoweek", "iso_year_week", "iso_yearweek")
_WEEKS = (*_MMWR_WEEKS, *_ISO_WEEKS, "year_week", "yearweek", "week", "week_number")
_YEARS = ("mmwr_year", "mmwryear", "epiyear", "epi_year", "iso_year", "isoyear", "year")
LOCATION_COLUMNS = (
    *("location", "location_name", "state", "abbreviation", "fips", "location_code"),
    *("location_id", "jurisdiction", "geo_value", "geography", "state_name", "state_code"),
    *("province", "place", "region", "country", "country_code", "country_name", "countryname"),
)
_NUMBERED_REGIONS = frozenset(("hhs", "hrr", "msa", "dma", "census_region", "census_division"))
_TARGETS = ("target", "target_variable", "target_id", "target_name")
_MODELS = ("model_id", "model", "model_name", "forecaster")
_TEAM_AND_MODEL = (("team_abbr", "model_abbr"), ("team", "model"), ("team_name", "model_name"))
VALUE_COLUMNS = ("oracle_value", "observation", "value", "observed")
KNOWN_COLUMNS = frozenset(
    (*DATE_COLUMNS, *_OTHER_DATES, *_WEEKS, *_YEARS, *LOCATION_COLUMNS, *_TARGETS, *_MODELS)
)
"""They help to find the header under a title."""


def _with_a_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(.*_)?({words})s?(_.*)?")


_REMARK = re.compile(
    r"unnamed.*|(.*_)?(anomaly|anomalies|remark|note|comment|reason|why|description|explanation"
    r"|detail|problem|issue|source|url|link|by|author|rate|population|observation|index)s?"
    r"|(\w+ed_)?value"
)
_DESCRIBES = re.compile(r"(target|horizon|model)_(.*_)?(week|day|year|type|unit|version|time)s?")
_PLACE = _with_a_word("location|state|jurisdiction|geo|geography|country|region|province|fips")
_MODEL = _with_a_word("model|team")
_SELECTOR = _with_a_word(
    "target|variable|signal|outcome|indicator|disease|cause|pathogen|virus|variant|subtype|strain"
    "|county|city|borough|district|age|agegroup|sex|gender|race|ethnicity|scenario|horizon"
    "|metric|measure|method|algorithm|as_of|reference_date|origin_date|forecast_date|output_type"
)


def model_columns(columns: Collection[str]) -> tuple[str, ...]:
    """The column that names a row's model, or the two that do, joined by a hyphen."""
    if "model_id" in columns:
        return ("model_id",)
    choices = (*_TEAM_AND_MODEL, *((name,) for name in (*_MODELS, "model_abbr")))
    return next((names for names in choices if set(names) <= set(columns)), ())


def model_named(cells: Sequence[str]) -> str:
    """From the cells of `model_columns`. Empty if they are."""
    *team, model = ("" if is_blank(cell) else cell for cell in cells)
    is_whole = not any(team) or model.startswith(f"{team[0]}-")
    return model if is_whole or not model else f"{team[0]}-{model}"


_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "exclude", "excluded", "drop", "remove"}
_NO = {"false", "f", "no", "n", "0", "0.0", "keep", "kept", "include", "included", "ok"}
_TO_KEEP = re.compile("(is_)?(keep|kept|included?|use|valid|ok)")


def _is_date_or_week(text: str) -> bool:
    with suppress(FileError):  # it is a date, though its day cannot be told from its month
        return is_week(text) or DateReader()(text) is not None
    return True


class HubTerms:
    """Reads the places, targets and dates of a user's file as a hub would write them."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self.profile, self._namer = hub, hub.profile, TargetNamer(hub.profile)

    def location(self, text: str) -> str:
        """A code, name or abbreviation. A blank stays empty, and one that is unknown as it is."""
        if is_blank(text) and text not in self.profile.locations:
            return ""
        text, geography = unquoted(text), self._hub.geography
        return geography.find(text) or geography.spell(text)

    @property
    def has_fips_codes(self) -> bool:
        return self._hub.geography.is_fips

    def is_location(self, text: str) -> bool:
        return self._hub.geography.find(text) is not None

    def target(self, cells: Sequence[str]) -> str:
        """`inc death` and `1 wk ahead inc death` are the legacy hubs' `wk inc death`."""
        name = self._namer([trimmed(cell) for cell in cells])
        numbered = NUMBERED_TARGET.fullmatch(name)
        stepped = [f"{numbered[2]} {numbered[3]}"] if numbered else [f"wk {name}", f"day {name}"]
        fitting = [each for each in map(self._namer.by_name, stepped) if self._is_own(each)]
        return fitting[0] if len(fitting) == 1 and not self._is_own(name) else name

    def is_target(self, text: str) -> bool:
        return self._is_own(self.target([text]))

    def _is_own(self, target: str) -> bool:
        return target in self.profile.targets

    @cached_property
    def weekday(self) -> int | None:
        """The day of the week on which all the hub's targets end, if there is one."""
        profile = self.profile
        if any(target.step == "day" for target in profile.targets.values()):
            return None
        if profile.rounds_on_saturday:
            return SATURDAY
        weekdays = {
            day.weekday()
            for entry in self._hub.rounds
            for day in listed_dates(entry.tasks, profile.end_column) or entry.dates
        }
        return weekdays.pop() if len(weekdays) == 1 else None


class DayReader:
    """Reads a column of dates or of weeks. A week gives the day that the hub names it by."""

    def __init__(
        self, columns: Sequence[str], texts: Iterable[str], terms: HubTerms, named: date | None
    ) -> None:
        """`columns` are those of `ColumnMatcher.date`. A year and a week come joined by `W`."""
        filled = [text for text in map(self._plain, texts) if text]
        self._terms, self.notes, said = terms, list[str](), " ".join(columns)
        # In a column of dates, 2024-01 may be a month.
        weeks = [text for text in filled if is_week(text) and not re.fullmatch(r"\d+-\d+", text)]
        self._has_weeks = bool(weeks) or (columns[-1] in _WEEKS and any(map(is_week, filled)))
        if not self._has_weeks:
            self._read_date = DateReader(filled, named, terms.weekday)
            return
        is_stated = bool(re.search("iso|mmwr|epi", said))
        self._is_iso = "iso" in said if is_stated else terms.weekday == SUNDAY
        if not is_stated:
            system = "ISO" if self._is_iso else "MMWR"
            self.notes.append(
                f"The column {columns[-1]} was read as {system} weeks. Call it iso_week or "
                "epiweek to say which they are."
            )
        elif self._is_iso and terms.weekday == SATURDAY:
            self.notes.append(
                "ISO weeks end on a Sunday, and this hub's on a Saturday. Each ISO week stands "
                "for the week that ends a day before it."
            )

    @staticmethod
    def _plain(text: str) -> str:
        """A year and a week without the `.0` of a spreadsheet. Empty for a blank."""
        text = unquoted(trimmed(text))
        if pair := re.fullmatch(r"(\d{4})(?:\.0+)?W+(\d+)(?:\.0+)?", text):
            return f"{pair[1]}W{pair[2]}"
        return "" if all(map(is_blank, text.split("W"))) else text

    def __call__(self, text: str) -> date | None:
        """None for a blank."""
        if not (text := self._plain(text)):
            return None
        if not self._has_weeks:
            if day := self._read_date(text):
                return day
            way = "Add a column year" if len(text) < 3 else "Write dates as YYYY-MM-DD"
            raise FileError(f"'{text[:60]}' is not a date. {way}.")
        if day := last_day_of_week(text, "iso" if self._is_iso else "cdc"):
            return day - timedelta(self._is_iso and self._terms.weekday == SATURDAY)
        system = "ISO" if self._is_iso else "MMWR"
        raise FileError(f"'{text[:60]}' is not an {system} week. Write it as 202401.")


class ColumnMatcher:
    """Hands out a file's columns, by their keys. Each is handed out once."""

    def __init__(
        self,
        columns: Sequence[str],
        cells_of: Callable[[str], Collection[str]],
        terms: HubTerms | None = None,
        by_contents: bool = True,
    ) -> None:
        """With `by_contents`, a column of the hub's places or targets may have any name."""
        self._by_contents = by_contents
        self._cells_of, self._terms, self._has_location = cells_of, terms, False
        self._dates: list[str] = []
        further = terms.profile.other_tasks if terms else ()
        self.tasks = [name for name in further if name in columns]
        """The hub's further task columns keep their meaning, whatever they are called."""
        self._free = [name for name in columns if name not in self.tasks]

    def take(self, *names: str | None) -> list[str]:
        """Those of some names for one part that the file has, in this order."""
        found = [name for name in dict.fromkeys(names) if name and name in self._free]
        self._free = [name for name in self._free if name not in found]
        return found

    def _filled(self, column: str) -> list[str]:
        return sorted({cell for cell in self._cells_of(column) if not is_blank(cell)})

    def _holding(self, is_one: Callable[[str], bool]) -> list[str]:
        """The first column that mostly holds a kind of name. Small numbers prove nothing."""
        for name in self._free if self._by_contents else ():
            cells = [] if _REMARK.fullmatch(name) else self._filled(name)
            proofs = [cell for cell in cells if not re.fullmatch(r"[1-9][0-9.]*", cell)]
            if 2 * sum(map(is_one, proofs)) > len(proofs):
                return self.take(name)
        return []

    def _weekdays(self, column: str) -> set[int]:
        return {day.weekday() for day in map(iso_date, self._filled(column)) if day}

    def date(self, *own_names: str | None) -> list[str]:
        """The column that dates a row, or a year and a week in two."""
        dates = self._dates = self.take(*own_names, *DATE_COLUMNS, *_OTHER_DATES)
        weeks, years = self.take(*_WEEKS), self.take(*_YEARS)
        if len(dates) > 1 and self._by_contents and self._terms:
            # Of a week's first and last day, take the one that the hub names it by.
            weekdays = {name: self._weekdays(name) for name in dates}
            fitting = [name for name in dates if weekdays[name] == {self._terms.weekday}]
            dates = fitting if fitting and len(weekdays[dates[0]]) == 1 else dates
        if dates or not weeks:
            return dates[:1]
        is_bare = years and any(
            len(cell.removesuffix(".0")) <= 3 for cell in self._filled(weeks[0])
        )
        return [years[0], weeks[0]] if is_bare else weeks[:1]

    def dates_passed_over(self, used: str) -> list[str]:
        """A note on the columns that `date` could have chosen, if they hold other dates."""
        others = [name for name in self._dates if name != used and self._filled(name)]
        if differing := [name for name in others if self._filled(name) != self._filled(used)]:
            return [f"Rows were dated by the column {used}, and not by {listing(differing)}."]
        return []

    def issue(self) -> list[str]:
        """Delphi's name for a version. With no date or week in it, the column is a remark."""
        cells = self._filled("issue") if "issue" in self._free else []
        return self.take("issue") if any(map(_is_date_or_week, cells)) else []

    def location(self) -> list[str]:
        """The columns that name a row's place. The first is the surest."""
        assert self._terms
        found = self.take(*LOCATION_COLUMNS) or self._holding(self._terms.is_location)
        self._has_location = bool(found)
        if found[:1] == ["geo_value"] and "geo_type" in self._free:
            self._refuse_numbered_regions(self._terms.has_fips_codes)
        return found

    def _refuse_numbered_regions(self, has_fips_codes: bool) -> None:
        """Delphi's HHS region 1 would be taken for Alabama, whose FIPS code is 01."""
        kinds = {kind.casefold() for kind in self._filled("geo_type")}
        numbered = sorted(kinds & _NUMBERED_REGIONS)
        if numbered and (has_fips_codes or len(numbered) > 1):
            raise FileError(
                f"the column geo_type has {listing(numbered)}, whose numbers would be taken for "
                "other places. Keep only the rows of the hub's own kinds of place."
            )

    def target(self) -> list[str]:
        """The columns that together name a row's target."""
        assert self._terms
        if own := self.take(*target_columns(self._terms.profile)):
            if set(_TARGETS) & set(self._free) and not any(map(is_blank, self._cells_of(own[0]))):
                self.take(*_TARGETS)  # they can only say the same again
            return own
        return self.take(*_TARGETS)[:1] or self._holding(self._terms.is_target)

    def model(self) -> tuple[str, ...]:
        found = model_columns(self._free)
        self.take(*filter(_MODEL.fullmatch, self._free if found else ()))
        return found

    def _refusal(self, name: str, option: str) -> FileError:
        way = "Keep only the rows that you mean and remove it, or call it note if it is a remark."
        further = self._terms.profile.other_tasks if self._terms else ()
        if lacking := [column for column in further if column not in self.tasks]:
            way = f"If it is the hub's {listing(lacking)}, call it so. If not: {way}"
        return FileError(
            f"the column {name} ({listing(self._filled(name), 3)}) could say which rows are "
            f"meant, and {option} cannot match it. {way}"
        )

    def settle_values(self, option: str) -> list[str]:
        """For a table of values: refuse a column left over that would choose among its rows.

        One with a single value chooses nothing. Return a note on each of those.
        """
        notes = []
        for name in filter(self._could_choose, self._left_over):
            if len(cells := self._filled(name)) > 1:
                raise self._refusal(name, option)
            notes.append(f"Every row has the {name} '{cells[0]}', which was not checked.")
        return notes

    def settle_list(self, option: str, may_be_a_place: bool = False) -> None:
        """For a list of rows to apply: refuse a column left over that would narrow any of them.

        So would one of yes and no. With `may_be_a_place`, so would any column of short labels.
        """
        for name in self._free:  # even under the name of a remark, such as `anomaly`
            cells = {cell.casefold() for cell in self._filled(name)}
            says_no = cells & _NO or (cells & _YES and _TO_KEEP.fullmatch(name))
            if says_no and cells <= _NO | _YES and name != "note":
                raise self._refusal(name, option)
        for name in self._left_over:
            cells = {cell.casefold() for cell in self._filled(name)}
            is_label = all(len(cell.split()) <= 2 and not iso_date(cell) for cell in cells)
            is_flag = not {"false", "no"}.isdisjoint(cells)
            if self._could_choose(name) or is_flag or (may_be_a_place and is_label):
                raise self._refusal(name, option)

    def unused(self) -> list[str]:
        """A note on the columns left over whose meaning is unknown, if there are any."""
        unknown = [name for name in self._left_over if not self._could_choose(name)]
        return [f"These columns were not used: {listing(unknown, 12)}."] if unknown else []

    @property
    def _left_over(self) -> list[str]:
        """Without remarks, empty columns, and further descriptions of a row's place."""
        return [
            name
            for name in self._free
            if not _REMARK.fullmatch(name)
            and not (self._has_location and _PLACE.fullmatch(name))
            and self._filled(name)
        ]

    def _could_choose(self, name: str) -> bool:
        if name in KNOWN_COLUMNS or (self._terms and name in expected_columns(self._terms.profile)):
            return True
        is_named_so = any(words.fullmatch(name) for words in (_PLACE, _MODEL, _SELECTOR))
        return is_named_so and not _DESCRIBES.fullmatch(name)
