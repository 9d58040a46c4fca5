"""From a column's raw values to usable reports, with a note for every repair."""

from typing import NamedTuple

import numpy as np

from sirvfit.data.cleaning import cadence, outliers
from sirvfit.data.counts import Counts
from sirvfit.data.days import span, to_date
from sirvfit.data.record import Reports


class Intervals(NamedTuple):
    """New counts, each of the `days` days that end on `day`."""

    day: np.ndarray
    days: np.ndarray
    value: np.ndarray

    def where(self, keep: np.ndarray) -> "Intervals":
        return Intervals(self.day[keep], self.days[keep], self.value[keep])

    def touching(self, first: int) -> "Intervals":
        return self.where(self.day >= first)

    def join(self, to_next: np.ndarray) -> tuple["Intervals", "Intervals"]:
        """Add each flagged report to the next. Return all reports, and the joined ones alone."""
        if not to_next.any():
            return self, self.where(to_next)
        starts = np.flatnonzero(np.append(True, ~to_next[:-1]))
        joined = Intervals(
            self.day[~to_next], np.add.reduceat(self.days, starts), np.add.reduceat(self.value, starts)
        )
        return joined, joined.where(to_next[starts])

    def listing(self) -> str:
        return ", ".join(f"{span(d - n + 1, d)} ({v:,.0f})" for d, n, v in zip(*self, strict=True))


class Cleaned(NamedTuple):
    """One signal in one window."""

    counts: Counts
    earlier: float
    notes: list[str]


def first_day(reports: Reports) -> int:
    """Return the first day that a column covers."""
    period = reports.days[0] or cadence.first_period(reports.day)
    return int(reports.day[0] - period + 1)


def clean(reports: Reports, first: int, last: int, *, verbatim: bool = False, repair: bool = True) -> Cleaned:
    """Turn a column into the reports of a window.

    Parameters
    ----------
    reports : Reports
        Holding nothing dated after `last`.
    first, last : int
        The window, as day numbers.
    verbatim : bool
        Take the values as daily counts, with no repair.
    repair : bool
        False keeps every zero and spike. Negative reports are still dealt with.
    """
    if not len(reports):
        return Cleaned(Counts.empty(), 0.0, [])
    if verbatim:
        daily = Intervals(reports.day, np.ones_like(reports.day), reports.value).touching(first)
        before = float(reports.value[reports.day < first].sum())
        return Cleaned(Counts(daily.day - first, daily.days, daily.value), before, [])

    notes: list[str] = []
    rows, opening = _new_counts(reports, first, notes)
    earlier = max(opening + float(rows.value[rows.day < first].sum()), 0.0)
    _note_holes(rows, first, last, notes)
    if repair:
        rows = _join_silent_days(rows, first, notes)
    rows = _mask_revisions(rows, first, notes)
    if repair:
        rows = _mask_backlogs(rows, first, notes)

    rows = rows.touching(first)
    straddles = rows.day - rows.days + 1 < first
    if straddles.any():
        earlier += float(rows.value[straddles].sum())
        notes.append(f"left out a report that begins before the window: {rows.where(straddles).listing()}")
        rows = rows.where(~straddles)
    return Cleaned(Counts(rows.day - first, rows.days, rows.value + 0.0), earlier, notes)


def as_reported(reports: Reports) -> tuple[Intervals, float]:
    """Return a column's new counts with no repair, and the total that the source had reached before them."""
    return _new_counts(reports, first_day(reports), [])


