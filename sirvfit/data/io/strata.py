"""The columns that part a table's rows, and the rows that ``--where`` keeps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sirvfit.data.cells import combine, determines, labelled
from sirvfit.data.io import groups
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.dates import is_date, parse_dates
from sirvfit.data.io.layout import Layout
from sirvfit.data.io.numbers import is_flag, is_number
from sirvfit.data.io.tables import Stratum, Table
from sirvfit.data.options import Excluded, Options, listing, quote, suggest
from sirvfit.data.places.countries import fold
from sirvfit.errors import InputError

# No more columns than this are searched for the one that tells repeated dates apart, since each is held in memory.
_MAX_CANDIDATES = 24
# Later versions of a count seldom fall; separate reports fall about as often as they rise.
_MIN_SHARE_NOT_FALLING = 0.9


def as_stratum(header: str, cells: np.ndarray, *, summed: bool = False) -> Stratum:
    """Number a column's labels, as one where they differ only in case or spaces."""
    return Stratum(header, v.dimension_of(header), *labelled(cells, str.casefold), summed)


def conditions_on(layout: Layout, where: Mapping[str, Sequence[str]]) -> dict[int, list[str]]:
    """Return, by column, the values asked for in those columns that a table has."""
    conditions: dict[int, list[str]] = {}
    for name, values in where.items():
        for column in layout.matches(name)[:1]:
            conditions.setdefault(column, []).extend(values)
    return conditions


def matching_rows(
    layout: Layout, cells: Mapping[int, np.ndarray], conditions: Mapping[int, Sequence[str]], size: int
) -> np.ndarray:
    """Return the rows that have, in each column, one of the values asked for, and none that is excluded."""
    rows = np.arange(size)
    for column, values in conditions.items():
        stratum = as_stratum(layout.header[column], cells[column])
        labels, kept, excluded = stratum.among(rows), list[str](), list[str]()
        for value in values:
            if not (found := _same(value, labels)):
                left = " among the rows that the other conditions keep" if len(rows) < size else ""
                hint = "" if layout.private else f"; {suggest(value, labels, 'values')}"
                raise InputError(
                    f"column {quote(stratum.header)} of {layout.sheet.name} has no value {quote(value)}{left}{hint}"
                )
            (excluded if isinstance(value, Excluded) else kept).extend(found)
        rows = stratum.keep(rows, [label for label in kept or labels if label not in excluded])
    return rows


def _same(value: str, labels: list[str]) -> list[str]:
    def number(text: str) -> object:
        return int(text) if text.isdecimal() else None

    def words(text: str) -> object:
        # Folding would make one of "<5", "5" and "5+".
        return fold(text), groups.age_range(text)

    def disease(text: str) -> object:
        return not groups.without_diseases(fold(text)).strip() and groups.diseases_in(text)

    for reduce in (str.casefold, words, disease):
        if (key := reduce(value)) and (found := [label for label in labels if reduce(label) == key]):
            return found
    return [label for label in labels if number(value) is not None and number(label) == number(value)]


def add_separators(table: Table, layout: Layout, used: set[int], rows: np.ndarray, options: Options) -> None:
    """Where dates repeat with other values, find the columns that tell those rows apart.

    They become strata, or the table's versions. `rows` has each row's position among the layout's.
    """
    if table.strata and np.bincount(table.key(strata=False)).max() == 1:
        # Nothing needs telling apart, so a column such as "age" only describes the rows.
        table.strata = [
            stratum for stratum in table.strata if stratum.summed or stratum.dimension == "disease"
        ]
        return
    key, summed = table.key(), [stratum for stratum in table.strata if stratum.summed]
    if not summed and not _clashes(table, key):
        return
    for stratum in _candidates(layout, used, rows):
        finer = combine(key, stratum.codes)
        if finer.max() == key.max():
            # A column that sorts the groups of a sum into kinds may show that they overlap.
            if any(_sorts(stratum, other) for other in summed):
                table.strata.append(stratum)
        elif not _clashes(table, key):
            continue
        elif (version := _as_versions(table, stratum, key, options)) is not None:
            table.version, key = version, finer
            table.notes.append(f"column {quote(stratum.header)} is taken to date the versions of the data")
        elif _recurs(stratum, len(np.unique(table.day))):
            table.strata.append(
                replace(stratum, dimension="disease") if groups.are_diseases(stratum.labels) else stratum
            )
            key = finer


