"""Tables of event date by report date, long or wide, rewritten with one row a version and date."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirvfit.data.cells import combine, distinct
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.columns import guess_labels
from sirvfit.data.io.layout import Layout, find_layout
from sirvfit.data.io.limits import check_cells
from sirvfit.data.io.missing import is_count
from sirvfit.data.io.numbers import UNREADABLE, is_blank, is_number, parse_numbers
from sirvfit.data.io.sheets import Sheet
from sirvfit.data.io.times import holds_dates, read_dates
from sirvfit.data.options import Options, quote
from sirvfit.data.record import IMPORTED
from sirvfit.data.signals import RATE
from sirvfit.errors import InputError

_REPORT = re.compile(r"(date|day|week)?(of)?(report(ed|ing)?|notification|notified)(date|day|week|on|at)?")
_DELAY = re.compile(r"(report(ing)?)?(delay|lag)(in)?(days?|weeks?)?")
# The header of one delay, in folded words: "d 0", "delay 3", "value 2 w", "7".
_ONE_DELAY = re.compile(r"(?:(.*?) )??(?:(d|delay|lag) )?(\d{1,3})(?: (d|days?|w|weeks?))?")
# A date's last cell over its largest, summed over dates: totals stay near their top, and increments die away.
_MIN_TOTALS, _MAX_INCREMENTS = 0.9, 0.6


class _Shape(NamedTuple):
    """Where the two dates and the counts are.

    Attributes
    ----------
    date : int
        The column that dates each row.
    report : int or None
        In long form, the column of report dates or delays.
    counts : list of int
    delays : list of int or None
        In wide form by delay, that of each column of counts.
    name : str
        In wide form, what the counts are called.
    """

    date: int
    report: int | None
    counts: list[int]
    delays: list[int] | None = None
    name: str = "value"


def as_versions(layout: Layout, options: Options, notes: list[str]) -> tuple[Layout, Options]:
    """Return a triangle with a column ``as_of`` and each date's total so far; any other table as it is."""
    shape = _shape(layout, options)
    if shape is None:
        return layout, options
    name, header, wide = layout.sheet.name, layout.header, shape.report is None
    labels = _labels(layout, shape, options)
    columns = [shape.date, shape.date if shape.report is None else shape.report, *labels]
    line, cells = layout.load([*columns, *shape.counts], own := list[str]())
    day, published = _days(layout, shape, cells, options, own)
    counts = cells[:, len(columns) :].reshape(-1, 1 if wide else len(shape.counts))
    row = np.arange(len(line)).repeat(len(shape.counts) if wide else 1)
    group = combine(0 * line, *(distinct(column)[0] for column in cells[:, 2 : len(columns)].T))[row]
    if layout.date_columns and len(np.unique(group)) == len(line):
        return layout, options  # the column of dates only describes each place
    filled = ~np.vectorize(is_blank, otypes=[bool])(counts).all(axis=1)
    keep = ~np.isnan(day + published) & (filled | (not wide))
    key = combine(group[keep], day[keep].astype(np.int64))
    if len(np.unique(key)) == len(np.unique(combine(key, published[keep].astype(np.int64)))):
        return layout, options  # no date is reported twice
    if (undated := filled & ~keep).any():
        raise InputError(
            f"{name}, line {line[row[undated][0]]}: a count lacks its date, or that of its report"
        )

    row, group, counts = row[keep], group[keep], counts[keep]
    day, published = day[keep].astype(np.int64), published[keep].astype(np.int64)
    names = [shape.name] if wide else [header[i] for i in shape.counts]
    rates = RATE in options.columns
    value = np.column_stack(
        [
            parse_numbers(x, h, options.decimal, layout.sheet.delimiter, [], whole=not rates)
            for x, h in zip(counts.T, names, strict=True)
        ]
    )
    if rates and options.versions_are == "increments":
        raise InputError("the versions of a rate are never added up; leave out --versions-are increments")
    kind = options.versions_are or ("totals" if rates else None) or _kind(key, published, value[:, 0], name)
    by = "its columns" if shape.report is None else quote(header[shape.report])
    notes += [
        *own,
        f"{name} counts by {quote(header[shape.date])} and by {by}; each cell is read as "
        + ("the total so far for its date" if kind == "totals" else "what one report added, and none as zero")
        + (" (--versions-are overrides)" if options.versions_are is None else ""),
    ]
    if kind == "increments":
        _check_increments(name, line[row], counts, value, combine(key, published))
        at, day, published, counts = _accumulated(group, day, published, np.nan_to_num(value), name)
        row, options = row[at], replace(options, cumulative=False)
    event = "date" if v.dimension_of(header[shape.date]) else header[shape.date]
    dates = (x.astype("datetime64[D]").astype(str).astype(object) for x in (published, day))
    table = np.column_stack([*dates, cells[row, 2 : len(columns)], counts]).tolist()
    rows = [(0, ["as_of", event, *(header[i] for i in labels), *names]), *zip(line[row], table, strict=True)]
    return find_layout(Sheet(name, lambda: rows, layout.sheet.delimiter, layout.sheet.title)), options


