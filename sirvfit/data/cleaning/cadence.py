"""Which days does each report cover?

Sources skip rows and write zeros on days when they do not report. Every rule here weighs such days
against the level of the reports around them, so that the true zeros of a small place are kept.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WEEK = 7
# Longer reports, such as months, are too far apart to judge one by its neighbours.
MAX_JUDGED_DAYS = 2 * WEEK
# Zeros are doubted where the days around them lead one to expect this many events: by chance, a
# Poisson count with this mean is zero once in 3,000 times.
IMPLAUSIBLE = 8.0


def neighbours(values: np.ndarray, reach: int) -> np.ndarray:
    """Return, in row i, the values from i - reach to i + reach, with NaN beyond the ends."""
    edge = np.full(reach, np.nan)
    return sliding_window_view(np.concatenate([edge, values, edge]), 2 * reach + 1)


def row_median(rows: np.ndarray) -> np.ndarray:
    """Return each row's lower median, leaving out NaN; many times faster than `numpy.nanmedian`."""
    middle = np.maximum(np.isfinite(rows).sum(axis=1) - 1, 0) // 2
    return np.sort(rows, axis=1)[np.arange(len(rows)), middle]


def runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first index of each run of True, and the index after its last."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]])))
    return edges[::2], edges[1::2]


class Level:
    """Mean counts a day over any stretch of days, leaving out the days that no report covers."""

    def __init__(self, day: np.ndarray, days: np.ndarray, count: np.ndarray) -> None:
        self._knots = np.column_stack([day - days, day]).ravel()
        self._count, self._days = (
            np.column_stack([np.cumsum(x) - x, np.cumsum(x)]).ravel() for x in (count, days)
        )

    def __call__(self, after: np.ndarray, until: np.ndarray) -> np.ndarray:
        """Return the mean over the days in (after, until], or NaN where none is known."""
        count, days = (
            np.interp(until, self._knots, x) - np.interp(after, self._knots, x)
            for x in (self._count, self._days)
        )
        return count / np.where(days > 0, days, np.nan)


