"""Line lists, with one row a person: recognising one, and counting it. No cell of one is ever quoted."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from sirvfit.data.cells import combine, distinct, each
from sirvfit.data.days import month_ends
from sirvfit.data.io import origins, sheets, strata
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.columns import PLACE_ROLES, guess_labels
from sirvfit.data.io.dates import Dates
from sirvfit.data.io.layout import Layout, find_layout
from sirvfit.data.io.limits import MAX_DAYS, check_cells
from sirvfit.data.io.numbers import answer, is_blank, is_number
from sirvfit.data.io.times import holds_dates, read_dates
from sirvfit.data.options import Options, either, listing, quote
from sirvfit.data.record import IMPORTED
from sirvfit.data.signals import COUNTED
from sirvfit.errors import InputError

_PERSONAL_WORDS = frozenset({"outcome", "onset", "symptoms", "occupation", "hospitalized", "hospitalised"})
# Only so many columns are examined, since a table with one column a date may have thousands.
_MAX_COLUMNS = 200
# What people are counted as when nothing says.
_DEFAULT_SIGNAL = next(name for name in COUNTED if v.COUNTS[name].generic)


def is_personal(layout: Layout, column: int) -> bool:
    """Tell whether a column describes a person, by an identifier, an age or a sex, and so is no count."""
    name = layout.header[column]
    return (
        v.is_identifier(name)
        or v.dimension_of(name) in ("age", "sex")
        or holds_dates(layout, column)
        or _numbers_rows(layout, column)
    )


def resembles_line_list(layout: Layout) -> bool:
    """Tell whether the first rows look like people, leaving aside any column of counts."""
    columns = range(min(len(layout.header), _MAX_COLUMNS))
    dated = [i for i in columns if holds_dates(layout, i)]
    if layout.date_columns or not dated:
        return False
    rows_a_date = [list(Counter(map(str, layout.cells(i))).values()) for i in dated]
    # A table of strata has as many rows on each date, but for the date at which the sample ends.
    uneven = all(len(set(counts[:-1])) > 1 for counts in rows_a_date if len(counts) > 2)
    repeats = any(max(counts) > 1 for counts in rows_a_date)
    names = [layout.header[i] for i in columns]
    traits = any(
        v.dimension_of(x) in ("age", "sex") or _PERSONAL_WORDS.intersection(v.words(x)) for x in names
    )
    identified = any(
        (v.is_identifier(names[i]) or v.key(names[i]) in ("name", "case", "no"))
        and len(set(map(str, cells := layout.cells(i)))) > max(2, 0.9 * len(cells))
        for i in columns
    )
    if any(layout.mostly(is_number, i) and not is_personal(layout, i) for i in columns):
        return uneven and repeats and (identified or traits)
    return repeats or identified or traits


def has_counts(layout: Layout) -> bool:
    """Tell whether a column that is named like counts holds more than 0 and 1 in the first rows."""
    return any(
        (v.signal_of(name) or v.VALUE_HEADERS.intersection(v.words(name)) or v.key(name) == "n")
        and not is_personal(layout, i)
        and len({str(cell) for cell in layout.cells(i) if is_number(cell)} - {"0", "1", "0.0", "1.0"}) > 0
        for i, name in enumerate(layout.header[:_MAX_COLUMNS])
    )


def _numbers_rows(layout: Layout, column: int) -> bool:
    cells = [str(cell) for cell in layout.cells(column)]
    return (
        v.key(layout.header[column]) in ("case", "casenumber", "no", "")
        and len(cells) > 3
        and cells == [str(number + 1) for number in range(len(cells))]
    )


def refusal(layout: Layout) -> InputError:
    """Return the error for a line list that was not announced as one."""
    dated = [name for i, name in enumerate(layout.header) if holds_dates(layout, i)]
    choice = f", and choose among {listing(dated)} with --date-column NAME" if len(dated) > 1 else ""
    return InputError(
        f"{layout.sheet.name} looks like a line list, with one row a person and no counts; count its rows by "
        f"date with --line-list{choice}"
    )


def count_people(
    layout: Layout, wanted: tuple[str, ...], options: Options, notes: list[str]
) -> tuple[Layout, Options]:
    """Return a table of a line list's counts by place and date, and the options to read that with."""
    layout, name = replace(layout, private=True), layout.sheet.name
    usable = (*wanted, "date", *PLACE_ROLES, "population")
    named = {
        role: layout.find(x, f"--{role}-column") for role, x in options.columns.items() if role in usable
    }
    labels, plan = _labels(layout, named, options), _plan(layout, wanted, named, options)
    conditions = strata.conditions_on(layout, options.where)
    asked = IMPORTED in options.columns and "cases" in wanted
    if asked and "cases" not in plan:
        raise InputError(
            f"--imported-column needs cases, but the rows of {name} are counted as {either(list(plan))}; name "
            "the cases' dates with --cases-column NAME"
        )
    origin = _origin_column(layout, options, notes) if "cases" in plan else None
    columns = sorted({*labels.values(), *conditions, *(i for pair in plan.values() for i in pair)})
    columns += [] if origin is None else [origin]
    line, grid = layout.load(columns, notes)
    cells = {column: grid[:, n] for n, column in enumerate(columns)}
    rows = strata.matching_rows(layout, cells, conditions, len(line))

    dates = {date: _dates(cells[date], layout.header[date], line, name, options) for date, _ in plan.values()}
    day = _calendar(list(dates.values()), name)
    place = combine(0 * line, *(distinct(cells[i])[0] for role, i in labels.items() if role != "population"))
    _, first, place = np.unique(place, return_index=True, return_inverse=True)
    check_cells(len(first) * len(day) * (len(labels) + len(plan) + 1), name)
    frame = pd.DataFrame({"date": np.tile(day.astype("datetime64[D]").astype(str), len(first))})
    for column in labels.values():
        frame[layout.header[column]] = np.repeat(cells[column][first], len(day))
    for role, (date, flag) in plan.items():
        people = rows if flag == date else rows[_answers(cells[flag][rows], role, layout.header[flag])]
        dated = people[~np.isnan(dates[date].day[people])]
        cell = place[dated] * len(day) + np.searchsorted(day, dates[date].day[dated])
        frame[role] = np.bincount(cell, minlength=len(frame))
        undated = len(people) - len(dated)
        left = f"; {undated:,} with no such date are left out" if undated else ""
        notes.append(
            f"{name} is a line list: counted {len(dated):,} rows as {role}, by {quote(layout.header[date])}{left}"
        )
        if role == "cases" and origin is not None:
            header = layout.header[origin]
            with origins.forgiving_unless(asked, header, notes):
                imported = _are_imported(cells[origin], header, asked)[dated]
                frame[IMPORTED] = np.bincount(cell[imported], minlength=len(frame))
                notes.append(f"the cases that {quote(header)} does not mark as imported are counted as local")
    roles = {role: options.columns[role] for role in labels if role in named} | {role: role for role in plan}
    roles |= {IMPORTED: IMPORTED} if IMPORTED in frame else {}
    counted = Options(roles, population=options.population, cumulative=False, dates_are="end", repair=False)
    return find_layout(sheets.from_frame(frame, name)), counted


