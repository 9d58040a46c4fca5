"""Places whose name changes within a table, as "Herat Province" may become "Hirat"."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np

from sirvfit.data.cells import split
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.remedies import sum_flag, where_flag
from sirvfit.data.io.tables import Quantity, Stratum, Table
from sirvfit.data.options import first_few, quote
from sirvfit.data.places.countries import fold, place_code
from sirvfit.data.places.index import Path
from sirvfit.data.places.regions import us_area
from sirvfit.notes import Note

# Two names are alike where this share of their letters match: one letter of four may differ.
MIN_LIKENESS = 0.75
# A new name follows an old one within this many of the table's dates, since a report or two may be missing.
MAX_HANDOVER = 3
# Together, the two names have a count on this share of the dates. Rare rows take turns by chance.
_MIN_SHARE_OF_DATES = 0.8
# Words for a kind of place, which one spelling of a name may have and another may lack.
_GENERIC = v.PLACE_LEVEL_HEADERS | {
    "of",
    "the",
    "zone",
    "department",
    "governorate",
    "oblast",
    "health",
    "zs",
}
# Numbers, single letters and points of the compass tell neighbours apart, however alike the rest is.
_DISTINCTIVE = re.compile(
    r"\d+|\b(?:[a-z]|[ivx]+|upper|lower)\b|\b(?:nor[dt]|sou|su[dr]|east|[eo]st|oe|west|ouest)"
)


@lru_cache(maxsize=4096)
def _core(name: str) -> str:
    words = fold(re.sub("['\u2019]", "", name)).split()
    return " ".join(word for word in words if word not in _GENERIC) or fold(name)


def known_to_differ(a: str, b: str) -> bool:
    """Tell whether two names are those of different countries or US states."""
    return any(known(a) and known(b) and known(a) != known(b) for known in (us_area, place_code))


def likeness(a: Path, b: Path) -> float:
    """Return how alike two places' names are, from 0 to 1."""
    differing = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
    if len(differing) != 1 or not all(differing[0]) or known_to_differ(*differing[0]):
        return 0.0
    old, new = differing[0]
    if old.count(",") == new.count(",") > 0:
        # "Bell, Texas" and "Hale, Texas" are a county and its state.
        return likeness(tuple(old.split(",")), tuple(new.split(",")))
    if (us_area(old) and us_area(new)) or (place_code(old) and place_code(new)):
        return 1.0
    old, new = _core(old), _core(new)
    matcher = SequenceMatcher(None, old, new)
    if matcher.quick_ratio() < MIN_LIKENESS or _DISTINCTIVE.findall(old) != _DISTINCTIVE.findall(new):
        return 0.0
    return matcher.ratio()


def spelt_alike(pairs: Iterable[tuple[str, str]]) -> list[str]:
    """Return a note that names the old and the new spellings that were read as one, if there are any."""
    texts = list(dict.fromkeys(f"{quote(old)} as {quote(new)}" for old, new in pairs if old != new))
    return [f"read {first_few(texts, 4)}, since one name takes over from the other"] if texts else []


def warn_of_spellings_left_out(
    column: Stratum, kept: np.ndarray, dates: np.ndarray, notes: list[str]
) -> None:
    """Warn where a condition keeps one spelling of a name, and another has the dates that it lacks."""
    own, covered = column.among(kept), set(dates[kept])
    for code, label in enumerate(column.labels):
        alike = label not in own and any(likeness((label,), (x,)) >= MIN_LIKENESS for x in own)
        if alike and covered.isdisjoint(dates[column.codes == code]):
            remedy = f"{where_flag(column.header, label)} {sum_flag(column.header)}"
            notes.append(
                Note.warning(f"{quote(label)} has other dates; if it is the same place, add {remedy}")
            )


def join_respellings(table: Table) -> None:
    """Make one place, or one group of a sum, of two whose names are alike and of which one takes over."""
    counts = [q for role, q in table.quantities.items() if role != "population"]
    if not counts or any(q.calendar and not q.cumulative for q in counts):
        return
    quantity = max(counts, key=lambda q: np.isfinite(q.value).sum())
    if len(table.places.paths) > 1:
        table.places.merge(_successors(table, quantity, table.places.part, table.places.paths))
    for n, stratum in enumerate(table.strata):
        if stratum.summed and not stratum.dimension:
            into = _successors(table, quantity, stratum.codes, [(x,) for x in stratum.labels])
            table.strata[n] = replace(stratum, codes=into[stratum.codes])
            table.notes += spelt_alike(
                (x, stratum.labels[i]) for x, i in zip(stratum.labels, into, strict=True)
            )


def _successors(table: Table, quantity: Quantity, codes: np.ndarray, names: list[Path]) -> np.ndarray:
    """Return for each name the index of the one that takes over from it, or its own. `codes` names each row."""
    counted = np.flatnonzero(np.isfinite(quantity.value))
    rows_of = {codes[rows[0]]: rows for rows in split(counted, codes[counted]) if len(rows)}
    dates, date = np.unique(table.day, return_inverse=True)
    held: dict[int, np.ndarray] = {}
    stops = defaultdict(list)
    for part, rows in rows_of.items():
        if len(own := np.flatnonzero(np.bincount(date[rows]))) < len(dates):
            held[part] = own
            for last in own[np.diff(own, append=len(dates) + 1) > 1]:
                stops[last].append(part)
    pairs = [
        (-score, old, new, last)
        for new, own in held.items()
        for last in range(own[0] - MAX_HANDOVER, own[0])
        for old in stops[last]
        if (score := likeness(names[old], names[new])) >= MIN_LIKENESS
    ]

    def count(part: int, at: int) -> float:
        return quantity.sum(rows_of[part][date[rows_of[part]] == at])

    into, firsts = np.arange(len(names)), {part: own[0] for part, own in held.items()}
    # The best matches go first, so that "Paktia" is not taken for "Paktika" where both are respelt.
    for _, old, new, last in sorted(pairs):
        a, b = sorted((into[old], into[new]), key=lambda part: held[part][-1])
        both = np.union1d(held[a], held[b])
        takes_turns = len(held[a]) + len(held[b]) == len(both) >= _MIN_SHARE_OF_DATES * (np.ptp(both) + 1)
        if takes_turns and not (quantity.cumulative and 2 * count(new, firsts[new]) < count(old, last)):
            into[into == a], held[b] = b, both
    return into
