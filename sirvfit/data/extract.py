"""One place's reports from a table: a national row, or else the sum of its parts, never both."""

from typing import NamedTuple

import numpy as np

from sirvfit.data.countries import fold, place_code
from sirvfit.data.days import to_date
from sirvfit.data.io import vocabulary
from sirvfit.data.io.numbers import UNREADABLE
from sirvfit.data.io.tables import Table
from sirvfit.data.options import listing, quote
from sirvfit.data.places import Path
from sirvfit.data.record import Reports
from sirvfit.data.signals import SIGNALS
from sirvfit.errors import InputError

# A sum is unknown on a date when the parts that are missing then hold more than this share of it.
_MAX_MISSING_SHARE = 0.02


class Extract(NamedTuple):
    """The columns of one place. `path` goes further down than was asked where there is one part only."""

    path: Path
    columns: dict[str, Reports]
    notes: list[str]


def extract(table: Table, path: Path, country: str | None, last: int | None) -> Extract:
    """Return a place's reports.

    Parameters
    ----------
    table : Table
    path : tuple of str
    country : str, optional
        The user's name for the country of a table that names none.
    last : int, optional
        Faults in rows dated after this day are passed over.
    """
    notes: list[str] = []
    if namesakes := table.places.namesakes(path[0]):
        notes.append(f"{table.name} also has rows for {listing(namesakes)}, which were not read as {path[0]}")
    while len(path) < 3 and len(below := table.places.children(path)) == 1 and below[0]:
        if _is_total(below[0], path[-1] or country or ""):
            break
        path = (*path, below[0])
    parts = _parts(table, path, country, notes)
    columns = {}
    for role, quantity in table.quantities.items():
        reports = []
        with table.forgiving(role, notes):
            reports = [_reports(table, role, table.places.rows(part), last, notes) for part in parts]
        if role == "population":
            columns[role] = _population(reports)
        else:
            columns[role] = _sum(reports, quantity.cumulative)
    return Extract(path, columns, notes)


def _is_total(name: str, whole: str) -> bool:
    if vocabulary.TOTAL_ROW.match(fold(name)) and len(name.split()) <= 2 and "capital" not in fold(name):
        return fold(name).split()[0] != "national" or len(name.split()) == 1
    same_country = len(name) > 3 and place_code(name) is not None and place_code(name) == place_code(whole)
    return bool(whole) and (fold(name) == fold(whole) or same_country)


def _parts(table: Table, path: Path, country: str | None, notes: list[str]) -> list[int]:
    """Return the smallest places that make up a place, each once."""
    places = table.places
    names = places.children(path)
    if len(path) == 3:
        return places.parts(path)
    below = {name: _parts(table, (*path, name), country, []) for name in names}
    if len(names) == 1:
        return below[names[0]]
    whole = path[-1] or country or ""
    own = _own_row(table, below, whole if len(path) == 1 else "")
    if own is not None:
        row = f"the row {quote(own)}" if own else f"the national row of {whole or table.name}"
        notes.append(f"took {row}, without adding {listing((name for name in names if name != own), 3)}")
        return below[own]
    if not whole:
        raise InputError(
            f"{table.name} holds {len(names)} places: {listing(names)}; choose one with --region NAME, or "
            "add them up by naming their country with --country NAME"
        )
    notes.append(f"{whole} is the sum of the {len(names)} parts that {table.name} has: {listing(names, 3)}")
    return [part for parts in below.values() for part in parts]


def _own_row(table: Table, below: dict[str, list[int]], whole: str) -> str | None:
    """Find the row that is the whole: by its name, or by being the sum of the others."""
    if "" in below and table.places.territories:
        return ""
    value = next(q.value for q in table.quantities.values())
    rows = {
        name: np.concatenate([table.places.rows(part) for part in parts]) for name, parts in below.items()
    }
    rows = {name: index[np.isfinite(value[index])] for name, index in rows.items()}
    size = {name: value[index].sum() for name, index in rows.items()}
    largest = max(size, key=size.__getitem__)
    for name in below:
        # A blank that is not the largest is "region unknown", and Mexico has a state of Mexico.
        plain = name and _is_total(name, "")
        if plain or (
            (not name or _is_total(name, whole)) and size[name] >= 0.9 * (sum(size.values()) - size[name])
        ):
            return name
    others = np.concatenate([index for name, index in rows.items() if name != largest])
    if len(below) < 3 or size[largest] <= 0:
        return None
    both = np.concatenate([rows[largest], others])
    signed = np.concatenate([value[rows[largest]], -value[others]])
    gap = np.bincount(np.unique(table.day[both], return_inverse=True)[1], signed)
    # A national row may also hold counts of no region. But among a few regions, the largest can
    # match the rest that closely by chance.
    loose = len(below) > 8 and not table.places.known_source and (gap >= 0).mean() > 0.9
    return largest if np.abs(gap).sum() <= (0.1 if loose else 0.002) * size[largest] else None


