"""A hub's geography: how its locations are spelt and named, and which are totals of others."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ingest.base import locations as us
from ingest.base.locations import LocationSpeller


def _key(text: str) -> str:
    """The same for `New York`, `new-york` and `NEW_YORK`, and for `Denver, CO` and `denver,co`."""
    for mark in ",_":
        text = text.replace(mark, " ")
    words = text.split() if any(map(str.isdigit, text)) else text.replace("-", " ").split()
    return " ".join(words).casefold()


def _place(location: str) -> str:
    """The same for two spellings of one place. Short codes, `CA` and `ca`, may be two places."""
    return location if len(location) <= 2 else _key(location)


@dataclass(frozen=True)
class Geography:
    """What is known of a hub's locations. Other code asks this, and has no such rules of its own.

    `Profile.geography` has what the profile says. `Hub.geography` adds the hub's own table of
    locations. `Geography()` knows nothing, and leaves names as they are.
    """

    listed: tuple[str, ...] = ()
    """The locations that the hub lists, as it spells them."""
    fips: bool | None = None
    """Whether numbers are FIPS codes, if the profile says."""
    totals: frozenset[str] = frozenset()
    """Locations that the hub marks as the sum of others."""
    skipped: frozenset[str] = frozenset()
    """Further locations that its evaluations leave out."""
    names: Mapping[str, str] = field(default_factory=dict, hash=False)
    abbreviations: Mapping[str, str] = field(default_factory=dict, hash=False)

    @cached_property
    def is_fips(self) -> bool:
        """Numbers are FIPS codes if the profile says so, or all that are listed exist as such."""
        return us.are_fips_codes(self.listed) if self.fips is None else self.fips

    @cached_property
    def _speller(self) -> LocationSpeller:
        return LocationSpeller(self.listed, self.is_fips)

    def spell(self, text: str) -> str:
        """A location in a file, as the hub spells it: among FIPS codes, `1` and `AL` are `01`."""
        return self._speller(text)

    def name(self, location: str) -> str:
        """What to call a location in a title: `Alabama` for `01`, else the location itself."""
        state = us.STATE_NAMES.get(location) if self.is_fips else None
        return state or self.names.get(location, location)

    def abbreviation(self, location: str) -> str:
        """What to call a location on an axis: `AL` for `01`, else the location itself."""
        if self.is_fips:  # a table of FIPS codes gives each county its state's abbreviation
            return us.STATE_ABBREVIATIONS.get(location, location)
        return self.abbreviations.get(location, location)

    def is_county(self, location: str) -> bool:
        return self.is_fips and us.is_county(location)

    def is_nation(self, location: str) -> bool:
        """`US` is the nation beside US states, and a country like any other beside countries."""
        return location == us.NATION and (self.is_fips or us.are_parts_of_the_us(self.listed))

    def one_level(self, present: Iterable[str]) -> set[str]:
        """Of these locations, one level of geography, so that nothing counts twice.

        A total, or a location that the hub skips, stays only if there is nothing else.
        """
        present = set(present)
        unwanted = {_place(self.spell(location)) for location in self.totals | self.skipped}
        kept = {location for location in present if _place(location) not in unwanted} or present
        # A hub that lists no locations is judged by those at hand.
        known = self if self.listed else Geography(tuple(sorted(present)), self.fips)
        if known.is_fips and not kept.isdisjoint(us.STATE_NAMES):
            kept = {location for location in kept if not us.is_county(location)}
        if not set(map(_key, kept)).isdisjoint(map(_key, us.NYC_BOROUGHS)):
            kept = kept.difference(self.spellings("NYC", kept))
        return {location for location in kept if not known.is_nation(location)} or kept

    def spellings(self, location: str, among: Iterable[str]) -> list[str]:
        """Those of `among` that are this place, as `Austin` and `austin` are."""
        place = _place(location)
        return sorted(other for other in among if _place(other) == place)

    def respelt(self, locations: Iterable[str]) -> list[list[str]]:
        """The spellings of each place that these locations name more than once."""
        by_place: dict[str, list[str]] = {}
        for location in sorted(locations):
            by_place.setdefault(_place(location), []).append(location)
        return [spellings for spellings in by_place.values() if len(spellings) > 1]

    def find(self, typed: str, among: Collection[str] = ()) -> str | None:
        """The location that a user means by a code, name or abbreviation, in any letter case.

        `among` are the locations at hand, which are tried before the others that the hub lists.
        Gives None for text that means no location, or a name that several have.
        """
        spelt, key = self.spell(typed), _key(typed)
        for locations in (among, self.listed, self.names):
            for exact in (typed.strip(), spelt):
                if exact in locations:
                    return exact
            if alike := [location for location in locations if _key(location) == _key(spelt)]:
                return min(alike)
        if self.is_fips and (spelt in us.STATE_NAMES or spelt == us.NATION):
            return spelt
        for labels in (self.names, self.abbreviations):
            named = [location for location, label in labels.items() if _key(label) == key]
            if len(named) == 1:
                return next(iter(self.spellings(named[0], among)), named[0])
        return self._find_unlisted(typed, among)

    def _find_unlisted(self, typed: str, among: Collection[str]) -> str | None:
        """Where a hub has no table of names, the locations at hand may show what is meant."""
        known = self.listed or tuple(among)
        if not self.listed and among:
            return Geography(known, self.fips).find(typed, among)
        state = us.state_code(typed)
        if state and us.are_parts_of_the_us(known):  # `Texas`, in a hub that writes `TX`
            return next((place for place in known if us.state_code(place) == state), None)
        return None

    def rejoin(self, pieces: Sequence[str], among: Collection[str] = ()) -> list[str]:
        """Mend a list that was split at commas: `Denver` and `CO` were `Denver, CO`."""
        with_commas = {
            _key(text) for text in (*among, *self.listed, *self.names.values()) if "," in text
        }
        mended, start = [], 0
        while start < len(pieces):
            ends = range(len(pieces), start + 1, -1) if with_commas else ()
            fitting = (end for end in ends if _key(",".join(pieces[start:end])) in with_commas)
            end = next(fitting, start + 1)
            mended.append(", ".join(piece.strip() for piece in pieces[start:end]))
            start = end
        return mended
