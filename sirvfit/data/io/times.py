"""Which columns date the rows, and their dates: from one column, a pair, or a year and its parts."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sirvfit.data.cells import combine, distinct, each, split
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.dates import (
    Dates,
    is_date,
    is_day,
    is_period_code,
    is_short_month,
    lacks_year,
    parse_beside,
    parse_dates,
    serial_number,
    with_year,
)
from sirvfit.data.io.layout import Layout
from sirvfit.data.io.numbers import is_blank, is_number
from sirvfit.data.options import Options, listing, quote
from sirvfit.data.signals import SIGNALS
from sirvfit.errors import InputError

# Dates without a year are first placed in a leap year.
_YEAR_DAYS = 366
# Seasons such as 2024/25 usually begin in one of these weeks, and never after the last week that is tried.
_USUAL_SEASON_STARTS, _SEASON_STARTS = range(27, 41), range(2, 46)


def find_time_columns(layout: Layout, names: Mapping[int, str], roles: dict[str, int]) -> None:
    """Give free columns the roles ``date``, ``start``, ``version``, ``year``, ``month`` and ``week``."""
    dated = [i for i in names if holds_dates(layout, i)]
    versions = [i for i in dated if v.dimension_of(names[i]) == "version"]
    if "date" not in roles:
        others = {i: name for i, name in names.items() if i not in versions}
        # "As of" is the date itself where nothing else can be.
        timed = set(dated) - set(versions) or any(map(v.is_week, others.values()))
        roles["date"] = _date(
            layout, others if timed else names, [i for i in dated if i in others or not timed]
        )
        _prefer_pair(layout, {i: others[i] for i in dated if i in others}, roles)
    date = roles["date"]
    free = {i: name for i, name in names.items() if i not in roles.values()}
    if versions := [i for i in versions if i in free]:
        roles["version"] = versions[0]
    if holds_dates(layout, date) and not layout.mostly(lacks_year, date):
        starts = [i for i in dated if i in free and v.edge_of(names[i]) == "start"]
        if len(starts) == 1 and v.edge_of(layout.header[date]) == "end":
            roles.setdefault("start", starts[0])
        weeks = [
            i for i in free if v.is_week(free[i]) and v.is_time(free[i]) and not layout.mostly(is_day, i)
        ]
        if weeks:
            roles["week"] = weeks[0]
        return
    parts = {
        i: set(v.words(x)) for i, x in free.items() if v.is_time(x) and not v.is_week(x) and layout.cells(i)
    }
    seasons = [i for i in free if layout.cells(i) and _holds_seasons(layout, i)]
    for role, known, fallback in (("year", v.YEAR_WORDS, seasons), ("month", v.MONTH_WORDS, [])):
        if found := [i for i in parts if parts[i] & known] or fallback:
            roles.setdefault(role, found[0])


def _prefer_pair(layout: Layout, dated: Mapping[int, str], roles: dict[str, int]) -> None:
    """Beside a plain "date", take the columns that give each of its reports an end, or a start and an end."""
    date = roles["date"]

    def days(column: int) -> np.ndarray:
        return parse_dates(np.array(layout.cells(column), dtype=object), "date", Options(), []).day

    starts, ends = ([i for i in dated if v.edge_of(dated[i]) == edge] for edge in ("start", "end"))
    if date not in dated or v.edge_of(dated[date]) or len(ends) != 1 or len(starts) > 1:
        return
    with suppress(InputError):
        own, first, last = (days(i) for i in (date, (starts or [date])[0], ends[0]))
        # Daily rows may only be labelled with the week that they are in.
        one_each = len(own) == len(first) == len(last) and len(np.unique(own)) == len(np.unique(last))
        if one_each and (first < last).mean() > 0.5 and (np.unique(last)[:-1] <= np.unique(own)[1:]).all():
            roles["start"], roles["date"] = (starts or [date])[0], ends[0]


def holds_dates(layout: Layout, column: int) -> bool:
    """Tell whether a column holds dates, weeks or months; serial numbers count under a header for dates."""
    name = layout.header[column]
    timed = v.is_time(name) or v.dimension_of(name) == "version"
    if v.YEAR_WORDS.intersection(v.words(name)) and not v.is_week(name) and _holds_seasons(layout, column):
        return False
    words = set(v.words(name))
    # "Date of death" holds dates, but "deaths to date" and "deaths by date" hold counts.
    of_event = words & v.DATE_WORDS and not words & {"to", "by", "per", *SIGNALS, *v.VALUE_HEADERS}
    named = of_event or (timed and (words & v.DATE_WORDS or v.edge_of(name) or v.dimension_of(name)))
    return layout.mostly(lambda x: is_date(x) or (named and (serial_number(x) or lacks_year(x))), column)


def _holds_seasons(layout: Layout, column: int) -> bool:
    return all(len(_years(cell)) == 2 for cell in layout.cells(column))


def _years(cell: object) -> list[int]:
    """Return a cell's year, or the two of a season such as "2024/25"; none for anything else."""
    match = re.fullmatch(r"(?:[^\W\d]+ )?(\d{4}|\d\d(?=\D))(?: ?[-/_\u2013]? ?(\d{4}|\d\d))?", _whole(cell))
    if not match:
        return []
    first = int(match[1]) + 2000 * (len(match[1]) == 2)
    if not match[2]:
        return [first]
    return [first, first + 1] if str(first + 1).endswith(match[2]) else []


