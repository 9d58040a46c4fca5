"""Places whose name changes within a table, as "Herat Province" may become "Hirat"."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np

from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.tables import Table
from sirvfit.data.places.countries import fold, place_code
from sirvfit.data.places.index import Path
from sirvfit.data.places.regions import us_area

# Two names are alike where this share of their letters match: one letter of four may differ.
MIN_LIKENESS = 0.75
# A new name follows an old one within this many of the table's dates.
MAX_HANDOVER = 3
# Together, the two names have a count on this share of the dates. Rare rows take turns by chance.
_MIN_SHARE_OF_DATES = 0.8
_GENERIC = v.PLACE_LEVEL_HEADERS | {"of", "the", "zone", "department", "governorate", "oblast", "health"}
# Numbers, single letters and points of the compass tell neighbours apart, however alike the rest is.
_DISTINCTIVE = re.compile(
    r"\d+|\b(?:[a-z]|[ivx]+|upper|lower)\b|\b(?:nor[dt]|sou|su[dr]|east|[eo]st|oe|west|ouest)"
)


@lru_cache(maxsize=4096)
def _core(name: str) -> str:
    return " ".join(word for word in fold(name).split() if word not in _GENERIC) or fold(name)


def known_to_differ(a: str, b: str) -> bool:
    """Tell whether two names are those of different countries or US states."""
    return any(known(a) and known(b) and known(a) != known(b) for known in (us_area, place_code))


def likeness(a: Path, b: Path) -> float:
    """Return how alike two places' names are, from 0 to 1."""
    differing = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
    if len(differing) != 1 or not all(differing[0]) or known_to_differ(*differing[0]):
        return 0.0
    old, new = differing[0]
    if (us_area(old) and us_area(new)) or (place_code(old) and place_code(new)):
        return 1.0
    old, new = _core(old), _core(new)
    matcher = SequenceMatcher(None, old, new)
    if matcher.quick_ratio() < MIN_LIKENESS or _DISTINCTIVE.findall(old) != _DISTINCTIVE.findall(new):
        return 0.0
    return matcher.ratio()


def join_respellings(table: Table) -> None:
    """Make one place of two whose names are alike, and of which one takes over when the other stops."""
    places, counts = table.places, [q for role, q in table.quantities.items() if role != "population"]
    if len(places.paths) < 2 or not counts or any(q.calendar and not q.cumulative for q in counts):
        return
    quantity = max(counts, key=lambda q: np.isfinite(q.value).sum())
    counted = np.isfinite(quantity.value)
    dates, date = np.unique(table.day, return_inverse=True)
    held: dict[int, np.ndarray] = {}
    stops = defaultdict(list)
    for part in range(len(places.paths)):
        rows = places.rows(part)
        if 0 < len(own := np.flatnonzero(np.bincount(date[rows[counted[rows]]]))) < len(dates):
            held[part] = own
            for last in own[np.diff(own, append=len(dates) + 1) > 1]:
                stops[last].append(part)
    pairs = [
        (-score, old, new, last)
        for new, own in held.items()
        for last in range(own[0] - MAX_HANDOVER, own[0])
        for old in stops[last]
        if (score := likeness(places.paths[old], places.paths[new])) >= MIN_LIKENESS
    ]

    def count(part: int, at: int) -> float:
        rows = places.rows(part)
        return quantity.sum(rows[date[rows] == at])

    into, firsts = np.arange(len(places.paths)), {part: own[0] for part, own in held.items()}
    # The best matches go first, so that "Paktia" is not taken for "Paktika" where both are respelt.
    for _, old, new, last in sorted(pairs):
        a, b = sorted((into[old], into[new]), key=lambda part: held[part][-1])
        both = np.union1d(held[a], held[b])
        takes_turns = len(held[a]) + len(held[b]) == len(both) >= _MIN_SHARE_OF_DATES * (np.ptp(both) + 1)
        if takes_turns and not (quantity.cumulative and 2 * count(new, firsts[new]) < count(old, last)):
            into[into == a], held[b] = b, both
    places.merge(into)
