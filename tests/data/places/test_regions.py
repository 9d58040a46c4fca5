"""US states, the UK's nations, and other places beside the World Bank's countries."""

import pytest

from sirvfit import InputError
from sirvfit.data import read, read_all
from sirvfit.data.places.regions import us_area

GEORGIA = 10_617_423


@pytest.fixture
def places(csv):
    def places(header, *labels):
        rows = [
            (*label.split("|"), f"2021-03-0{day}", day + i)
            for i, label in enumerate(labels)
            for day in (1, 2)
        ]
        return csv(f"{header},date,new_deaths", rows)

    return places


def test_the_states_add_up_to_the_census_bureaus_national_figure():
    states = list(filter(None, (us_area(str(fips)) for fips in range(1, 57))))
    assert (len(states), sum(state.population for state in states)) == (51, 328_239_523)


@pytest.mark.parametrize("asked", ["Georgia", "GA", "13"])
@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("state", ["Georgia"]),
        ("state", ["GA", "CA", "DE", "USA"]),
        ("location", ["Georgia", "Texas"]),
        ("location", ["13", "06", "US"]),
        ("jurisdiction", ["GA", "TX"]),
        ("fips", ["13", "6"]),
        ("state,location", ["GA|13", "TX|48"]),
        ("location,location_name", ["13|Georgia"]),
        ("country,region", ["US|Georgia", "Georgia|"]),
    ],
)
def test_a_state_is_found_by_any_spelling_and_has_its_own_people(places, header, labels, asked):
    series = read(places(header, *labels), region=asked)
    assert (series.population, series.code, series.deaths.total) == (GEORGIA, "US-GA", 3)


@pytest.mark.parametrize(
    ("header", "labels", "code"),
    [
        ("country", ["Georgia"], "GE"),
        ("location", ["Georgia", "Armenia"], "GE"),
        ("location", ["DE", "MT"], "DE"),
    ],
)
def test_a_country_stays_a_country(places, header, labels, code):
    assert read_all(places(header, *labels))[labels[0]].code == code


@pytest.mark.parametrize(
    ("header", "labels", "options"),
    [
        ("county", ["Washington", "Delaware"], {"region": "Washington"}),
        ("state,county", ["Ohio|Delaware", "Ohio|Knox"], {"region": "Delaware"}),
        ("state", ["WA", "NSW", "VIC"], {"region": "WA"}),
        ("state", ["WA"], {"country": "Australia"}),
        ("country,state", ["Brazil|PA", "Brazil|MA"], {"region": "PA"}),
        ("region", ["12", "13"], {"region": "13"}),
    ],
)
def test_a_namesake_gets_no_states_people(places, header, labels, options):
    assert read(places(header, *labels), **options).population is None


def test_states_are_not_relabelled_and_a_few_are_not_the_nation(places):
    path = places("state", "DE", "GA", "CA", "TX")
    with pytest.raises(InputError, match="US states"):
        read(path, country="Germany")
    assert read(path, country="GA").population == GEORGIA
    assert read(places("state", "Georgia", "Vermont"), country="US").population == GEORGIA + 623_989


def test_new_york_is_without_its_city_where_that_is_listed_apart(places):
    found = read_all(places("state", "New York", "New York City"))
    assert sum(series.population for series in found.values()) == read(places("state", "NY")).population


def test_the_uks_nations_add_up_to_the_published_total(places):
    found = read_all(places("nation", "England", "Scotland", "Wales", "Northern Ireland"))
    assert sum(series.population for series in found.values()) == 66_796_807
    assert read(places("areaCode", "W92000004"), region="Wales").population == found["Wales"].population


@pytest.mark.parametrize(
    ("name", "millions"), [("Taiwan", 23.6), ("Hong Kong", 7.5), ("Macao", 0.64), ("Macau", 0.64)]
)
def test_taiwan_hong_kong_and_macao_have_their_people(places, name, millions):
    as_region = read(places("country,province", f"China|{name}", "China|Hubei"), region=name)
    for series in (read(places("country", name)), as_region):
        assert series.population == pytest.approx(millions * 1e6, rel=0.01)