def _whole(cell: object) -> str:
    text = "" if is_blank(cell) else str(cell).strip()
    return f"{float(text):.10g}" if re.fullmatch(r"\d+(\.0+|\.?\d*[eE]\+?\d\d?)", text) else text


def _date(layout: Layout, names: Mapping[int, str], dated: list[int]) -> int:
    # A date of export is the same in every row.
    dated = [i for i in dated if len(set(map(str, layout.cells(i)))) > 1] or dated
    plain = [i for i in dated if set(v.words(names[i])) <= v.DATE_WORDS and names[i]]
    ends = [i for i in dated if v.edge_of(names[i]) == "end"]
    days = [i for i in dated if layout.mostly(is_day, i)]
    for choice in (dated, plain, ends, days):
        if len(choice) == 1:
            return choice[0]
    if dated:
        for choice in (dated, ends):
            if len({tuple(map(str, layout.cells(i))) for i in choice}) == 1:
                return choice[0]
        raise InputError(
            f"{layout.sheet.name} has dates in {listing(names[i] for i in dated)}; choose with --date-column NAME"
        )
    timed = {i: set(v.words(name)) for i, name in names.items() if v.is_time(name) and layout.cells(i)}
    weekly = [i for i in timed if v.is_week(names[i])]
    for known in (v.DATE_WORDS, v.DAY_WORDS, None, v.TIME_WORDS | v.MONTH_WORDS):
        if found := weekly if known is None else [i for i in timed if timed[i] & known]:
            return found[0]
    if (
        len(coded := [i for i in names if layout.mostly(is_period_code, i) and not v.signal_of(names[i])])
        == 1
    ):
        return coded[0]
    raise InputError(
        f"no column of {layout.sheet.name} holds dates, or day or week numbers; name one with "
        f"--date-column NAME. The columns are {listing(layout.header, 70)}"
    )


