"""Columns of dates, weeks, months or plain day numbers, as people write them."""

import calendar
import datetime as dt
import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import epiweeks
import numpy as np

from sirvfit.data.cells import distinct
from sirvfit.data.days import to_date, to_day
from sirvfit.data.io.limits import MAX_DAYS
from sirvfit.data.io.numbers import is_blank
from sirvfit.data.io.vocabulary import DAY_WORDS, MONTH_WORDS, is_week, week_system, words
from sirvfit.data.options import Options, either, quote
from sirvfit.data.places.countries import fold
from sirvfit.errors import InputError
from sirvfit.notes import Note

# Day 1, or the first day of week 1, of a series that has numbers for dates. It is a Monday.
NOMINAL_START = dt.date(2001, 1, 1)

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:(?<=\d)t|[\s,]+(?:at )?)(?:\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?|(?<=t)\d{4,6})\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,4}\b)?\s*(?:[+-]\d\d?(?::?\d\d)?)?|(?<=\d)(?:z|[+-]\d\d:\d\d)$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(
    r"(\d{1,4})\s?[-/.\s\u5e74\ub144]\s?(\d\d?)\s?[-/.\s\u6708\uc6d4]\s?(\d{1,4})[.\u65e5\uc77c]?"
)
_WEEK_MARK = r"(?:w|kw|cw|ew|se|s|wk|week|woche|semana|semaine)[-. ]?"
_WEEK = re.compile(rf"(\d{{4}})[-/_, ]*{_WEEK_MARK}(\d\d?)(?:-?([1-7]))?")
_WEEK_FIRST = re.compile(rf"{_WEEK_MARK}(\d\d?)(?:[-/ ,]+| of )(\d{{4}})")
_RANGE = re.compile(r"(.{6,}?)(?: (?:to|-|bis|al?) |(?<=-\d\d)/)(.{6,})")
# A spreadsheet's day number, which may have been given a separator of thousands or a time of day.
_SERIAL = re.compile(r"([2-7]\d)[,.'\s]?(\d{3})(?:[.,]\d+)?")
# Day 0 of spreadsheets' dates since March 1900.
_SERIAL_ORIGIN = to_day(dt.date(1899, 12, 30))
# Workbooks from old Macs count from 1904.
_MAC_OFFSET = 1462
# A year and the number of a week or of a month, as in 202401.
_PERIOD_CODE = re.compile(r"((?:1[6-9]|2[01])\d\d)[ .]?(0[1-9]|[1-4]\d|5[0-3])(?:\.0)?")
_COUNTED = re.compile(r"(?:(day|week|d|w|kw) ?)?(-?\d{1,13})(?:[.,]0+)?")


class Dates(NamedTuple):
    """A parsed column: each row's last day (NaN where it has none), and its days where the form tells."""

    day: np.ndarray
    days: np.ndarray
    dated: bool
    # Whether the day comes before the month, where the column had to be judged for that.
    day_first: bool | None = None
    # Whether numbered weeks are read as ISO weeks only because nothing says otherwise.
    iso_assumed: bool = False


class _Period(NamedTuple):
    last: int
    days: int = 0


class _Week(NamedTuple):
    """A numbered week, in a system that only the header or the whole column can tell."""

    year: int
    number: int

    def last(self, system: str) -> int | None:
        try:
            return to_day(
                epiweeks.Week(self.year, self.number, "cdc" if system == "mmwr" else "iso").enddate()
            )
        except ValueError:
            return None


class _Unordered(NamedTuple):
    """Day and month, in an order that only the whole column can tell."""

    first: int
    second: int
    year: int

    def day(self, day_first: bool) -> int | None:
        day, month = (self.first, self.second) if day_first else (self.second, self.first)
        try:
            return to_day(dt.date(self.year, month, day))
        except ValueError:
            return None


class _Count(NamedTuple):
    number: int
    unit: str | None = None


