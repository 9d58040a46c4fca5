"""Reports that are bookkeeping rather than epidemic: backlogs, and errors that are taken back."""

import numpy as np

from sirvfit.data.cleaning.cadence import MAX_JUDGED_DAYS, WEEK, Level, neighbours, row_median


def reversals(day: np.ndarray, days: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Flag the reports to join to the next, so that a slip and its correction cancel.

    A negative report is such a slip, or its correction, when a report close by is too high by
    about the same amount.
    """
    joined = np.zeros(len(day), dtype=bool)
    negative = np.flatnonzero(count < 0)
    if not len(negative):
        return joined
    usual = np.nan_to_num(row_median(neighbours(np.where(count > 0, count / days, np.nan), 7)[negative]))
    for i, rate in zip(negative, usual, strict=True):
        for other in (i - 1, i + 1, i - 2, i + 2, i - 3, i + 3):
            low, high = min(i, other), max(i, other)
            if low < 0 or high >= len(day) or joined[max(low - 1, 0) : high].any():
                continue
            covered = days[low : high + 1].sum()
            net = count[low : high + 1].sum()
            excess = count[other] - rate * days[other]
            cancels = excess > rate * days[other] and abs(net - rate * covered) < excess / 2
            if cancels and net >= rate * covered / 4 and covered == day[high] - day[low] + days[low]:
                joined[low:high] = True
                break
    return joined


def backlogs(day: np.ndarray, days: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Flag the reports that stand far above all that surrounds them.

    The yardstick is the second highest of the 14 nearest reports. These include the same weekday
    of the weeks before and after, so a weekly peak is never a backlog. Near the end of the data it
    is raised by the recent growth, since nothing later can tell a backlog from a surge.
    """
    n = len(day)
    if n < 6:
        return np.zeros(n, dtype=bool)
    near = np.nan_to_num(neighbours(count / days, 7))
    near[:, 7] = 0
    adjacent = np.maximum(near[:, 6], near[:, 8])
    yardstick = np.sort(near, axis=1)[:, -2]
    later = np.arange(n)[::-1]
    edge = (later < 7) | (np.arange(n) < 7)
    coarse = days >= 5

    level = Level(day, days, count)
    begins, step = day - days, np.maximum(days, WEEK)
    recent, earlier = level(begins - step, begins), level(begins - 2 * step, begins - step)
    growth = np.clip(np.nan_to_num((recent + 0.2) / (earlier + 0.2), nan=8.0), 1, 8)
    week_ago = np.nan_to_num(level(begins - step, day - step))
    week_on = np.nan_to_num(level(begins + step, day + step))
    # A weekday's peak is vouched for by its like on one side, unless that is itself outsized.
    yardstick = np.maximum(yardstick, np.minimum(np.maximum(week_ago, week_on), 1.5 * yardstick))
    yardstick = np.where(edge, np.maximum(yardstick, adjacent), yardstick)
    yardstick = np.where(later < 7, np.maximum(yardstick, week_ago * growth), yardstick)
    factor = np.where(later < 2, 2.5 * growth ** (1 / WEEK), 2.0)
    # A week's total can be several times its neighbours' in a sharp wave.
    yardstick = np.where(coarse, np.maximum(adjacent, yardstick / 2), yardstick)
    factor = np.where(coarse, np.where(later == 0, np.maximum(5, 2.5 * growth), 3), factor)

    limit = factor * yardstick * days
    # Small counts vary by more than any factor; they also do little harm if they stay.
    limit = np.maximum(limit + 2.5 * np.sqrt(limit) + np.where(later < 2, 6, 3), np.where(later < 2, 19, 12))
    # Monthly totals, and a first report that the wave falls from, have too little to be judged by.
    judged = (days <= MAX_JUDGED_DAYS) & ~(coarse & (later == n - 1))
    return judged & (count > limit)
