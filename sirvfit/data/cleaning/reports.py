"""From a column's raw values to usable reports, with a note for every repair."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirvfit.data.cleaning import cadence, outliers
from sirvfit.data.counts import Censored, Counts
from sirvfit.data.days import span, to_date
from sirvfit.data.options import first_few
from sirvfit.data.record import Reason, Reports
from sirvfit.notes import Note

# So many blank weeks among new counts are taken to be suppressed, and not to be accidents.
_MIN_BLANK_WEEKS = 3
# A total that never moves in so many reports was reached before them, however small it is.
_MIN_STANDING_REPORTS = 8
# New counts seldom rise so many times without a fall.
_MIN_SUSPECT_RISES = 9
# One or two backlogs may hold most of a window's counts. If the others hold this share, the source reports in lumps.
_MAX_MASKED_SHARE = 0.25
# A rate that was above zero in so many reports is seldom truly zero twice in a row.
_MIN_NEVER_ZERO = 20


class Intervals(NamedTuple):
    """New counts, each of the `days` days that end on `day`."""

    day: np.ndarray
    days: np.ndarray
    value: np.ndarray

    def where(self, keep: np.ndarray) -> "Intervals":
        return Intervals(self.day[keep], self.days[keep], self.value[keep])

    def touching(self, first: int) -> "Intervals":
        return self.where(self.day >= first)

    def total_from(self, first: int) -> float:
        return float(self.value[self.day >= first].sum())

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
        return ", ".join(f"{span(d - n + 1, d)} ({v + 0:,.12g})" for d, n, v in zip(*self, strict=True))


class Cleaned(NamedTuple):
    """One signal in one window, with the entries that cleaning makes in its ledger."""

    counts: Counts
    earlier: float
    notes: list[str]
    entries: dict[Reason, float]


def first_day(reports: Reports) -> int:
    """Return the first day that a column covers."""
    if len(reports.gaps) or not reports.counted:
        day, days = _periods(reports)
        start = np.searchsorted(day, reports.reported_days()[0])
        return int(day[start] - days[start] + 1)
    period = reports.days[0] or cadence.first_period(reports.day)
    return int(reports.day[0] - period + 1)


def clean(
    reports: Reports,
    first: int,
    last: int,
    *,
    verbatim: bool = False,
    repair: bool = True,
    per: int | None = None,
) -> Cleaned:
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
    per : int, optional
        What a rate is out of.
    """
    if not len(reports.reported_days()):
        return Cleaned(Counts.empty(), 0.0, [], {})
    if not reports.counted:
        return _rates(reports, first, last, verbatim, per if repair else None)
    if verbatim:
        daily = Intervals(reports.day, np.ones_like(reports.day), reports.value).touching(first)
        before = float(reports.value[reports.day < first].sum())
        counts = Counts(daily.day - first, daily.days, daily.value)
        return Cleaned(counts, before, [], {Reason.USED: counts.total, Reason.BEFORE: before})

    notes: list[str] = []
    rows, opening, gaps = _new_counts(reports, first, notes)
    bounded = gaps.where(np.isfinite(gaps.upper))
    inside = bounded.day - bounded.days + 1 >= first
    censored = bounded.where(inside)
    earlier = max(opening + float(rows.value[rows.day < first].sum() + bounded.lower[~inside].sum()), 0.0)
    if repair and not reports.cumulative and _never_falls(rows.value):
        notes.append(
            Note.warning(
                "these are read as new counts, but they never fall, or hardly ever; if they are running "
                "totals, give --cumulative"
            )
        )
    _note_holes(rows, censored, first, last, notes)
    # A source that withholds its small counts means the zeros that it writes.
    suppresses = not reports.cumulative and (
        not np.isnan(gaps.upper).all() or (gaps.days >= cadence.WEEK).sum() >= _MIN_BLANK_WEEKS
    )
    if repair and not suppresses and len(rows.day):
        rows = _join_silent_days(rows, first, notes)
    total, reported = opening + float(rows.value.sum()), rows.total_from(first)
    rows = _mask_revisions(rows, first, notes)
    revised = rows.total_from(first)
    if repair:
        rows = _mask_backlogs(rows, gaps if suppresses else Censored(), first, notes)
    kept = rows.total_from(first)

    rows, before = _within_window(rows.touching(first), first, notes)
    earlier += before
    counts = Counts(
        rows.day - first, rows.days, rows.value + 0.0, replace(censored, day=censored.day - first)
    )
    entries = {
        Reason.ROUNDED: reports.total - total,
        Reason.BEFORE: total - reported + kept - counts.total,
        Reason.REVISION: reported - revised,
        Reason.BACKLOG: revised - kept,
        Reason.USED: counts.total,
    }
    return Cleaned(counts, earlier, notes, entries)


