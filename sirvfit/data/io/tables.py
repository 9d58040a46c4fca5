"""A source as parsed rows: one a place and date, with numbers for its quantities."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from sirvfit.data.countries import fold
from sirvfit.data.io import decode, sheets, totals, vocabulary
from sirvfit.data.io.columns import Columns, assign, raw_hint
from sirvfit.data.io.dates import Dates, parse_dates
from sirvfit.data.io.layout import Layout, find_layout
from sirvfit.data.io.numbers import distinct, is_blank, parse_numbers
from sirvfit.data.options import DataSource, Options, listing, quote
from sirvfit.data.places import Places
from sirvfit.data.signals import SIGNALS
from sirvfit.errors import InputError

_LABELS = ("country", "region", "place", "district")


@dataclass
class Quantity:
    """One parsed column.

    Attributes
    ----------
    header : str
    cells, value : numpy.ndarray
        As written, and as numbers.
    cumulative : bool
    raw_hint : str
        What to say if the values turn out to be smoothed.
    """

    header: str
    cells: np.ndarray
    value: np.ndarray
    cumulative: bool = False
    raw_hint: str = ""


@dataclass
class Table:
    """The dated rows of a source.

    Attributes
    ----------
    name : str
        For messages.
    line, day, days : numpy.ndarray of int
        Each row's line, its last day, and the days that it covers (0 where the source does not say).
    places : Places
    quantities : dict
        The signals, vaccinated and population that were found.
    dated : bool
        False where the dates are nominal.
    notes : list of str
    incidental : tuple of str
        The signals that were found unasked beside others.
    """

    name: str
    line: np.ndarray
    day: np.ndarray
    days: np.ndarray
    places: Places
    quantities: dict[str, Quantity]
    dated: bool
    notes: list[str] = field(default_factory=list)
    incidental: tuple[str, ...] = ()

    def forgiving(self, role: str, notes: list[str]) -> AbstractContextManager[None]:
        """Turn a fault in an incidental signal into a note."""
        return _forgiving(role, self.incidental, notes)


@contextmanager
def _forgiving(role: str, incidental: tuple[str, ...], notes: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if role not in incidental:
            raise
        notes.append(f"did not read the {role}: {error.message}")


def load_table(source: DataSource, wanted: tuple[str, ...], options: Options, *, main: bool = True) -> Table:
    """Parse a source.

    Parameters
    ----------
    source : path, URL or DataFrame
    wanted : tuple of str
        The quantities to look for, the most needed first.
    options : Options
    main : bool
        False for a file of cases or vaccinations, which need not have the main file's columns.
    """
    notes: list[str] = []
    name, found = _open(source, options, notes)
    tables, errors = [], []
    for sheet in found:
        try:
            layout = find_layout(sheet)
            tables.append((layout, assign(layout, wanted, options if main else _own(options, layout))))
        except InputError as error:
            errors.append(error)
    if len(found) == 1 and errors:
        raise errors[0]
    for roles in (wanted[:1], [role for role in wanted if not vocabulary.COUNTS[role].incidental]):
        tables = [table for table in tables if table[1].roles.keys() & roles] or tables
    if len(tables) != 1:
        titles = [layout.sheet.title for layout, _ in tables] or [sheet.title for sheet in found]
        problem = "several sheets of" if tables else "no sheet with plain"
        raise InputError(
            f"{name} has {problem} dated counts; choose among {listing(titles)} with --sheet NAME"
        )
    layout, columns = tables[0]
    if len(found) > 1:
        notes.append(f"read {layout.sheet.name} (--sheet overrides)")
    return _parse(layout, columns, wanted, options, notes + columns.notes)


def _open(source: DataSource, options: Options, notes: list[str]) -> tuple[str, list[sheets.Sheet]]:
    if isinstance(source, pd.DataFrame):
        sheet = sheets.from_frame(source)
        return sheet.name, [sheet]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"data must be a path, a URL, a source's name or a DataFrame, not {type(source).__name__}"
        )
    if isinstance(source, str) and re.match(r"https?://", source, re.IGNORECASE):
        from sirvfit.data.io.download import fetch

        path, note = fetch(source, refresh=options.refresh)
        notes.append(note)
        name = unquote(re.split(r"[?#]", source)[0].rstrip("/").rpartition("/")[2].rpartition("@")[2])
    else:
        path = Path(os.path.expanduser(source))
        name = path.name
    return name, sheets.from_bytes(decode.read_bytes(path, name), name, options, notes)


def _own(options: Options, layout: Layout) -> Options:
    """Drop the column names that were meant for the main file."""
    header = set(map(fold, layout.header))
    roles = ("date", "country", "region", "population")
    own = {role: name for role, name in options.columns.items() if role not in roles or fold(name) in header}
    return replace(options, columns=own)


def _parse(
    layout: Layout, columns: Columns, wanted: tuple[str, ...], options: Options, notes: list[str]
) -> Table:
    name, roles, wide = layout.sheet.name, columns.roles, layout.date_columns
    line, grid = layout.load([*roles.values(), *wide], notes)
    cells = {role: grid[:, i] for i, role in enumerate(roles)}
    headers = {role: layout.header[column] for role, column in roles.items()}
    if wide:
        role = "value" if "kind" in roles else _wide_signal(layout, columns, wanted, notes)
        filled = np.array([not all(map(is_blank, row)) for row in grid[:, len(roles) :]], dtype=bool)
        # Labels stay one a line; `row` leads from each value back to them.
        row = np.repeat(np.flatnonzero(filled), len(wide))
        heads = parse_dates(np.array([layout.header[i] for i in wide], dtype=object), "date", options, notes)
        dates = Dates(np.tile(heads.day, filled.sum()), np.tile(heads.days, filled.sum()), heads.dated)
        counts = {role: grid[filled, len(roles) :].ravel()}
        headers[role] = role
    else:
        row = np.arange(len(line))
        dates = _dates(cells, headers, options, notes)
        counts = {role: cells[role] for role in (*wanted, "value") if role in cells}
    if "kind" in cells:
        counts = _by_kind(counts["value"], cells["kind"][row], wanted, headers, name)
    if "population" in cells:
        counts["population"] = cells["population"][row]

    quantities = {}
    unasked = [
        r for r in SIGNALS if r in counts and vocabulary.COUNTS[r].incidental and r not in options.columns
    ]
    incidental = tuple(unasked) if counts.keys() & set(SIGNALS) - set(unasked) else ()
    for role, column in counts.items():
        with _forgiving(role, incidental, notes):
            value = parse_numbers(column, headers[role], options.decimal, layout.sheet.delimiter, notes)
            quantities[role] = Quantity(
                headers[role], column, value, raw_hint=raw_hint(layout, role, headers[role])
            )
    keep = ~np.isnan(dates.day)
    if not keep.all():
        essential = {role: q for role, q in quantities.items() if role not in incidental}
        _check_undated(~keep, line[row], cells["date"], essential, name, notes)
    if "reported" in cells:
        silent = keep & np.array([str(c).strip().lower() in ("false", "no") for c in cells["reported"]], bool)
        if silent.any():
            notes.append(f"rows where {quote(headers['reported'])} is false are taken as unknown")
        for quantity in quantities.values():
            quantity.value[silent] = np.nan
    if not keep.any():
        raise InputError(f"{name} has no rows with a date and a count")
    for quantity in quantities.values():
        quantity.cells, quantity.value = quantity.cells[keep], quantity.value[keep]

    days = dates.days
    if "days" in cells:
        stated = parse_numbers(cells["days"], "days", None, "", notes)
        # Anything else, such as days since the first case, is some other column of that name.
        if ((stated[keep] >= 1) & (stated[keep] < 1000)).all() and _are_periods(
            dates.day[keep], stated[keep]
        ):
            days = np.where(keep, stated, 0).astype(np.int64)
    labels = {role: cells[role] for role in _LABELS if role in cells}
    places = Places(labels, row[keep], headers, columns.source, name, notes)
    day = dates.day[keep].astype(np.int64)
    table = Table(name, line[row][keep], day, days[keep], places, quantities, dates.dated, notes, incidental)
    _settle_meaning(table, columns, bool(wide), options)
    return table


def _are_periods(day: np.ndarray, days: np.ndarray) -> bool:
    return bool(
        np.isin(day - days, day).mean() > 0.5 and np.unique(day - days).size > len(np.unique(day)) / 2
    )


def _dates(
    cells: dict[str, np.ndarray], headers: dict[str, str], options: Options, notes: list[str]
) -> Dates:
    def whole(cell: object) -> str:
        return "" if is_blank(cell) else str(cell).strip().removesuffix(".0")

    if "year" in cells:
        words = set(vocabulary.words(headers["date"]))
        year, part = (list(map(whole, cells[role])) for role in ("year", "date"))
        pattern = None
        if "month" in cells and words & vocabulary.DAY_WORDS:
            year = [f"{y}-{whole(month)}" for y, month in zip(year, cells["month"], strict=True)]
            pattern = "{}-{}"
        elif words & vocabulary.WEEK_WORDS or "month" in words:
            pattern = "{}-{}" if "month" in words else "{}-W{}"
        if pattern:
            joined = [pattern.format(y, p) if p else "" for y, p in zip(year, part, strict=True)]
            cells["date"] = np.array(joined, dtype=object)
    return parse_dates(cells["date"], headers["date"], options, notes)


def _wide_signal(layout: Layout, columns: Columns, wanted: tuple[str, ...], notes: list[str]) -> str:
    """Tell what a table with one column a date counts, which only its name can say."""
    name = layout.sheet.name
    words = set(vocabulary.words(name))
    said = vocabulary.signals_in(name)
    if words & {"recovered", "recoveries"} and not said:
        raise InputError(f"{name} counts recoveries, by its name; give a file of deaths or cases")
    if len(said) > 1 and not words & {said[-1], said[-1].removesuffix("s")}:
        # Such as "confirmed deaths", where the second word only qualifies the first.
        said = said[:1]
    if not said and columns.source and "district" in columns.roles:
        # Of JHU's two county files, only that of deaths has populations.
        said = ["deaths" if "population" in columns.roles else "cases"]
    if len(said) == 1 and said[0] not in wanted:
        raise InputError(f"{name} counts {said[0]}, by its name, but was given for {wanted[0]}")
    if len(said) == 1:
        return said[0]
    if len(wanted) > 1 or wanted[0] == SIGNALS[0]:
        notes.append(
            f"{name} does not say what it counts; taken as {wanted[0]} (a name with 'cases' in it says cases)"
        )
    return wanted[0]


def _by_kind(
    values: np.ndarray, kinds: np.ndarray, wanted: tuple[str, ...], headers: dict[str, str], name: str
) -> dict[str, np.ndarray]:
    """Part a column of values by the signal that another column names."""
    codes, unique = distinct(kinds)
    counts: dict[str, np.ndarray] = {}
    for role in wanted:
        labels = {
            i: str(label)
            for i, label in enumerate(unique)
            if vocabulary.counts(str(label), role)
            and not vocabulary.is_derived(str(label))
            and not (vocabulary.PARTIAL_WORDS - vocabulary.plain_words(role)).intersection(
                vocabulary.words(str(label))
            )
        }
        if len(set(map(fold, labels.values()))) > 1:
            if counts and vocabulary.COUNTS[role].incidental:
                continue
            raise InputError(f"{name} has {role} as {listing(labels.values())}; keep the rows of one")
        if labels:
            counts[role] = np.where(np.isin(codes, list(labels)), values, "")
            prefix = "" if vocabulary.signal_of(headers["value"]) else f"{headers['value']}: "
            headers[role] = prefix + next(iter(labels.values()))
    if not counts:
        raise InputError(f"no row of {name} counts {wanted[0]}; it has {listing(map(str, unique))}")
    return counts


def _check_undated(
    undated: np.ndarray,
    line: np.ndarray,
    dates: np.ndarray,
    quantities: dict[str, Quantity],
    name: str,
    notes: list[str],
) -> None:
    """Pass over footnotes, note counts that have no date, and refuse a date that is misspelt."""
    counts = {role: q.value for role, q in quantities.items() if role != "population"}
    left_out = []
    for i in np.flatnonzero(undated & np.isfinite(list(counts.values())).any(axis=0)):
        text = "" if is_blank(dates[i]) else str(dates[i])
        prose = re.match(r"\s*[#*(\[]", text) or len(re.findall(r"[^\W\d]{2,}", text)) > 2
        misspelt = re.search(r"\d", text) and not prose and not vocabulary.TOTAL_ROW.search(fold(text))
        if misspelt or undated.all():
            raise InputError(
                f"{name}, line {line[i]}: {quote(text)} is not a date; write dates as YYYY-MM-DD, or name "
                "another column with --date-column"
            )
        amounts = ", ".join(f"{x[i]:,.0f} {role}" for role, x in counts.items() if np.isfinite(x[i]))
        left_out.append(f"line {line[i]} ({quote(text) + ', ' if text else ''}{amounts})")
    if left_out:
        more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
        notes.append(f"left out rows of {name} that have no date: {', '.join(left_out[:3])}{more}")


def _settle_meaning(table: Table, columns: Columns, wide: bool, options: Options) -> None:
    """Decide for each count whether it is a running total, and say so."""
    counts = {role: q for role, q in table.quantities.items() if role != "population"}
    steps = {role: totals.Steps(table.places.part, table.day, q.value) for role, q in counts.items()}
    source, statements, guessed = columns.source, [], False

    def running(role: str, header: str) -> bool:
        nonlocal guessed
        said, erratic = totals.said_by_header(header), steps[role].erratic()
        if role not in SIGNALS:
            return not erratic if said is None else said
        if options.cumulative is not None and (role not in table.incidental or said is None):
            return bool(options.cumulative)
        if said and erratic:
            raise InputError(
                f"column {quote(header)} of {table.name} is called a running total, but often falls; "
                "say which it is with --cumulative or --new-counts"
            )
        if said is not None:
            return said
        if source and role not in options.columns:
            # A table in a known layout may have been turned into new counts by its user.
            return source.cumulative and not erratic
        if "days" in columns.roles and table.days.all():
            return False
        others = [steps[x] for x in SIGNALS if x in steps and x != role and x not in table.incidental]
        said, guessed = totals.infer(header, steps[role], others), True
        if said is None:
            raise InputError(
                f"column {quote(header)} of {table.name} may hold running totals or new counts; "
                "say which with --cumulative or --new-counts"
            )
        return said

    for role, quantity in counts.items():
        with table.forgiving(role, table.notes):
            try:
                quantity.cumulative = running(role, quantity.header)
            except InputError:
                del table.quantities[role]
                raise
            if np.isfinite(quantity.value).any():
                origin = "" if wide else f" from {quote(quantity.header)}"
                statements.append(
                    f"{role}{origin} as {'running totals' if quantity.cumulative else 'new counts'}"
                )
    if statements:
        kind = f" ({source.name})" if source else ""
        override = " (judged by the values; --cumulative or --new-counts overrides)" if guessed else ""
        table.notes.append(f"{table.name}{kind}: read {', '.join(statements)}{override}")