def _origin_column(layout: Layout, options: Options, notes: list[str]) -> int | None:
    """Return the column that says who was infected elsewhere, and warn of one that only may."""
    if IMPORTED in options.columns:
        return layout.find(options.columns[IMPORTED], "--imported-column")
    clear = [
        i
        for i, header in enumerate(layout.header[:_MAX_COLUMNS])
        if (origins.says_imported(header) and not holds_dates(layout, i))
        or any(map(origins.says_imported, set(map(str, layout.cells(i)))))
    ]
    if len(clear) == 1:
        return clear[0]
    if possible := clear or origins.candidates(layout):
        notes.append(origins.unread((layout.header[i] for i in possible), "--imported-column NAME reads one"))
    return None


def _are_imported(cells: np.ndarray, header: str, asked: bool) -> np.ndarray:
    """Flag the people who were infected elsewhere."""
    marks = origins.imported_labels(header, distinct(cells)[1], asked=asked)
    if marks is None:
        raise InputError(
            f"column {quote(header)} must say for each person 'imported' or 'local', or else only yes or no"
        )
    return each(cells, lambda cell: str(cell) in marks, bool)


def _labels(layout: Layout, named: dict[str, int], options: Options) -> dict[str, int]:
    """Return the columns of places and populations. A "name" is a person's here, and a "location" an address."""
    labels = {role: column for role, column in named.items() if role in (*PLACE_ROLES, "population")}
    taken = {*named.values(), *(i for name in options.sum_over for i in layout.matches(name))}
    known = v.COUNTRY_HEADERS | v.REGION_HEADERS | v.POPULATION_HEADERS
    free = {i: x for i, x in enumerate(layout.header) if known.intersection(v.words(x)) and i not in taken}
    guess_labels(layout, free, labels)
    return labels