def _new_counts(reports: Reports, first: int, notes: list[str]) -> tuple[Intervals, float]:
    """Return the new counts, and the total that the source had reached before them."""
    day, value = reports.day, np.rint(reports.value)
    rounded = np.flatnonzero((np.abs(value - reports.value) > 1e-6) & (day >= first))
    if len(rounded):
        listing = ", ".join(f"{to_date(day[i])} ({reports.value[i]:g})" for i in rounded)
        notes.append(f"rounded the fractions of {listing}")
    step = np.append(day[0] - first_day(reports) + 1, np.diff(day))
    if not reports.cumulative:
        days = np.minimum(reports.days, step) if reports.days.all() else cadence.periods(day, value)
        return Intervals(day, days, value), 0.0

    rows = Intervals(day, step, np.diff(value, prepend=0.0))
    # The first total covers an unknown time, unless it is of the size of the reports that follow.
    if value[0] <= 2 * rows.value[1:8].max(initial=0) + 5:
        return rows, 0.0
    if day[0] >= first:
        notes.append(f"the first total, {value[0]:,.0f} on {to_date(day[0])}, counts as before the window")
    return rows.where(day > day[0]), float(value[0])


def _spans(first: np.ndarray, last: np.ndarray, limit: int = 4) -> str:
    spans = ", ".join(span(a, b) for a, b in zip(first[:limit], last[:limit], strict=True))
    return spans if len(first) <= limit else f"{spans} and {len(first) - limit} more, to {to_date(last[-1])}"


def _days(n: int) -> str:
    return "1 day" if n == 1 else f"{n:,} days"


def _note_holes(rows: Intervals, first: int, last: int, notes: list[str]) -> None:
    rows = rows.touching(first)
    begins, ends = np.append(first, rows.day + 1), np.append(rows.day - rows.days, last)
    hole = ends >= begins
    if hole.any():
        missing = _days((ends - begins + 1)[hole].sum())
        notes.append(f"no report for {missing}, taken as unknown: {_spans(begins[hole], ends[hole])}")
    longer = rows.where(rows.days > 1)
    if len(longer.day) > 3:
        low, high = longer.days.min(), longer.days.max()
        notes.append(
            f"{len(longer.day)} reports cover {low if low == high else f'{low} to {high}'} days each, "
            f"ending on their dates ({span(longer.day[0], longer.day[-1])})"
        )
    elif len(longer.day):
        notes.append(f"one report covers each of {longer.listing()}")


def _join_silent_days(rows: Intervals, first: int, notes: list[str]) -> Intervals:
    deferred, lost = cadence.silent_reports(*rows)
    begin, stop = cadence.runs(lost & (rows.day >= first))
    if len(begin):
        spans = _spans(np.maximum(rows.day[begin] - rows.days[begin] + 1, first), rows.day[stop - 1])
        notes.append(f"zeros that look like days not reported are taken as unknown: {spans}")
    rows, joined = rows.where(~lost).join(deferred[~lost])
    joined = joined.touching(first)
    if len(joined.day) > 3:
        notes.append(
            f"zeros on days without reporting were joined to the next report {len(joined.day)} times, "
            f"{span(joined.day[0] - joined.days[0] + 1, joined.day[-1])} "
            f"({joined.value.sum():,.0f} in reports of up to {joined.days.max()} days)"
        )
    elif len(joined.day):
        notes.append(f"zeros on days without reporting were joined to the next report: {joined.listing()}")
    return rows


def _mask_revisions(rows: Intervals, first: int, notes: list[str]) -> Intervals:
    falls = rows.where(rows.value < 0)
    rows, joined = rows.join(outliers.reversals(*rows))
    for day, days, value in zip(*joined.touching(first), strict=True):
        fall = falls.where((falls.day > day - days) & (falls.day <= day))
        notes.append(
            f"the fall of {fall.listing()} cancels a report next to it; "
            f"{span(day - days + 1, day)} is one report of {value:,.0f}"
        )
    negative = rows.value < 0
    if (masked := rows.where(negative).touching(first)).day.size:
        notes.append(f"masked as downward revisions, with earlier reports unchanged: {masked.listing()}")
    return rows.where(~negative)


def _mask_backlogs(rows: Intervals, first: int, notes: list[str]) -> Intervals:
    backlog = outliers.backlogs(*rows)
    if (masked := rows.where(backlog).touching(first)).day.size:
        notes.append(f"masked as a backlog, far above the reports around it: {masked.listing()}")
    return rows.where(~backlog)
