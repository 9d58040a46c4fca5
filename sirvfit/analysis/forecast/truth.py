"""Totals as the source reported them, backlogs and corrections included: what a forecast is judged by."""

import datetime
from dataclasses import replace

import numpy as np

from sirvfit.data import Series, as_reported, to_day


def weekly_totals(series: Series, signal: str, origin: datetime.date, weeks: np.ndarray) -> np.ndarray:
    """The sums of the 7 days that end so many ``weeks`` after the origin.

    A sum is NaN unless reports cover exactly its days.
    """
    reports = series.record[signal]
    if not len(reports):
        return np.full(len(weeks), np.nan)
    rows, _ = as_reported(reports)
    ends = to_day(origin) + 7 * np.asarray(weeks)
    first, last = np.searchsorted(rows.day - rows.days, ends - 7), np.searchsorted(rows.day, ends, "right")
    days, totals = (np.append(0, np.cumsum(x)) for x in (rows.days, rows.value))
    return np.where(days[last] - days[first] == 7, totals[last] - totals[first], np.nan)


def past_weeks(series: Series, signal: str, origin: datetime.date) -> np.ndarray:
    """Every weekly total up to the origin, from nothing dated after it."""
    known = replace(series, record=series.record.until(to_day(origin)))
    days = known.record[signal].day
    count = (to_day(origin) - days[0]) // 7 + 1 if len(days) else 0
    return weekly_totals(known, signal, origin, np.arange(-count, 1))


def total_so_far(series: Series, signal: str) -> float:
    """The running total at the last report of a series."""
    rows, opening = as_reported(series.record[signal])
    return max(opening + float(rows.value.sum()), 0.0)
