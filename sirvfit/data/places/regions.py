"""Places below a country whose populations are known: US states and the nations of the UK.

The figures are for 2019, as the World Bank's for countries are. Those of the states and New York City
are the US Census Bureau's Vintage 2019 estimates for 1 July; those of the UK's nations are the
mid-2019 estimates published by the Office for National Statistics.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from sirvfit.data.places.countries import country_population, fold, is_aggregate, place_code


class Listed(NamedTuple):
    """A place's code (ISO 3166-1 or 3166-2; empty if it has none), its people, and whose figure that is."""

    name: str
    code: str
    population: float | None
    credit: str


_CENSUS = "the US Census Bureau's figure for {} in 2019"
# Name, postal code, FIPS code and population.
_STATES = (
    ("Alabama", "AL", "01", 4_903_185),
    ("Alaska", "AK", "02", 731_545),
    ("Arizona", "AZ", "04", 7_278_717),
    ("Arkansas", "AR", "05", 3_017_804),
    ("California", "CA", "06", 39_512_223),
    ("Colorado", "CO", "08", 5_758_736),
    ("Connecticut", "CT", "09", 3_565_287),
    ("Delaware", "DE", "10", 973_764),
    ("District of Columbia", "DC", "11", 705_749),
    ("Florida", "FL", "12", 21_477_737),
    ("Georgia", "GA", "13", 10_617_423),
    ("Hawaii", "HI", "15", 1_415_872),
    ("Idaho", "ID", "16", 1_787_065),
    ("Illinois", "IL", "17", 12_671_821),
    ("Indiana", "IN", "18", 6_732_219),
    ("Iowa", "IA", "19", 3_155_070),
    ("Kansas", "KS", "20", 2_913_314),
    ("Kentucky", "KY", "21", 4_467_673),
    ("Louisiana", "LA", "22", 4_648_794),
    ("Maine", "ME", "23", 1_344_212),
    ("Maryland", "MD", "24", 6_045_680),
    ("Massachusetts", "MA", "25", 6_892_503),
    ("Michigan", "MI", "26", 9_986_857),
    ("Minnesota", "MN", "27", 5_639_632),
    ("Mississippi", "MS", "28", 2_976_149),
    ("Missouri", "MO", "29", 6_137_428),
    ("Montana", "MT", "30", 1_068_778),
    ("Nebraska", "NE", "31", 1_934_408),
    ("Nevada", "NV", "32", 3_080_156),
    ("New Hampshire", "NH", "33", 1_359_711),
    ("New Jersey", "NJ", "34", 8_882_190),
    ("New Mexico", "NM", "35", 2_096_829),
    ("New York", "NY", "36", 19_453_561),
    ("North Carolina", "NC", "37", 10_488_084),
    ("North Dakota", "ND", "38", 762_062),
    ("Ohio", "OH", "39", 11_689_100),
    ("Oklahoma", "OK", "40", 3_956_971),
    ("Oregon", "OR", "41", 4_217_737),
    ("Pennsylvania", "PA", "42", 12_801_989),
    ("Rhode Island", "RI", "44", 1_059_361),
    ("South Carolina", "SC", "45", 5_148_714),
    ("South Dakota", "SD", "46", 884_659),
    ("Tennessee", "TN", "47", 6_829_174),
    ("Texas", "TX", "48", 28_995_881),
    ("Utah", "UT", "49", 3_205_958),
    ("Vermont", "VT", "50", 623_989),
    ("Virginia", "VA", "51", 8_535_519),
    ("Washington", "WA", "53", 7_614_893),
    ("West Virginia", "WV", "54", 1_792_147),
    ("Wisconsin", "WI", "55", 5_822_434),
    ("Wyoming", "WY", "56", 578_759),
)
_TERRITORIES = (
    ("American Samoa", "AS", "60"),
    ("Guam", "GU", "66"),
    ("Northern Mariana Islands", "MP", "69"),
    ("Puerto Rico", "PR", "72"),
    ("Virgin Islands", "VI", "78"),
)
# Name, ISO 3166-2 code, the statistical offices' code and population.
_NATIONS = (
    ("England", "GB-ENG", "E92000001", 56_286_961),
    ("Northern Ireland", "GB-NIR", "N92000002", 1_893_667),
    ("Scotland", "GB-SCT", "S92000003", 5_463_300),
    ("Wales", "GB-WLS", "W92000004", 3_152_879),
)
NEW_YORK_CITY = Listed("New York City", "", 8_336_817.0, _CENSUS.format("New York City"))


@cache
def _us_areas() -> dict[str, Listed]:
    areas = {"new york city": NEW_YORK_CITY, "nyc": NEW_YORK_CITY}
    rows = [(*row, _CENSUS.format(row[0])) for row in _STATES]
    territories = [(*row, *country_population(row[1])) for row in _TERRITORIES]
    for name, postal, fips, people, credit in (*rows, *territories):
        area = Listed(name, f"US-{postal}", float(people) if people else None, credit)
        spellings = (name, f"{name} state", postal, area.code, fips, fips.lstrip("0"), f"{fips}000")
        areas |= dict.fromkeys(map(fold, spellings), area)
    aliases = {
        "washington dc": "dc",
        "washington d c": "dc",
        "d c": "dc",
        "us virgin islands": "vi",
        "u s virgin islands": "vi",
    }
    return areas | {alias: areas[key] for alias, key in aliases.items()}


def us_area(label: str) -> Listed | None:
    """Find a US state or territory, or New York City, by its name, postal code or FIPS code."""
    return _us_areas().get(fold(label))


def uk_nation(label: str) -> Listed | None:
    """Find a nation of the United Kingdom by its name or code."""
    for name, code, official, people in _NATIONS:
        if fold(label) in map(fold, (name, code, official)):
            return Listed(
                name, code, float(people), f"the Office for National Statistics' figure for {name} in 2019"
            )
    return None


def rest_of_new_york() -> Listed:
    """Return the state as sources count it that list New York City apart."""
    people = (_us_areas()["ny"].population or 0) - (NEW_YORK_CITY.population or 0)
    return Listed("New York", "", people, _CENSUS.format("New York without New York City"))


def are_us_states(labels: Iterable[str], expected: bool) -> bool:
    """Tell whether the labels of a column are US states.

    Parameters
    ----------
    labels : iterable of str
    expected : bool
        Whether something else, such as the header "state", speaks for it. Otherwise "Georgia", "DE"
        and "CA" are countries, and numbers are nothing.
    """
    names = [x for x in labels if x and not is_aggregate(x) and place_code(x) != "US"]
    states = [name for name in names if us_area(name)]
    # The codes of other countries' regions overlap with these, so nearly all must fit.
    share = 0.85 if all(len(name) <= 3 for name in names) else 0.6
    if not states or len(states) < share * len(names):
        return False
    return expected or any(place_code(name) is None and not name.isdecimal() for name in states)
