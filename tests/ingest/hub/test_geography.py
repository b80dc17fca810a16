import pickle

import pytest

from ingest.base.locations import find_total
from ingest.hub.geography import Geography

STATES = Geography(("US", "01", "10", "13", "01003"))
CITIES = Geography(("denver", "mesa", "nyc"), names={"denver": "Denver, CO", "mesa": "Mesa, CO"})


@pytest.mark.parametrize(
    ("listed", "kept"),
    [
        ("US 01 02 01003", "01 02"),
        ("US 01003 01005", "01003 01005"),
        ("US TX CA", "TX CA"),
        ("US Texas Georgia", "Texas Georgia"),
        ("US hhs1 hhs2", "hhs1 hhs2"),
        ("US", "US"),
        ("US CA DE", "US CA DE"),
        ("US FR MT", "US FR MT"),
        ("US Georgia Armenia", "US Georgia Armenia"),
        ("01 02 03 01001", "01 02 03 01001"),
        ("NYC Bronx Queens", "Bronx Queens"),
    ],
)
def test_one_level_drops_only_what_is_known_to_count_twice(listed, kept):
    places = tuple(listed.split())
    assert Geography(places).one_level(places) == set(kept.split())
    assert Geography().one_level(places) == set(kept.split())


def test_numbers_are_states_only_if_all_of_them_are_or_the_profile_says_so():
    regions = ("07", "13")
    assert (STATES.name("13"), STATES.abbreviation("13")) == ("Georgia", "GA")
    assert (Geography(regions).name("13"), Geography(regions).abbreviation("13")) == ("13", "13")
    assert Geography(regions, fips=True).name("13") == "Georgia"
    assert Geography(("13",), fips=False).spell("Georgia") == "Georgia"
    assert Geography().spell("Georgia") == "Georgia"


@pytest.mark.parametrize(
    ("geography", "typed", "found"),
    [
        (STATES, "de", "10"),
        (STATES, "1", "01"),
        (STATES, "United States", "US"),
        (CITIES, "denver,co", "denver"),
        (CITIES, "NYC", "nyc"),
        (Geography(("BE", "10")), "fr", None),
        (Geography(("03", "10")), "DE", None),
        (Geography(("TX", "CA")), "Texas", "TX"),
        (Geography(("CA", "MX")), "California", None),
        (Geography(("a", "b"), names={"a": "Twin", "b": "Twin"}), "Twin", None),
    ],
)
def test_a_typed_location_is_found_by_code_or_name(geography, typed, found):
    assert geography.find(typed) == found


def test_names_that_were_split_at_their_commas_are_rejoined():
    pieces = ["Denver", "CO", "nyc", "mesa", "co"]
    assert CITIES.rejoin(pieces) == ["Denver, CO", "nyc", "mesa, co"]


def test_a_geography_survives_pickling():
    assert CITIES.spell("Mesa") == "mesa"
    assert pickle.loads(pickle.dumps(CITIES)) == CITIES


@pytest.mark.parametrize(
    ("values", "total"),
    [
        ({"US": 5, "CA": 7, "MX": 9}, None),
        ({"US": 5, "01": 7, "02": 9}, "US"),
        ({"US National": 5, "east": 7, "west": 9}, "US National"),
        ({"Navajo Nation": 5, "east": 7, "west": 9}, None),
        ({"land": 16, "east": 7, "west": 9}, "land"),
    ],
)
def test_a_total_is_found_by_its_name_or_its_sum(values, total):
    assert find_total({name: {1: value} for name, value in values.items()}) == total
