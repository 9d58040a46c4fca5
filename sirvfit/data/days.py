"""Dates as whole days since 1970-01-01, which reach back to 1665 where nanosecond timestamps do not."""

import datetime as dt
import re

import numpy as np

from sirvfit.errors import InputError

DateLike = str | dt.date | np.datetime64

_EPOCH = dt.date(1970, 1, 1).toordinal()


def to_day(date: dt.date) -> int:
    """Return the day number of a date."""
    return date.toordinal() - _EPOCH


def to_date(day: int) -> dt.date:
    """Return the date of a day number."""
    return dt.date.fromordinal(int(day) + _EPOCH)


def month_start(day: np.ndarray, later: int = 0) -> np.ndarray:
    """Return the first day of the month that comes so many months after that of each day."""
    months = day.astype("datetime64[D]").astype("datetime64[M]") + np.timedelta64(later, "M")
    return months.astype("datetime64[D]").astype(np.int64)


def month_ends(first: int, last: int) -> np.ndarray:
    """Return the last day of every month from that of one day to that of another."""
    return np.unique(month_start(np.arange(first, last + 1), 1)) - 1


def span(first: int, last: int) -> str:
    """Spell a run of days for a note."""
    return str(to_date(first)) if first == last else f"{to_date(first)} to {to_date(last)}"


def parse_date(value: DateLike) -> dt.date:
    """Read the date of an option.

    Parameters
    ----------
    value : str, datetime.date, datetime.datetime or numpy.datetime64
        Text must put the year first, so that day and month cannot be confused.

    Returns
    -------
    datetime.date
    """
    try:
        if isinstance(value, dt.date):
            return dt.date(value.year, value.month, value.day)
        text = str(value).strip()
        match = re.fullmatch(r"([12]\d{3})[-/.](\d\d?)[-/.](\d\d?)(?:[T ].*)?", text) or re.fullmatch(
            r"([12]\d{3})(\d\d)(\d\d)", text
        )
        if match:
            return dt.date(*map(int, match.groups()))
    except (ValueError, TypeError):
        pass
    raise InputError(f"{str(value)!r} is not a date; write it as YYYY-MM-DD, such as 2020-03-15")