def _within_window(rows: Intervals, first: int, notes: list[str]) -> tuple[Intervals, float]:
    """Leave out a report that begins before the window's first day. Return the other reports, and its value."""
    straddles = rows.day - rows.days + 1 < first
    if straddles.any():
        notes.append(f"left out a report that begins before the window: {rows.where(straddles).listing()}")
    return rows.where(~straddles), float(rows.value[straddles].sum())


def _note_first_zeros(rows: Intervals, notes: list[str]) -> None:
    """Warn if a rate that had never been zero ends in zeros, which some sources write for a missing report."""
    before = np.count_nonzero(rows.value)
    if before >= _MIN_NEVER_ZERO and len(rows.value) > before + 1 and not rows.value[before:].any():
        notes.append(
            Note.warning(
                f"every report from {to_date(rows.day[before])} on is zero, though none of the {before} before was. "
                "If these zeros stand for missing reports, say so with --missing 0"
            )
        )


def _rates(reports: Reports, first: int, last: int, verbatim: bool, per: int | None) -> Cleaned:
    """Return the reports of a rate that lie within a window.

    A report of the whole, ``per``, is masked if no other comes near it. It is then a count divided by itself.
    """
    every = as_reported(reports)[0]
    rows, notes = every.touching(first), list[str]()
    if not verbatim:
        _note_holes(rows, Censored(), first, last, notes)
        _note_first_zeros(every, notes)
        whole = rows.value == per
        if per and 0 < whole.sum() < (~whole).sum() and rows.value[~whole].max() < per / 2:
            notes.append(
                f"masked as errors, since no other report is half of the whole: {rows.where(whole).listing()}"
            )
            rows = rows.where(~whole)
    rows, _ = _within_window(rows, first, notes)
    return Cleaned(Counts(rows.day - first, rows.days, rows.value + 0.0), 0.0, notes, {})


def part_of(whole: Counts, group: Reports, first: int, last: int) -> Counts:
    """Return a group's counts over the days of each report of the whole, so that both are repaired alike.

    Where the whole is known only within bounds, the group keeps its own report.
    """
    own = clean(group, first, last, repair=False).counts
    day, days = _merged(whole.arrays()[:2], whole.censored.arrays())
    daily = np.append(0.0, own.daily(last - first + 1))
    total, unknown = np.nancumsum(daily), np.cumsum(np.isnan(daily))
    known = unknown[day + 1] == unknown[day + 1 - days]
    count = np.rint(total[day + 1] - total[day + 1 - days])
    return Counts(day[known], days[known], count[known], own.censored)


def as_reported(reports: Reports) -> tuple[Intervals, float]:
    """Return a column's new counts with no repair, and the total that the source had reached before them.

    Blank, suppressed and unreported days are in none of them.
    """
    return _new_counts(reports, 0, [])[:2]


def report_periods(reports: Reports) -> tuple[np.ndarray, np.ndarray]:
    """Return the last day and the length of each report of `as_reported`, and of each gap among them."""
    rows, _, gaps = _new_counts(reports, 0, [])
    day, days = _merged(rows[:2], gaps.arrays())
    return day, days


def as_covered(reports: Reports) -> Intervals:
    """As `as_reported`, but a weekly total among daily zeros covers its week, and not its own day."""
    rows, _ = as_reported(reports)
    if not reports.counted:
        return rows
    between = (rows.days == 1) & cadence.between_weekly_totals(rows.day, rows.value) & (rows.value == 0)
    # Zeros that no total follows, without a hole between, belong to no report.
    adjoins = np.append(rows.day[1:] - rows.days[1:] == rows.day[:-1], False)
    lost = np.zeros(len(between), dtype=bool)
    for start, stop in zip(*cadence.runs(between), strict=True):
        lost[start:stop] = not adjoins[start:stop].all()
    return rows.where(~lost).join(between[~lost])[0]


