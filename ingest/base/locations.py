"""Facts about US locations, and spelling. Ask a hub's `Geography` whether they apply to it."""

import re
from collections.abc import Iterable, Mapping

NATION = "US"
_JURISDICTIONS = """
01 AL Alabama; 02 AK Alaska; 04 AZ Arizona; 05 AR Arkansas; 06 CA California; 08 CO Colorado;
09 CT Connecticut; 10 DE Delaware; 11 DC District of Columbia; 12 FL Florida; 13 GA Georgia;
15 HI Hawaii; 16 ID Idaho; 17 IL Illinois; 18 IN Indiana; 19 IA Iowa; 20 KS Kansas;
21 KY Kentucky; 22 LA Louisiana; 23 ME Maine; 24 MD Maryland; 25 MA Massachusetts;
26 MI Michigan; 27 MN Minnesota; 28 MS Mississippi; 29 MO Missouri; 30 MT Montana;
31 NE Nebraska; 32 NV Nevada; 33 NH New Hampshire; 34 NJ New Jersey; 35 NM New Mexico;
36 NY New York; 37 NC North Carolina; 38 ND North Dakota; 39 OH Ohio; 40 OK Oklahoma;
41 OR Oregon; 42 PA Pennsylvania; 44 RI Rhode Island; 45 SC South Carolina; 46 SD South Dakota;
47 TN Tennessee; 48 TX Texas; 49 UT Utah; 50 VT Vermont; 51 VA Virginia; 53 WA Washington;
54 WV West Virginia; 55 WI Wisconsin; 56 WY Wyoming; 60 AS American Samoa; 66 GU Guam;
69 MP Northern Mariana Islands; 72 PR Puerto Rico; 74 UM U.S. Minor Outlying Islands;
78 VI Virgin Islands
"""
_ROWS = [entry.strip().split(" ", 2) for entry in _JURISDICTIONS.split(";")]
STATE_NAMES = {code: name for code, _, name in _ROWS}
STATE_ABBREVIATIONS = {code: abbreviation for code, abbreviation, _ in _ROWS}
_STATE_CODES = {text.casefold(): code for code, *texts in _ROWS for text in texts}
_ALSO_COUNTRIES = re.compile(
    r"(?i)A[LRSZ]|C[AO]|DE|G[AU]|I[DLN]|KY|LA|M[ADENOPST]|N[CE]|P[AR]|S[CD]|TN|UM|V[AI]|Georgia"
    r"|American Samoa|Guam|Northern Mariana Islands|Puerto Rico|Virgin Islands"
)
_HHS_REGION = re.compile(r"(?i)hhs[ _-]?(region)?[ _-]?[0-9]+")
_THE_US = re.compile(r"(?i)usa?|united states")
_A_TOTAL = re.compile(r"(?i)(\w+[ _])?(national|nationwide|total)|(us[ _])?nat(ion)?|all|overall")
_TOTAL_WITHIN = 0.02
NYC_BOROUGHS = ("Bronx", "Brooklyn", "Manhattan", "Queens", "Staten Island")


def state_code(name: str) -> str | None:
    """The two-digit code for a state's name or abbreviation. Never a county's."""
    return _STATE_CODES.get(name.strip().casefold())


def is_county(location: str) -> bool:
    return len(location) == 5 and location.isdigit()


def are_fips_codes(locations: Iterable[str]) -> bool:
    """Whether a hub's locations are US states or counties by number, with or without the nation."""
    codes = [name for name in locations if name.isdigit()]
    return bool(codes) and all(code[:2] in STATE_NAMES and len(code) in (2, 5) for code in codes)


def are_parts_of_the_us(locations: Iterable[str]) -> bool:
    """Whether most of these, the US itself apart, are its states, counties or HHS regions.

    `CA` and `DE` may be Canada and Germany, so at least one must be no country's name or code.
    """
    others = [name for name in locations if not _THE_US.fullmatch(name)]
    if are_fips_codes(others):
        return True
    parts = [
        name
        for name in others
        if name in STATE_NAMES or state_code(name) or _HHS_REGION.fullmatch(name)
    ]
    return 2 * len(parts) > len(others) and not all(map(_ALSO_COUNTRIES.fullmatch, parts))


class LocationSpeller:
    """Spells locations as a hub does.

    In a hub of FIPS codes, `1`, `1.0`, `Alabama` and `AL` are all `01`, and `1003` is `01003`. In
    any other, `DE` is just itself.
    """

    def __init__(self, listed: Iterable[str] = (), is_fips: bool | None = None) -> None:
        self._listed = set(listed)
        self._is_fips = are_fips_codes(self._listed) if is_fips is None else is_fips
        self._by_key = {self._key(name): name for name in (NATION, *sorted(self._listed))}
        if self._is_fips:
            self._by_key = dict.fromkeys(("usa", "united states"), NATION) | self._by_key

    @staticmethod
    def _key(text: str) -> str:
        if number := re.fullmatch(r"([0-9]{1,5})(?:[.,]0+)?", text):
            digits = str(int(number[1]))
            return digits.zfill({1: 2, 4: 5}.get(len(digits), 0))
        return text.casefold()

    def __call__(self, text: str) -> str:
        text = text.strip()
        if text in self._listed:
            return text
        if (key := self._key(text)) in self._by_key:
            return self._by_key[key]
        if self._is_fips and (code := state_code(text)):
            return code
        # With no list to go by, `1` and `01` must still meet.
        return key if key.isdigit() and (self._is_fips or not self._listed) else text


def find_total(values: Mapping[str, Mapping[object, float]]) -> str | None:
    """The location or group that counts twice beside the others, if there is one.

    `values` has each one's observations by date. A total is called one, or is the US beside its
    parts, or its observations are the sum of the others' on four dates in five.
    """
    if len(values) < 2:
        return None
    named = sorted(filter(_A_TOTAL.fullmatch, values))
    if are_parts_of_the_us(values):
        named += sorted(filter(_THE_US.fullmatch, values))
    if named:
        return named[0]
    largest = max(values, key=lambda name: sum(values[name].values()))
    parts = [own for name, own in values.items() if name != largest and own]
    agrees = [
        abs(sum(own.get(day, 0) for own in parts) - total) <= _TOTAL_WITHIN * total
        for day, total in values[largest].items()
        if total > 0 and sum(bool(own.get(day)) for own in parts) > 1
    ]
    return largest if agrees and sum(agrees) >= 0.8 * len(agrees) else None