def read_dates(
    cells: Mapping[str, np.ndarray],
    headers: Mapping[str, str],
    labels: list[np.ndarray],
    options: Options,
    notes: list[str],
) -> Dates:
    """Return the date of each row.

    Parameters
    ----------
    cells, headers : mapping
        By role, the columns of time.
    labels : list of numpy.ndarray
        The cells that tell one series from another, for counting the years of each.
    options : Options
    notes : list of str
    """
    header, column = headers["date"], cells["date"]
    unit = _unit(column, header, "month" in cells, options)
    years = cells.get("year", column[:0])
    if unit == "week" and len(years) and v.SEASON_WORDS.intersection(v.words(headers["year"])):
        years = _in_full(years, column, headers["year"], options)
    spans = set(map(len, map(_years, distinct(years)[1])))
    if unit == "week" and 2 in spans:
        options.applied.add("season_start")
    if unit and any(spans):
        years = _calendar_years(column, years, options, notes) if unit == "week" else years
        column = _joined(column, years, cells.get("month"), unit)
        header = " ".join([headers["year"], header]) if v.week_system(headers["year"]) else header
    elif unit in ("week", "month", "date") and options.year is not None:
        column = _joined(column, _count_years(column, unit, labels, options), None, unit)
        options.applied.add("year")
        notes.append(f"the dates have no year; the first is taken to be in {options.year}")
    elif unit == "date" or (unit == "month" and options.time_unit in (None, "month")):
        example = next(cell for cell in column if not is_blank(cell))
        months = ", or --time-unit month if the number is a year" if is_short_month(example) else ""
        raise InputError(
            f"the dates of {quote(header)}, such as {quote(example)}, have no year; give that of the first "
            f"with --year N{months}"
        )
    dates = parse_dates(column, header, options, notes)
    return _between(cells["start"], headers, dates, options, notes) if "start" in cells else dates


def _unit(column: np.ndarray, header: str, has_month: bool, options: Options) -> str | None:
    """Tell what a column that lacks its year holds: "week", "month", "day" of a month, or "date"."""
    filled = [cell for cell in distinct(column)[1][:60] if not is_blank(cell)]
    words = set(v.words(header))
    monthly = options.time_unit == "month" or (words & v.MONTH_WORDS and not words & v.DAY_WORDS)
    if monthly and options.year is None and 2 * sum(map(is_short_month, filled)) > len(filled):
        return None
    if 2 * sum(map(lacks_year, filled)) > len(filled):
        numbered = any(character.isdecimal() for character in str(filled[0]))
        if v.is_week(header) and all(
            len(v.words(str(x))) == 2 and not is_day(with_year(x, 2000)) for x in filled[:3]
        ):
            return "week"
        if not all(map(is_number, filled)) or str(filled[0]).endswith("."):
            return "date" if numbered else "month"
    numbers = [int(text) for text in map(_whole, filled) if text.isdecimal()]
    # One larger number may be in a row of totals.
    if 2 * len(numbers) <= len(filled) or sum(number > 53 for number in numbers) > (len(numbers) > 2):
        return None
    if has_month and words & v.DAY_WORDS:
        return "day"
    if v.is_week(header) or options.time_unit == "week":
        return "week"
    return "month" if words & v.MONTH_WORDS or options.time_unit == "month" else None


def _week_number(cell: object) -> int:
    return int("".join(re.findall(r"\d", _whole(cell)))[:4] or 0)


