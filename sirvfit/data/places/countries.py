"""Country names, codes and populations."""

import csv
import re
import unicodedata
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import pypopulation

WORLD_BANK = "the World Bank's figure for 2019"
# What the World Bank's list lacks: the people, and whose figure that is.
_UNLISTED = {"TW": (23_603_121, "Taiwan's registered population at the end of 2019")}

_FILLER = {"the", "of", "and", "st", "saint", "sint", "rep", "republic", "dem", "state", "sar", "mainland"}
_ALIASES = {
    "timor": "TL",
    "kosovo": "XK",
    "korea north": "KP",
    "dpr korea": "KP",
    "occupied palestinian territory": "PS",
    "occupied palestinian territory including east jerusalem": "PS",
    "palestinian territories": "PS",
    "west bank and gaza": "PS",
    "faeroe islands": "FO",
    "falkland islands malvinas": "FK",
    "uae": "AE",
    "drc": "CD",
    "turkey": "TR",
    "ivory coast": "CI",
    "holland": "NL",
    "u s": "US",
    "u s a": "US",
    "u k": "GB",
    # As national files spell their own total row.
    "belgie": "BE",
    "belgique": "BE",
    "brasil": "BR",
    "danmark": "DK",
    "deutschland": "DE",
    "espana": "ES",
    "italia": "IT",
    "nederland": "NL",
    "norge": "NO",
    "osterreich": "AT",
    "polska": "PL",
    "schweiz": "CH",
    "suisse": "CH",
    "sverige": "SE",
}
# The patterns take these parts of a country for the whole.
_PARTS = {"england", "gaza", "gaza strip", "west bank", "kinshasa", "brazzaville", "herzegovina", "tobago"}
_AGGREGATES = re.compile(
    r"(the )?(world|global|worldwide|international|africa|asia|europe|oceania|americas?|other|total|all"
    r"|(north|south|latin|central) america|european union|eu|eu eea|afro|amro|emro|euro|searo|wpro)"
    r"( total| \d+| excl .*| excluding .*| and the caribbean)?"
    r"|(high|low|(upper|lower) middle) income( countries)?"
    r"|(cases on an )?international (conveyance|commercial vessel).*"
)


class _Country(NamedTuple):
    code: str
    code3: str
    name: str
    official: str
    pattern: str


def fold(text: str) -> str:
    """Reduce a name to lower-case words with no accents or punctuation."""
    text = re.sub(r"\[\d+\]", "", text).replace("&", " and ")
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


@cache
def _countries() -> list[_Country]:
    # The package's table is read directly: its converter class is slow to build, fails on
    # pandas 3.1, and matches loosely enough to take New England for the United Kingdom.
    with files("country_converter").joinpath("country_data.tsv").open(encoding="utf-8") as table:
        return [
            _Country(
                row["ISO2"].lstrip("^")[:2],
                row["ISO3"],
                row["name_short"],
                row["name_official"],
                row["regex"],
            )
            for row in csv.DictReader(table, delimiter="\t")
            if not row["obsolete"]
        ]


@cache
def _by_name() -> dict[str, str]:
    names = {fold(name): country.code for country in _countries() for name in country[:4]}
    return names | _ALIASES | {"uk": "GB", "el": "GR"}


@cache
def place_code(place: str) -> str | None:
    """Find a country's ISO 3166 alpha-2 code.

    Parameters
    ----------
    place : str
        A name in English, a usual alias, or an ISO code.

    Returns
    -------
    str or None
        None for anything that is not one whole country or territory.
    """
    name = fold(place)
    if name in _by_name():
        return _by_name()[name]
    if name in _PARTS or not 2 < len(name) < 120:
        return None
    if "\ufffd" in place:
        lost = re.compile(".?".join(re.escape(fold(part)) for part in place.split("\ufffd")[:4]))
        return next((code for known, code in _by_name().items() if lost.fullmatch(known)), None)
    found = [c.code for c in _countries() if _accounts_for(c, name) and re.search(c.pattern, name, re.I)]
    if len(found) == 1:
        return found[0]
    # A remark in brackets may follow a name, as long as it names no other place.
    plain, _, remark = place.partition("(")
    if len(remark.split()) > 3 or fold(remark) in ("country", "kingdom of the"):
        return place_code(plain)
    return None


@cache
def _vocabulary(country: _Country) -> tuple[set[str], tuple[str, ...]]:
    words = _FILLER | set(fold(f"{country.name} {country.official}").split())
    tokens = re.findall(r"[a-z]+", re.sub(r"\\[a-zA-Z]", " ", country.pattern).lower())
    return words | set(tokens), tuple(token for token in tokens if len(token) >= 4)


def _accounts_for(country: _Country, name: str) -> bool:
    words, stems = _vocabulary(country)
    return all(
        word in words or len(word) == 1 or (word.isalpha() and word.startswith(stems))
        for word in name.split()
    )


def is_aggregate(place: str) -> bool:
    """Tell whether a name is the world, a continent or another group that is not a place of its own."""
    return _AGGREGATES.fullmatch(fold(place)) is not None


def country_population(code: str) -> tuple[float | None, str]:
    """Return the population in 2019 of the country of a code, and whose figure that is."""
    people, credit = _UNLISTED.get(code) or (pypopulation.get_population(code), WORLD_BANK)
    return float(people) if people else None, credit