def _shape(layout: Layout, options: Options) -> _Shape | None:
    header = layout.header
    chosen = {i for name in (*options.where, *options.sum_over) for i in layout.matches(name)}
    named = {i: role for role, name in options.columns.items() for i in layout.matches(name)}
    free = [
        i for i in range(layout.date_columns[0] if layout.date_columns else len(header)) if i not in chosen
    ]
    dated = [i for i in free[:60] if named.get(i, "date") == "date" and holds_dates(layout, i)]
    if layout.date_columns:
        return _Shape(dated[0], None, layout.date_columns) if len(dated) == 1 else None
    versions = [i for i in dated if v.dimension_of(header[i]) == "version" and i not in named]
    if versions and options.versions_are != "increments":
        return None
    reports = versions or [i for i in dated if _REPORT.fullmatch(v.key(header[i])) and i not in named]
    reports = reports if len(dated) > 1 else []
    events = [i for i in dated if i in named] or [i for i in dated if i not in reports]
    if len(events) != 1:
        return None
    reports = reports or [i for i in free if _DELAY.fullmatch(v.key(header[i])) and i not in named]
    if not reports:
        return _by_delay(layout, events[0])
    counts = [
        i
        for i in free
        if i not in (*dated, *reports)
        and (
            named.get(i) in v.COUNTS or v.signal_of(header[i]) or v.key(header[i]) in {*v.VALUE_HEADERS, "n"}
        )
        and layout.mostly(is_count, i)
    ]
    imported = [
        i for i in free if named.get(i) == IMPORTED and i not in counts and layout.mostly(is_count, i)
    ]
    return _Shape(events[0], reports[0], counts + imported) if counts else None


def _by_delay(layout: Layout, date: int) -> _Shape | None:
    """Find three or more columns for the delays 0, 1, 2 and so on; the last may be for all longer ones."""
    found = {
        i: x for i, name in enumerate(layout.header) if (x := _ONE_DELAY.fullmatch(" ".join(v.words(name))))
    }
    found = {i: x for i, x in found.items() if x[2] or x[4] or not x[1]}
    delays = [int(x[3]) + (">" in layout.header[i]) for i, x in found.items()]
    if len(found) < 3 or delays != list(range(len(delays))) or len({x[1] for x in found.values()}) > 1:
        return None
    return _Shape(date, None, list(found), delays, next(iter(found.values()))[1] or "value")


def _labels(layout: Layout, shape: _Shape, options: Options) -> list[int]:
    """Return the columns that tell one series from another, and that of populations."""
    taken = {shape.date, shape.report, *shape.counts}
    free = {i: name for i, name in enumerate(layout.header) if i not in taken}
    roles: dict[str, int] = {}
    guess_labels(replace(layout, date_columns=[]), free, roles)
    asked = (*options.columns.values(), *options.where, *options.sum_over)
    known = {*roles.values(), *(i for name in asked for i in layout.matches(name))}
    return [
        i
        for i, name in free.items()
        if i in known or v.dimension_of(name) or not (layout.mostly(is_number, i) or holds_dates(layout, i))
    ]