def _year(text: str) -> int:
    if len(text) not in (2, 4) or (len(text) == 4 and not 1000 <= int(text) < 3000):
        raise ValueError(text)
    return int(text) + (0 if len(text) == 4 else 2000 if int(text) < 69 else 1900)


_Parsed = _Period | _Week | _Unordered | _Count | None


def _week(year: str, week: str) -> _Week | None:
    return _Week(_year(year), int(week)) if 1 <= int(week) <= 53 else None


def _month(year: str, month: int) -> _Period:
    days = calendar.monthrange(_year(year), month)[1]
    return _Period(to_day(dt.date(_year(year), month, days)), days)


def _parse(cell: Any, unit: str | None = None) -> _Parsed:
    if is_blank(cell):
        return None
    if isinstance(cell, dt.date):
        return _Period(to_day(cell))
    text = str(cell).strip().lstrip("='").strip('"').rstrip("* ").lower().replace("\u2013", "-")
    if len(text) > 60:
        return None
    try:
        return _parse_text(_WEEKDAY.sub("", _TIME.sub("", text)).strip(), unit)
    except (ValueError, OverflowError):
        return None


def _parse_text(text: str, unit: str | None) -> _Parsed:
    if match := _NUMERIC.fullmatch(text) or re.fullmatch(r"([12]\d{3})(\d\d)(\d\d)(?:\.0)?", text):
        a, b, c = match.groups()
        if len(a) == 4:
            return _Period(to_day(dt.date(_year(a), int(b), int(c))))
        unordered = _Unordered(int(a), int(b), _year(c))
        return None if unordered.day(True) is None and unordered.day(False) is None else unordered
    if match := _WEEK.fullmatch(text):
        if match[3]:
            return _Period(to_day(dt.date.fromisocalendar(_year(match[1]), int(match[2]), int(match[3]))))
        return _week(match[1], match[2])
    if match := _WEEK_FIRST.fullmatch(text):
        return _week(match[2], match[1])
    if match := re.fullmatch(r"(\d{4})[-/_ ]?m(\d\d?)", text):
        return _month(match[1], int(match[2]))
    coded = _PERIOD_CODE.fullmatch(text) if unit in ("week", "month") else None
    if match := coded or re.fullmatch(r"(\d{4})[-/_](\d\d?)", text):
        return _week(match[1], match[2]) if unit == "week" else _month(match[1], int(match[2]))
    if match := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _week(match[2], match[1]) if unit == "week" else _month(match[2], int(match[1]))
    if match := _SERIAL.fullmatch(text):
        return _Count(int(match[1] + match[2]))
    if match := _RANGE.fullmatch(text):
        start, end = (_parse_text(part, unit) for part in match.groups())
        if isinstance(start, _Period) and isinstance(end, _Period) and start.last <= end.last:
            return _Period(end.last, end.last - start.last + (start.days or 1))
    if match := _COUNTED.fullmatch(text):
        return _Count(int(match[2]), match[1] and ("day" if match[1][0] == "d" else "week"))

    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", fold(text)))
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    if len(names) != 1 or names[0] not in _MONTHS:
        return None
    if unit == "month" and is_short_month(text):
        return _month(numbers[0], _MONTHS[names[0]])
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _Period(to_day(dt.date(_year(year), _MONTHS[names[0]], int(day))))
    return _month(numbers[0], _MONTHS[names[0]]) if len(numbers) == 1 and len(numbers[0]) == 4 else None


def is_date(cell: Any) -> bool:
    """Tell whether a cell is a date, a week or a month of a stated year."""
    if isinstance(cell, str) and cell.isdecimal() and len(cell) != 8:
        return False
    return isinstance(_parse(cell), _Period | _Week | _Unordered) and not re.fullmatch(
        r"\d+[.-]\d+", _bare(cell)
    )


def _bare(cell: Any) -> str:
    """Return a cell's text unless it begins with a year: "1.2020" is a number, and "1-2020" a range."""
    text = str(cell).strip()
    return "" if re.match(r"\d{4}-", text) else text