def _reports(table: Table, role: str, rows: np.ndarray, last: int | None, notes: list[str]) -> Reports:
    quantity = table.quantities[role]
    rows = rows[~np.isnan(quantity.value[rows])]
    rows = rows[np.argsort(table.day[rows], kind="stable")]
    day, value = table.day[rows], quantity.value[rows]
    used = day <= (np.inf if last is None else last)
    where = f"column {quote(quantity.header)}"

    unreadable = value == UNREADABLE
    if (unreadable & used).any():
        row = rows[unreadable.argmax()]
        raise InputError(
            f"{table.name}, line {table.line[row]}: {quote(quantity.cells[row])} in {where}, for "
            f"{to_date(table.day[row])}, is not a count; correct it, or leave it blank if it is unknown"
        )
    repeated = np.diff(day, prepend=day[:1] - 1) == 0
    clash = repeated & used & (value != np.roll(value, 1))
    if clash.any():
        i = int(clash.argmax())
        raise InputError(
            f"{table.name} repeats the date {to_date(day[i])} with different values in {where}: "
            f"{value[i - 1]:,.10g} on line {table.line[rows[i - 1]]} and {value[i]:,.10g} on line "
            f"{table.line[rows[i]]}. Remove one; or, if the rows are places or groups, name the column "
            "that parts them with --region-column"
        )
    if role in SIGNALS and (repeated & used).any():
        notes.append(f"repeated rows that agree are read once; the first is of {to_date(day[repeated][0])}")
    keep = ~repeated & ~unreadable
    counts = value[keep & used & (value != 0)]
    fractions = counts[np.abs(counts - np.rint(counts)) > 1e-6]
    smoothed = role in SIGNALS and (
        len(fractions) > max(3, 0.1 * len(counts)) or len(fractions) > len(counts) / 2
    )
    if smoothed or (role not in SIGNALS and len(fractions) > len(counts) / 2 and counts.max() <= 200):
        hint = "give the number of people with --population N" if role == "population" else quantity.raw_hint
        raise InputError(
            f"{where} of {table.name} holds fractions such as {fractions[0]:g}, "
            f"so it is smoothed, per head or scaled; {hint}"
        )
    return Reports(day[keep], value[keep], table.days[rows][keep], quantity.cumulative)


def _sum(parts: list[Reports], cumulative: bool) -> Reports:
    """Add up parts, date by date, using nothing later. A part counts from its first report on."""
    parts = [part for part in parts if len(part)]
    if len(parts) <= 1:
        return parts[0] if parts else Reports()
    day = np.unique(np.concatenate([part.day for part in parts]))
    total, size, missing = np.zeros((3, len(day)))
    days = np.zeros(len(day), dtype=np.int64)
    for part in parts:
        latest = np.searchsorted(part.day, day, side="right") - 1
        present = part.day[latest] == day
        so_far = np.where(latest >= 0, (part.value if cumulative else np.cumsum(part.value))[latest], 0)
        total += so_far if cumulative else np.where(present, part.value[latest], 0)
        size += np.abs(so_far)
        missing += np.abs(so_far) * ~present
        days = np.maximum(days, part.days[latest] * present)
    known = missing <= _MAX_MISSING_SHARE * size
    return Reports(day[known], total[known], days[known], cumulative)


def _population(parts: list[Reports]) -> Reports:
    """Add up populations, and keep only the dates on which the figure changes."""
    if not all(map(len, parts)):
        return Reports()
    day = np.unique(np.concatenate([part.day for part in parts]))
    total = sum(part.value[np.maximum(np.searchsorted(part.day, day, side="right") - 1, 0)] for part in parts)
    day, value = day[total >= 1], np.asarray(total)[total >= 1]
    changed = np.diff(value, prepend=0) != 0
    return Reports(day[changed], value[changed])
