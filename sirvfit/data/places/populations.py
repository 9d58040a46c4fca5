"""The listed population and code of a place. A region never gets a country's."""

from collections.abc import Sequence

from sirvfit.data.places.countries import country_population, place_code
from sirvfit.data.places.index import Places
from sirvfit.data.places.regions import NEW_YORK_CITY, Listed, rest_of_new_york, uk_nation, us_area

# Listed as regions by some sources, but with figures of their own.
_SELF_REPORTING = ("HK", "MO", "TW")
# Parts that hold this share of a country's people are the country. Two lists of people seldom agree exactly.
_MIN_SHARE_OF_WHOLE = 0.98


def look_up(places: Places, country: str | None, region: str | None, parts: Sequence[str] = ()) -> Listed:
    """Identify a place. Where its population is None, the credit says why.

    Parameters
    ----------
    places : Places
        The table's.
    country, region : str, optional
        As the table names them, or else the user.
    parts : sequence of str
        The regions that were added up to make the place.
    """
    if region:
        why = "it is a region, the data give none, and its country's would be wrong"
        return _region(places, country, region) or Listed(region, "", None, why)
    whole = _country(country)
    listed = [_region(places, country, part) for part in parts]
    people = [area.population for area in listed if area and area.population]
    if parts and len(people) == len(parts) and sum(people) < _MIN_SHARE_OF_WHOLE * (whole.population or 1e11):
        return Listed(whole.name, whole.code, sum(people), f"the sum for those {len(parts)} parts in 2019")
    return whole


def _country(name: str | None) -> Listed:
    if not name:
        return Listed("", "", None, "the data name no country (--country NAME looks one up)")
    code = place_code(name) or ""
    if not code and (area := uk_nation(name) or (us_area(name) if not name.isdecimal() else None)):
        return area
    why = "the data give none, and it is not in the World Bank's list of countries"
    people, credit = country_population(code)
    return Listed(name, code, people, credit if people else why)


def _region(places: Places, country: str | None, name: str) -> Listed | None:
    code = place_code(name)
    if code and (places.source.territories or (code in _SELF_REPORTING and len(name) > 3)):
        return _country(name)
    # A table of states lets --country name one of them.
    alias = not places.countries and country and us_area(country) is us_area(name) is not None
    within = place_code(country) if country and not alias else None
    if within in (None, "GB") and not places.us_states and (nation := uk_nation(name)):
        return nation
    if within in (None, "US") and code == "US":
        return _country(name)
    unnamed = not any(map(any, places.paths)) and not name.isdecimal()
    if within not in (None, "US") or not (places.us_states or unnamed):
        return None
    area = us_area(name)
    city_apart = places.source.city_apart or any(us_area(path[1]) is NEW_YORK_CITY for path in places.paths)
    return rest_of_new_york() if area and area.code == "US-NY" and city_apart else area