def is_day(cell: Any) -> bool:
    """Tell whether a cell names one day, and not a week or a month."""
    item = _parse(cell)
    return isinstance(item, _Unordered) or (isinstance(item, _Period) and not item.days)


def serial_number(cell: Any) -> int | None:
    """Return a cell's number if it may be a spreadsheet's date, from 1954 to 2119."""
    match = _SERIAL.fullmatch(str(cell).strip())
    return int(match[1] + match[2]) if match else None


def is_period_code(cell: Any) -> bool:
    """Tell whether a cell may be a year with the number of a week or of a month, as 202401 is."""
    return _PERIOD_CODE.fullmatch(text := str(cell).strip()) is not None and text[:6].isdecimal()


def is_short_month(cell: Any) -> bool:
    """Tell whether a cell may be a month with a year of two digits, as spreadsheets write "Jan-24"."""
    return re.fullmatch(r"[^\W\d]{3,10}\.?[-/ ']{0,2}\d\d", str(cell).strip()) is not None


def _unit_of_codes(cells: list[Any]) -> str | None:
    """Tell whether codes such as 202401 count months or weeks, by the number after which a year ends."""
    codes = sorted(int(str(cell).strip()[:6]) for cell in cells if is_period_code(cell))
    numbers = [code % 100 for code in codes]
    if 2 * len(codes) < len(cells):
        return None
    # No month has a day above 31, so these are not dates with a year of two digits.
    if max(numbers) > 31:
        return "week"
    return "month" if max(numbers) == 12 and (12, 1) in pairwise(numbers) else None


def with_year(cell: Any, year: object) -> str:
    """Add a year to a day and month, or to a month, in a form that `parse_dates` reads."""
    text = str(cell).strip()
    if match := re.fullmatch(r"\d\d?([-/.])\d\d?\.?", text):
        return f"{text.rstrip('.')}{match[1]}{year}"
    return f"{text} {year}"


def lacks_year(cell: Any) -> bool:
    """Tell whether a cell is a date but for its year, as "1 February" and "13/02" are."""
    return (
        isinstance(cell, str)
        and not cell.strip().isdecimal()
        and not is_date(cell)
        and is_date(with_year(cell, 2000))
    )


def parse_dates(cells: np.ndarray, column: str, options: Options, notes: list[str]) -> Dates:
    """Read a column of dates. Times and zones are dropped: a date is taken as written."""
    daily = DAY_WORDS.intersection(words(column))
    unit = options.time_unit or ("week" if is_week(column) else "day" if daily else None)
    codes, unique = distinct(cells)
    shown = _unit_of_codes(unique)
    if options.weeks_are and not options.time_unit:
        coded: str | None = "week"
    else:
        coded = unit or ("month" if MONTH_WORDS.intersection(words(column)) else shown)
    if (coded, shown) == ("week", "month"):
        doubt = (
            f"{quote(column)} is read as weeks, but its years end at 12; for months give --time-unit month"
        )
        notes.append(Note.warning(doubt))
    parsed = [_parse(cell, coded) for cell in unique]
    if any(item.days if isinstance(item, _Period) else isinstance(item, _Count | _Week) for item in parsed):
        options.applied.add("time_unit")
    day, days = np.full(len(unique), np.nan), np.zeros(len(unique), dtype=np.int64)

    counted = {i: item for i, item in enumerate(parsed) if isinstance(item, _Count)}
    serials = {i: item.number for i, item in counted.items() if serial_number(item.number)}
    written = sum(item is not None for item in parsed) - len(counted)
    if len(counted) > written and not (written and len(serials) > len(counted) / 2):
        day[list(counted)] = [item.number for item in counted.values()]
        unit = options.time_unit or next(iter(counted.values())).unit or unit
        return _from_numbers(day[codes], column, unit, notes)

    for i, item in enumerate(parsed):
        if isinstance(item, _Period):
            day[i], days[i] = item
    if serials:
        day[list(serials)] = np.array(list(serials.values())) + _SERIAL_ORIGIN
        notes.append(f"numbers among the dates of {quote(column)} are read as a spreadsheet's day numbers")
    assumed = False
    if weeks := {i: item for i, item in enumerate(parsed) if isinstance(item, _Week)}:
        system, assumed = _week_system(list(weeks.values()), column, options, notes)
        day[list(weeks)], days[list(weeks)] = [item.last(system) for item in weeks.values()], 7
    unordered = {i: item for i, item in enumerate(parsed) if isinstance(item, _Unordered)}
    day_first = None
    if unordered:
        day_first = _day_first({str(unique[i]): item for i, item in unordered.items()}, options, notes)
        day[list(unordered)] = [item.day(day_first) for item in unordered.values()]
    converted = [i for i, cell in enumerate(unique) if i in serials or isinstance(cell, dt.date)]
    if converted and written + len(serials) > len(converted):
        _mend_conversion(day, converted, column, notes)
    return Dates(day[codes], days[codes], True, day_first, assumed)