def _candidates(layout: Layout, used: set[int], rows: np.ndarray) -> list[Stratum]:
    """Return the unused columns that may hold labels, those with the fewest first."""
    free = [i for i in range(len(layout.header)) if i not in used and _may_be_labels(layout, i)]
    free = sorted(free, key=lambda i: layout.mostly(is_number, i))[:_MAX_CANDIDATES]
    if not free:
        return []
    grid = layout.load(free, [])[1][rows]
    found = (as_stratum(layout.header[i], grid[:, n]) for n, i in enumerate(free))
    return sorted(found, key=lambda stratum: len(stratum.labels))


def _sorts(kinds: Stratum, parts: Stratum) -> bool:
    """Tell whether each part is of one kind, with several kinds, but fewer than parts."""
    return 1 < len(np.unique(kinds.codes)) < len(np.unique(parts.codes)) and determines(
        parts.codes, kinds.codes
    )


def _recurs(stratum: Stratum, dates: int) -> bool:
    """Labels come back date after date; measured numbers, names and serial numbers do not."""
    numeric = all(is_number(label) for label in stratum.labels if label)
    usual = float(np.median(np.bincount(stratum.codes)[stratum.codes]))
    return usual >= (max(dates / 2, 2) if numeric else min(dates, 2))


def _as_versions(table: Table, stratum: Stratum, key: np.ndarray, options: Options) -> np.ndarray | None:
    """Return each row's day of publication, if a column of dates is that."""
    if table.version is not None or not all(is_date(label) for label in stratum.labels if label):
        return None
    day = parse_dates(np.array(stratum.labels, dtype=object), "date", options, []).day[stratum.codes]
    if np.isnan(day).any() or (options.known_on is None and not _are_revisions(table, key, day)):
        return None
    return day.astype(np.int64)


def _may_be_labels(layout: Layout, column: int) -> bool:
    name = layout.header[column]
    if not layout.mostly(is_number, column):
        return True
    measured = v.signal_of(name) or v.is_derived(name) or v.VALUE_HEADERS.intersection(v.words(name))
    cells = layout.cells(column)
    return is_flag(cells) or (not measured and all(str(x).removesuffix(".0").isdecimal() for x in cells))


def _clashes(table: Table, key: np.ndarray) -> bool:
    if np.bincount(key - key.min()).max() == 1:
        return False
    key = key - key.min()
    for quantity in table.quantities.values():
        rows = np.flatnonzero(quantity.filled(np.arange(len(key))))
        value, one = np.nan_to_num(quantity.value[rows], nan=-0.5), np.zeros(key.max() + 1)
        one[key[rows]] = value
        if (one[key[rows]] != value).any():
            return True
    return False


def _are_revisions(table: Table, key: np.ndarray, version: np.ndarray) -> bool:
    """Tell whether the rows of one key, in the order of `version`, revise one count."""
    value = next(iter(table.quantities.values())).value
    order = np.lexsort((version, key))
    order = order[np.isfinite(value[order]) & (value[order] > 0)]
    steps = np.diff(value[order])[np.diff(key[order]) == 0]
    # Rows of one person each never fall either.
    return bool(len(steps) and (steps >= 0).mean() >= _MIN_SHARE_NOT_FALLING and np.median(value[order]) > 2)


def refuse_summed_versions(summed: Iterable[str], name: str) -> None:
    """Refuse ``--sum-over`` on a column of data versions."""
    if versions := [header for header in summed if v.dimension_of(header) == "version"]:
        raise InputError(
            f"{listing(versions)} of {name} holds versions of the same data, which are never added up; leave "
            "out --sum-over for the latest, or choose one with --known-on DATE"
        )