def _in_full(seasons: np.ndarray, weeks: np.ndarray, header: str, options: Options) -> np.ndarray:
    """Give both years to seasons of four digits: "2122", or a year in which the user says that one begins."""
    codes, unique = distinct(seasons)
    short = {text: int(text) for text in map(_whole, unique) if re.fullmatch(r"\d{4}", text)}
    week = each(weeks, _week_number)
    if short.keys() - {"1920", "2021"} and all(x // 100 + 1 == x % 100 for x in short.values()):
        spelt = {text: f"{text[:2]}/{text[2:]}" for text in short}
    elif options.season_start:
        spelt = {text: f"{year}/{year + 1}" for text, year in short.items()}
    elif short and 1 < week[0] < 52 and ((np.diff(codes) == 0) & (np.abs(np.diff(week)) > 50)).any():
        raise InputError(
            f"the weeks of {quote(min(short))} under {quote(header)} run across a new year; if that is the year in "
            "which the season begins, give its first week, as with --season-start 40; or write both years"
        )
    else:
        return seasons
    return each(seasons, lambda cell: spelt.get(_whole(cell), cell), object)


def _calendar_years(weeks: np.ndarray, seasons: np.ndarray, options: Options, notes: list[str]) -> np.ndarray:
    """Replace each season by the year that its week is in.

    Unless the user says in which week a season begins, it is the one that puts most rows next to their neighbours.
    """
    first = each(seasons, lambda cell: years[0] if len(years := _years(cell)) == 2 else 0)
    week = each(weeks, _week_number)
    rows = (first > 0) & (week > 0)
    if not rows.any():
        return seasons
    first, week = first[rows], week[rows]
    adjacent = {x: (np.abs(np.diff(52 * (first + (week < x)) + week)) <= 1).sum() for x in _SEASON_STARTS}
    best = [x for x, count in adjacent.items() if count == max(adjacent.values())]
    best = [x for x in best if x in _USUAL_SEASON_STARTS] or best
    if not options.season_start and ((best[0] <= week) & (week < best[-1])).any():
        raise InputError(
            "the order of the rows does not show in which week a season begins; say which, as with --season-start 40"
        )
    start = options.season_start or best[-1]
    notes.append(f"weeks from {start} on are in a season's first year (--season-start overrides)")
    calendar_years = seasons.copy()
    calendar_years[rows] = first + (week < start)
    return calendar_years


def _joined(parts: np.ndarray, years: np.ndarray, months: np.ndarray | None, unit: str) -> np.ndarray:
    """Spell each row's date in full."""
    columns = [parts, years, parts if months is None else months]
    codes = combine(*(distinct(column)[0] for column in columns))
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    spelt = [_spell(_whole(parts[i]), years[i], _whole(columns[2][i]), unit) for i in first]
    return np.array(spelt, dtype=object)[codes]


def _spell(part: str, year_cell: object, month: str, unit: str) -> str:
    years, digits = _years(year_cell), "".join(filter(str.isdecimal, part))
    if not part or len(part) > 20 or (unit != "month" and not digits):
        return part
    if len(years) != 1:
        return f"{part} in the season {year_cell}"
    if unit == "day":
        return f"{years[0]}-{month}-{part}" if month.isdecimal() else f"{part} {month} {years[0]}"
    if unit == "week":
        return f"{years[0]}-W{digits}"
    return f"{years[0]}-{part}" if part.isdecimal() else with_year(part, years[0])


def _count_years(column: np.ndarray, unit: str, labels: list[np.ndarray], options: Options) -> np.ndarray:
    """Give each row the year that puts it nearest to the row before it in its series."""
    # A leap year with 53 weeks, in which every date exists.
    in_one_year = _joined(column, np.full(len(column), 2020), None, unit)
    day = parse_dates(
        in_one_year, "date", replace(options, weeks_are="iso" if unit == "week" else None), []
    ).day
    rows = np.flatnonzero(~np.isnan(day))
    turns, anchor = np.zeros(len(column), dtype=np.int64), None
    series = combine(0 * turns, *(distinct(cells)[0] for cells in labels))
    for part in split(rows, series[rows]) if len(rows) else ():
        unwrapped = np.unwrap(day[part], period=_YEAR_DAYS)
        anchor = unwrapped.min() if anchor is None else anchor
        unwrapped -= _YEAR_DAYS * np.rint((unwrapped.min() - anchor) / _YEAR_DAYS)
        turns[part] = np.rint((unwrapped - day[part]) / _YEAR_DAYS)
    return turns - (turns[rows].min() if len(rows) else 0) + (options.year or 0)


def _between(
    starts: np.ndarray, headers: Mapping[str, str], ends: Dates, options: Options, notes: list[str]
) -> Dates:
    """Take each report's days from a column of first days beside the last."""
    start = parse_beside(starts, headers["start"], ends, options).day
    known = ~np.isnan(start + ends.day)
    firsts, lasts = np.unique(start[known]), np.unique(ends.day[known])
    # One first day for all is that of running totals.
    if 3 * len(firsts) <= len(lasts) or not len(firsts):
        return ends
    pair = f"{quote(headers['start'])} to {quote(headers['date'])}"
    # Where each report begins on the day that the last one ends, that day is in only one of them.
    shared = (start < ends.day)[known].all() and np.isin(firsts, lasts).mean() > np.isin(
        firsts - 1, lasts
    ).mean()
    days = np.where(known, ends.day - start + (not shared), 0).astype(np.int64)
    if (wrong := known & (days < 1)).any():
        raise InputError(f"the period from {pair} that starts on {quote(starts[wrong][0])} ends before that")
    notes.append(f"each report covers the days from {pair}")
    return ends._replace(days=days)