def parse_beside(cells: np.ndarray, column: str, main: Dates, options: Options) -> Dates:
    """Read a further column of dates. Where its own cells do not show their order, it is the main column's."""
    if main.day_first is not None:
        with suppress(InputError):
            return parse_dates(cells, column, replace(options, day_first=main.day_first), [])
    return parse_dates(cells, column, options, [])


def _week_system(weeks: list[_Week], column: str, options: Options, notes: list[str]) -> tuple[str, bool]:
    """Return "iso" or "mmwr", and whether that is only the default."""
    lacking = {system: next((w for w in weeks if w.last(system) is None), None) for system in ("iso", "mmwr")}
    # A week 53 that only one system has says more than a header's "epidemiological week".
    possible = [system for system, week in lacking.items() if week is None]
    options.applied.add("weeks_are")
    stated = options.weeks_are or next((x for x in lacking if x in fold(column)), None)
    shown = stated or (possible[0] if len(possible) == 1 else week_system(column))
    system = shown or "iso"
    if week := lacking[system]:
        remedy = (
            f"if that is right, give --weeks-are {possible[0]}"
            if possible
            else "correct the week or its year"
        )
        raise InputError(f"{week.year} has no {system.upper()} week {week.number}; {remedy}")
    days, other = ("Monday to Sunday", "mmwr") if system == "iso" else ("Sunday to Saturday", "iso")
    override = "" if options.weeks_are else f" (--weeks-are {other} overrides)"
    notes.append(
        f"weeks are {system.upper()} weeks, {days}; reports are dated by their {days.split()[-1]}{override}"
    )
    return system, not shown


def _mend_conversion(day: np.ndarray, converted: list[int], column: str, notes: list[str]) -> None:
    """Undo what a spreadsheet did to the dates that it converted, where those left as text show it.

    It may have swapped day and month wherever it could, or counted from 1904. Either scatters the dates,
    so the reading that packs them into less than half the time is the true one.
    """
    dates = [to_date(x) for x in day[converted]]
    readings = {"counted from 1904": day[converted] + _MAC_OFFSET}
    if all(date.day <= 12 for date in dates):
        swapped = [to_day(dt.date(date.year, date.day, date.month)) for date in dates]
        readings["with day and month swapped"] = np.array(swapped)
    for how, values in readings.items():
        mended = day.copy()
        mended[converted] = values
        before, after = (np.unique(x[~np.isnan(x)]) for x in (day, mended))
        if len(after) >= len(before) and np.ptp(after) < np.ptp(before) / 2:
            day[:] = mended
            notes.append(
                f"the dates of {quote(column)} that a spreadsheet converted fit the others only {how}, "
                "and are read so"
            )
            return