def _days(
    layout: Layout, shape: _Shape, cells: np.ndarray, options: Options, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the event date and the report date of each count; NaN where there is none."""

    def parse(column: np.ndarray, header: str) -> np.ndarray:
        return read_dates({"date": column}, {"date": header}, [], options, notes).day

    header = layout.header[shape.date]
    day = parse(cells[:, 0], header)
    if layout.date_columns:
        heads = parse(np.array(layout.header, dtype=object)[shape.counts], "date")
        down, across = day.repeat(len(heads)), np.tile(heads, len(day))
        return (across, down) if v.dimension_of(header) == "version" else (down, across)
    label = layout.header[shape.counts[0] if shape.report is None else shape.report]
    if shape.delays is not None:
        day, delay = day.repeat(len(shape.delays)), np.tile(shape.delays, len(day))
    elif _DELAY.fullmatch(v.key(label)):
        delay = parse_numbers(cells[:, 1], label, options.decimal, "", [])
        delay[(delay < 0) | (delay != np.rint(delay))] = np.nan
    else:
        return day, parse(cells[:, 1], label)
    # Delays of weekly counts are in weeks, unless the header says days or they come in sevens.
    words, weekly = v.words(label), not (np.diff(np.unique(day[~np.isnan(day)])) % 7).any()
    in_days = words[-1] in ("d", "day", "days") or not weekly or not (np.nan_to_num(delay) % 7).any()
    return day, day + delay * (7 if words[-1] in ("w", "week", "weeks") or not in_days else 1)


def _kind(key: np.ndarray, published: np.ndarray, value: np.ndarray, name: str) -> str:
    """Tell totals from increments by how each date's cells end."""
    order = np.lexsort((published, key))
    order = order[np.isfinite(value[order])]
    first = np.flatnonzero(np.diff(key[order], prepend=-1))
    last, value = np.append(first[1:], len(order))[: len(first)] - 1, value[order]
    top, end = np.maximum.reduceat(value, first)[last > first], value[last][last > first]
    # Increments of one or two look like totals that stand still.
    if top.max(initial=0) > 2 and end.sum() >= _MIN_TOTALS * top.sum():
        return "totals"
    if top.any() and end.sum() <= _MAX_INCREMENTS * top.sum():
        return "increments"
    raise InputError(
        f"{name} counts by event date and report date, and a cell may be its date's total so far or what one "
        "report added; say which with --versions-are totals or --versions-are increments"
    )


def _check_increments(
    name: str, line: np.ndarray, cells: np.ndarray, value: np.ndarray, key: np.ndarray
) -> None:
    for row, column in np.argwhere(np.isnan(value) | (value == UNREADABLE)):
        if not is_blank(cell := cells[row, column]) and str(cell).strip() != "NA":
            raise InputError(f"{name}, line {line[row]}: {quote(cell)} is not a count, so cannot be added up")
    if (repeated := np.bincount(key - key.min())[key - key.min()] > 1).any():
        raise InputError(
            f"{name}, line {line[repeated][0]}: another row has the same date and report date; add such rows "
            "up, or name the column that parts them with --region-column or --sum-over"
        )


def _accumulated(
    group: np.ndarray, day: np.ndarray, published: np.ndarray, value: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Add up increments. Each date is in every version from its own day to the longest delay.

    Returns, for each new row, an old one of its group, its date, its version and its totals.
    """
    dates, added = np.unique(day), value.any(axis=1)
    if (step := np.gcd.reduce(np.diff(dates))) in (1, 7) and np.diff(dates).min() <= 7:
        dates = np.arange(dates[0], dates[-1] + 1, step)
    # Zeros after the last report only fill up a rectangle.
    newest = max(
        published[added].max(initial=0), published[published >= dates[-1]].min(initial=published.max())
    )
    versions = np.unique(published[published <= newest])
    first = np.searchsorted(versions, dates)
    _, example, group = np.unique(group, return_index=True, return_inverse=True)
    date = np.searchsorted(dates, day[added])
    np.minimum.at(first, date, np.searchsorted(versions, published[added]))
    age = np.searchsorted(versions, published[added]) - first[date]
    shape = (len(example), len(dates), age.max(initial=0) + 1)
    check_cells(int(np.prod(shape)) * (value.shape[1] + 3), name)
    totals = np.zeros((*shape, value.shape[1]))
    totals[group[added], date, age] = value[added]
    group, date, age = np.nonzero(
        np.broadcast_to(first[:, None] + np.arange(shape[2]) < len(versions), shape)
    )
    return example[group], dates[date], versions[first[date] + age], totals.cumsum(axis=2)[group, date, age]