def first_period(day: np.ndarray) -> int:
    """Return the days that the first report covers: the usual step between the first few."""
    gaps = np.sort(np.diff(day[:8]))
    return min(int(gaps[(len(gaps) - 1) // 2]), 366) if len(gaps) else 1


def periods(day: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the days that each new count covers, where the source does not say.

    A count covers the whole step since the row before when such steps are the rhythm of that part
    of the series, or when its size shows that it catches up. Otherwise rows are missing.
    """
    gap = np.concatenate([[first_period(day)], np.diff(day)])
    if gap.max() == 1:
        return gap
    near = neighbours(gap, 3)
    usual = row_median(near).astype(np.int64)
    repeats = (near[:, 2] == gap) | (near[:, 4] == gap)
    # Steps of a few days amid daily rows are holes, however many there are.
    usual[(usual < 6) & (neighbours(gap, 5) == 1).any(axis=1)] = 1
    regular = (usual > 1) & (gap < 1.75 * usual) | (gap == WEEK) & repeats
    days = np.where(regular, gap, np.minimum(usual, gap))

    rate = neighbours(np.where(gap == days, count / days, np.nan), 5)
    typical, highest = row_median(rate), np.fmax.reduce(rate, axis=1)
    hole = (gap > days) & (days == 1)
    catches_up = hole & (gap >= 3) & (count > np.maximum(2, gap / 2) * highest + 4 * np.sqrt(np.abs(count)))
    # A weekend without rows: judge all such Mondays together, since one alone is too noisy.
    pattern = np.where(hole & (gap < WEEK) & (typical > 0), gap * WEEK + day % WEEK, 0)
    for key in np.flatnonzero(np.bincount(pattern)[1:] >= 3) + 1:
        same = pattern == key
        weekly = (np.diff(day[same]) == WEEK).mean() > 0.5
        if weekly and count[same].sum() > (1 + key // WEEK) / 2 * np.maximum(typical[same], 1).sum():
            catches_up |= same
    return np.where(catches_up, gap, days)


def periods_of_rates(day: np.ndarray) -> np.ndarray:
    """Return the days that each value of a rate covers, where the source does not say.

    A rate never makes up for the reports before it. So a weekly rate that is given only every other week in
    summer still covers one week.
    """
    steps = np.diff(day)
    shortest = np.quantile(steps, 0.1, method="lower") if len(steps) else 1
    days = periods(day, np.zeros(len(day)))
    return np.minimum(days, WEEK) if shortest <= WEEK else days


def periods_among_blanks(day: np.ndarray, count: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Return the days that each row covers, where some rows have no count (NaN).

    A blank row keeps its own days, so that it never lengthens the next report. The exception is a
    daily table that is filled in by a fixed rhythm, such as once a week, and has no `marked` counts.
    """
    days = periods(day, np.nan_to_num(count))
    filled = np.flatnonzero(~np.isnan(count))
    if marked.any() or len(filled) < 3 or len(filled) == len(day):
        return days
    when, gap = day[filled], np.diff(day[filled], prepend=day[filled[0]])
    # The same step to the same weekday a week before and a week after, or a long step twice in a row.
    pattern = when * (WEEK + 1) + np.minimum(gap, WEEK)
    habit = (
        (gap > 1)
        & np.isin(pattern - WEEK * (WEEK + 1), pattern)
        & np.isin(pattern + WEEK * (WEEK + 1), pattern)
    )
    habit[1:] |= (gap[1:] >= WEEK) & (np.abs(np.diff(gap)) <= np.where(gap[1:] >= 4 * WEEK, 3, 0))
    rhythmic = (neighbours(habit.astype(float), WEEK) == 1).any(axis=1) & (days[filled] == 1)
    days[filled[rhythmic]] = periods(when, count[filled])[rhythmic]
    return days


def silent_reports(day: np.ndarray, days: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the zeros that stand for "no report".

    Returns
    -------
    deferred, lost : numpy.ndarray of bool
        Zeros whose events are in the next report, and zeros whose events no report holds (yet).
    """
    deferred, lost = np.zeros((2, len(day)), dtype=bool)
    zero = (count == 0) & (days <= MAX_JUDGED_DAYS)
    if not count.any() or not zero.any():
        return deferred, lost
    positive = np.maximum(count, 0)
    level = Level(day, days, positive)
    deferred = zero & (days == 1) & (_closed_weekdays(day, zero, level) | between_weekly_totals(day, count))

    first, stop = runs(zero)
    trailing = stop == len(day)
    closing = np.minimum(stop, len(day) - 1)
    begins, ends = day[first] - days[first], day[stop - 1]
    length = ends - begins
    step = np.maximum(days[first], WEEK)
    # One large report just before the zeros may be a backlog, so it needs a second witness.
    witness = np.fmax(
        3 * level(begins - 2 * step, begins - step), row_median(neighbours(positive / days, 7)[first, :7])
    )
    before = np.nan_to_num(np.minimum(level(begins - step, begins), witness))
    # A wave that dies out within days leaves a high weekly mean, but low last reports.
    before = np.where(length >= WEEK, np.fmin(before, 2 * level(begins - 2 * days[first], begins)), before)
    spread = positive[closing] / (day[closing] - begins)
    after = np.fmax(spread, level(day[closing], day[closing] + step))
    rate = np.where(trailing, before, np.minimum(before, 2 * after))
    each = rate * days[first]
    doubted = (rate * length >= IMPLAUSIBLE) & (each >= np.where(length >= WEEK, 5, 3))
    # With nothing after them to judge by, a false zero costs a forecast more than a lost true one.
    doubted |= trailing & (length < WEEK) & (each >= 2) & (rate * length >= 5)
    # Lone lumps with nothing between them are a source that reports when it can.
    lump = ~trailing & (positive[closing] >= 10) & (stop - first >= 2)
    lump &= np.append(first[1:] == stop[:-1] + 1, stop[-1] == len(day) - 1)
    chain = lump[1:] & lump[:-1]
    lumpy = np.append(False, chain) | np.append(chain, False) & (first > 0)
    made_up = ~trailing & ((stop - first <= 2) | (spread >= rate / 3))

    for i in np.flatnonzero(doubted | lumpy):
        run = slice(first[i], stop[i])
        is_deferred = lumpy[i] or made_up[i] or (deferred[run].any() and not trailing[i])
        (deferred if is_deferred else lost)[run] = True
    # Zeros can be deferred only to a report that follows with no hole between.
    broken = np.append(day[1:] - days[1:] != day[:-1], True)
    for start, end in zip(*runs(deferred), strict=True):
        holes = np.flatnonzero(broken[start:end])
        if len(holes):
            lost[start : start + holes[-1] + 1] = True
    return deferred & ~lost, lost


def _closed_weekdays(day: np.ndarray, zero: np.ndarray, level: Level) -> np.ndarray:
    """Flag weekdays that are zero week after week while the other days are not."""
    order = np.argsort(day % WEEK, kind="stable")
    # The cap keeps one large report from vouching for a run alone.
    expected = np.minimum(np.nan_to_num(level(day - 4, day + 3)), 3.0)
    active = (zero & (level(day - WEEK, day + WEEK) >= 0.5))[order]
    run = np.cumsum(np.append(True, (np.diff(day[order]) != WEEK) | (active[1:] != active[:-1])))
    closed = np.empty(len(day), dtype=bool)
    closed[order] = active & (np.bincount(run, expected[order])[run] >= IMPLAUSIBLE + 1)
    return closed


def between_weekly_totals(day: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Flag the six other days of the week where every report falls on one weekday."""
    between = np.zeros(len(day), dtype=bool)
    when, size = day[count != 0], np.abs(count[count != 0])
    gap = np.diff(when)
    for first, last in zip(*runs((gap % WEEK == 0) & (gap <= 4 * WEEK)), strict=True):
        # Each event on the same weekday is a 1 in 7 chance; events of one day may share a cause.
        if np.minimum(size[first + 1 : last + 1], 3).sum() >= 6:
            inside = (day > when[first] - WEEK) & (day < when[last] + WEEK * (last == len(when) - 1))
            between |= inside & ((day - when[first]) % WEEK != 0)
    return between