def _day_first(dates: dict[str, _Unordered], options: Options, notes: list[str]) -> bool:
    readings = {order: [item.day(order) for item in dates.values()] for order in (True, False)}
    against = {
        order: next((text for text, day in zip(dates, days, strict=True) if day is None), None)
        for order, days in readings.items()
    }
    if options.day_first is not None:
        options.applied.add("day_first")
        if example := against[bool(options.day_first)]:
            flag = "--day-first" if options.day_first else "--month-first"
            raise InputError(f"{quote(example)} is not a date under {flag}")
        return bool(options.day_first)
    if against[True] and against[False]:
        raise InputError(
            f"the dates mix two orders: {quote(against[False])} has the day first, and "
            f"{quote(against[True])} the month; write them all one way"
        )
    if against[True] or against[False] or readings[True] == readings[False]:
        return not against[True]

    # Both readings are dates. One is still far likelier if it alone gives a daily or weekly series,
    # unless the other gives the firsts of months.
    steps = {
        order: {b - a for a, b in pairwise(sorted(set(filter(None, readings[order]))))} for order in readings
    }
    example = next(text for text, item in dates.items() if item.first != item.second)
    for order in (True, False):
        monthly = all((item.second if order else item.first) == 1 for item in dates.values())
        regular = len(dates) > 2 and steps[order] in ({1}, {7}) and not monthly
        if regular or (order and "." in example[:6] and steps[False] not in ({1}, {7})):
            other = "--month-first" if order else "--day-first"
            notes.append(
                f"{quote(example)} is read as {to_date(dates[example].day(order) or 0)} ({other} overrides)"
            )
            return order
    raise InputError(
        f"dates like {quote(example)} can be read in two ways; say which with --day-first or --month-first"
    )


def _from_numbers(number: np.ndarray, column: str, unit: str | None, notes: list[str]) -> Dates:
    known = ~np.isnan(number)
    low, high = number[known].min(), number[known].max()
    unstated = np.zeros(len(number), dtype=np.int64)
    for least, most, per_day, origin, kind in (
        (20_000, 80_000, 1, _SERIAL_ORIGIN, "a spreadsheet's day numbers"),
        (1e8, 5e9, 86_400, 0, "seconds since 1970"),
        (1e11, 5e12, 86_400_000, 0, "milliseconds since 1970"),
    ):
        if least <= low and high <= most:
            day = number // per_day + origin
            notes.append(f"column {quote(column)} is read as {kind}, from {to_date(np.nanmin(day))}")
            return Dates(day, unstated, dated=True)
    too_large = max(-low, high) > MAX_DAYS
    if unit not in ("day", "week") and (is_period_code(int(low)) or not too_large):
        units = ["week"] if (number % 100 > 12).any() else ["month", "week"]
        flags = either([f"--time-unit {x}" for x in (units if is_period_code(int(low)) else ["day", "week"])])
        raise InputError(
            f"column {quote(column)} holds plain numbers; say what they count with {flags}, or name a column of "
            "dates with --date-column"
        )
    if too_large:
        raise InputError(
            f"column {quote(column)} reaches {max(-low, high):,.0f}, over the limit of {MAX_DAYS:,} days; "
            "write dates as YYYY-MM-DD, or name another column with --date-column"
        )
    step = 7 if unit == "week" else 1
    if unit == "week" and high <= 53:
        number[known] = _unwrap_years(number[known])
    remedy = " (--year N gives real ones)" if unit == "week" else ""
    notes.append(
        f"the source has {unit} numbers, so dates are nominal: {unit} 1 begins on {NOMINAL_START}{remedy}"
    )
    days = unstated + (7 if unit == "week" else 0)
    return Dates(to_day(NOMINAL_START) - 1 + number * step, days, dated=False)


def _unwrap_years(week: np.ndarray) -> np.ndarray:
    """Keep counting where the weeks of a year run from 52 or 53 into the next year's 1."""
    before, after = week[:-1], week[1:]
    # Numbers that start at 1 and return to it are the next place's, or repeats: not a new year.
    if week[0] <= 1 and week[-1] >= 52:
        return week
    turn = np.where((before >= 52) & (after == 1), before, 0) - np.where(
        (before == 1) & (after >= 52), after, 0
    )
    return week + np.append(0, np.cumsum(turn)) - min(0, turn.sum())