def _calendar(columns: list[Dates], name: str) -> np.ndarray:
    """Return the last day of every day, week or month from the first date to the last."""
    first, last = (int(extreme([dates.day for dates in columns])) for extreme in (np.nanmin, np.nanmax))
    if last - first >= MAX_DAYS:
        raise InputError(f"the dates of {name} span over {MAX_DAYS:,} days; look for a mistyped year")
    step = max(int(dates.days.max()) for dates in columns)
    return month_ends(first, last) if step > 7 else np.arange(first, last + max(step, 1), max(step, 1))


def _dates(cells: np.ndarray, header: str, line: np.ndarray, name: str, options: Options) -> Dates:
    try:
        dates = read_dates({"date": cells}, {"date": header}, [], options, [])
    except InputError as error:
        raise InputError(re.sub(r"'[^']*\d[^']*'", "(not shown)", error.message)) from None
    undated = np.flatnonzero(np.isnan(dates.day))
    if len(undated) == len(cells) or not dates.dated:
        raise InputError(f"column {quote(header)} of {name} holds no dates; name another with --date-column")
    if misspelt := [i for i in undated if not is_blank(cells[i]) and re.search(r"\d", str(cells[i]))]:
        raise InputError(f"{name}, line {line[misspelt[0]]}: the cell under {quote(header)} is not a date")
    return dates


def _plan(
    layout: Layout, wanted: tuple[str, ...], named: dict[str, int], options: Options
) -> dict[str, tuple[int, int]]:
    """Return for each signal the column of its dates, and the column that says who counts (or the same)."""
    dated = [i for i in range(len(layout.header)) if holds_dates(layout, i)]
    signals = {role: column for role, column in named.items() if role in v.COUNTS}
    if signals and all(column in dated for column in signals.values()):
        return {role: (column, column) for role, column in signals.items()}
    if "date" not in named and len(dated) != 1:
        problem = f"dates in {listing(layout.header[i] for i in dated)}" if dated else "no column of dates"
        raise InputError(
            f"the line list {layout.sheet.name} has {problem}; choose one with --date-column NAME"
        )
    date = named["date"] if "date" in named else dated[0]
    if signals:
        return {role: (column if column in dated else date, column) for role, column in signals.items()}
    clues = (*options.kept_values(), layout.header[date])
    role = next(filter(None, map(v.signal_of, clues)), _DEFAULT_SIGNAL)
    if role not in wanted and len(wanted) > 1:
        flags = either([f"--{name}-column NAME" for name in wanted if name in COUNTED])
        raise InputError(
            f"{layout.sheet.name} counts {role}, which another file gives; name its dates with {flags}"
        )
    return {role if role in wanted else wanted[0]: (date, date)}


def _answers(cells: np.ndarray, role: str, header: str) -> np.ndarray:
    """Flag the people who count, by a column of yes and no, or of outcomes such as "died"."""
    labels = [str(cell) for cell in distinct(cells)[1] if not is_blank(cell)]
    if role not in map(v.signal_of, labels) and None in map(answer, labels):
        raise InputError(
            f"column {quote(header)} holds neither dates nor yes and no, so it cannot say who counts as "
            f"{role}; pick the rows with --where"
        )
    outcomes = {x for x in labels if v.signal_of(x) == role and not {"no", "not", "non"} & set(v.words(x))}
    return each(cells, lambda cell: str(cell) in outcomes or bool(answer(cell)))