def _merged(reports: Sequence[np.ndarray], gaps: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Join each array of some reports to that of their gaps, in the order of the first, which is their days."""
    order = np.argsort(np.append(reports[0], gaps[0]))
    return [np.append(x, gaps[n])[order] for n, x in enumerate(reports)]


def _periods(reports: Reports) -> tuple[np.ndarray, np.ndarray]:
    """Return the last day of every row, with a value or without, and the days that it covers."""
    gaps = reports.gaps
    day, stated, value = _merged(
        (reports.day, reports.days, np.rint(reports.value)), (gaps.day, gaps.days, np.nan * gaps.day)
    )
    step = np.append(stated[0] or cadence.first_period(day), np.diff(day))
    if reports.cumulative or stated.all():
        return day, step if reports.cumulative else np.minimum(stated, step)
    if reports.counted:
        days = cadence.periods_among_blanks(day, value, ~np.isnan(gaps.upper))
    else:
        days = cadence.periods_of_rates(day)
    return day, np.where(stated > 0, np.minimum(stated, step), days)


def _new_counts(reports: Reports, first: int, notes: list[str]) -> tuple[Intervals, float, Censored]:
    """Return the new counts, the total that the source had reached before them, and the gaps' days."""
    day, value, gaps = reports.day, np.rint(reports.value) if reports.counted else reports.value, reports.gaps
    if not len(day) and not len(gaps):
        return Intervals(day, day, value), 0.0, gaps
    rounded = np.flatnonzero((np.abs(value - reports.value) > 1e-6) & (day >= first))
    if len(rounded):
        listing = ", ".join(f"{to_date(day[i])} ({reports.value[i]:g})" for i in rounded)
        notes.append(f"rounded the fractions of {listing}")
    every, lengths = _periods(reports)
    days = lengths[np.searchsorted(every, day)]
    gaps = replace(gaps, days=lengths[np.searchsorted(every, gaps.day)])
    if not reports.cumulative or not len(day):
        rows = Intervals(day, days, value)
        if (clipped := rows.where(days < reports.days).touching(first)).day.size:
            listing = _spans(clipped.day - clipped.days + 1, clipped.day)
            notes.append(f"reports that overlap the one before are taken to begin after it: {listing}")
        return rows, 0.0, gaps

    rows = Intervals(day, days, np.diff(value, prepend=0.0))
    # The first total covers an unknown time, unless it is of the size of the reports that follow.
    standing = len(day) >= _MIN_STANDING_REPORTS and value[0] > 0 and not rows.value[1:].any()
    if value[0] <= 2 * rows.value[1:8].max(initial=0) + 5 and not standing:
        return rows, 0.0, gaps
    if day[0] >= first:
        notes.append(f"the first total, {value[0]:,.0f} on {to_date(day[0])}, counts as before the window")
    return rows.where(day > day[0]), float(value[0]), gaps


def _never_falls(values: np.ndarray) -> bool:
    """Tell whether values only rise, but for the few small revisions that a running total may have."""
    steps = np.diff(values)
    rises, falls = steps[steps > 0], -steps[steps < 0]
    return (
        len(rises) >= _MIN_SUSPECT_RISES and len(falls) <= len(rises) / 20 and falls.sum() <= rises.sum() / 10
    )


def _spans(first: np.ndarray, last: np.ndarray, limit: int = 4) -> str:
    spans = ", ".join(span(a, b) for a, b in zip(first[:limit], last[:limit], strict=True))
    return spans if len(first) <= limit else f"{spans} and {len(first) - limit} more, to {to_date(last[-1])}"


def _days(n: int) -> str:
    return "1 day" if n == 1 else f"{n:,} days"


def _note_holes(rows: Intervals, censored: Censored, first: int, last: int, notes: list[str]) -> None:
    rows = rows.touching(first)
    day, days = _merged(rows[:2], censored.arrays())
    begins, ends = np.append(first, day + 1), np.append(day - days, last)
    hole = ends >= begins
    if hole.any():
        missing = _days((ends - begins + 1)[hole].sum())
        notes.append(f"no report for {missing}, taken as unknown: {_spans(begins[hole], ends[hole])}")
    if len(censored):
        bounds = sorted(set(zip(censored.lower, censored.upper, strict=True)))
        spelt = first_few([f"{low:,.0f} to {high:,.0f}" for low, high in bounds], 3)
        reports = "1 report is" if len(censored) == 1 else f"{len(censored):,} reports are"
        notes.append(f"{reports} suppressed, and known only to lie within bounds ({spelt})")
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


def _mask_backlogs(rows: Intervals, suppressed: Censored, first: int, notes: list[str]) -> Intervals:
    # Suppressed counts are neighbours too: at their upper bound, or else the least count that is shown.
    shown = rows.value[rows.value > 0]
    stand_in = np.where(np.isfinite(suppressed.upper), suppressed.upper, shown.min() if len(shown) else 0)
    merged = _merged(rows, (suppressed.day, suppressed.days, stand_in))
    backlog = outliers.backlogs(*merged)[np.searchsorted(merged[0], rows.day)]
    if (masked := rows.where(backlog).touching(first)).day.size:
        notes.append(f"masked as a backlog, far above the reports around it: {masked.listing()}")
        lost, total = masked.value.sum(), rows.total_from(first)
        if np.sort(masked.value)[:-2].sum() > _MAX_MASKED_SHARE * total:
            notes.append(
                Note.warning(
                    f"{lost:,.0f} of {total:,.0f} are masked as backlogs; if they are real, give --no-repair"
                )
            )
    return rows.where(~backlog)
