"""Which of the parts of a sum hold others, as their counts show, whatever they are called."""

from collections.abc import Sequence

import numpy as np

from sirvfit.data.io.tables import Table

# Parts that agree within this share on a date differ only by rounding or by a few unassigned counts.
_TOLERANCE = 0.01
# Parts that agree on this share of the dates count the same events. Revisions may part them on the others.
_MIN_SHARE_EQUAL = 0.8
# Smaller sums are equal by chance too often.
_MIN_JUDGED_COUNT = 10
# Among many parts, one can equal some of the others on a few dates by chance.
_MIN_SUBTOTAL_DATES = 8
# Separate counts differ by more than their Poisson noise. Those within this share of it count the same events.
_MAX_SHARE_OF_NOISE = 0.25


def by_date(table: Table, value: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
    """Add up the values in the rows of each part, for each date that has one; shape (parts, dates)."""
    rows, part = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    known = np.isfinite(value[rows])
    dates, date = np.unique(table.day[rows[known]], return_inverse=True)
    sums = np.bincount(part[known] * len(dates) + date, value[rows[known]], len(parts) * len(dates))
    return sums.reshape(len(parts), len(dates))


def agree(sums: np.ndarray) -> bool:
    """Tell whether several series of sums are the same on nearly all the dates that can be judged."""
    largest = sums.max(axis=0)
    equal = (np.ptp(sums, axis=0) <= _TOLERANCE * largest)[sums.sum(axis=0) >= _MIN_JUDGED_COUNT]
    return bool(len(equal) > 1 and equal.mean() >= _MIN_SHARE_EQUAL)


def largest_and_rest(sums: np.ndarray) -> tuple[int, np.ndarray]:
    """Return the index of the largest part, and its series above that of the sum of the others."""
    largest = int(sums.sum(axis=1).argmax())
    return largest, np.array([sums[largest], sums.sum(axis=0) - sums[largest]])


def without_subtotals(names: list[str], sums: np.ndarray, cumulative: bool) -> list[str]:
    """Leave out each part that is the sum of some smaller ones, as a province is of its districts.

    In the QR decomposition of the new counts, ordered by size, the diagonal holds what the smaller parts leave
    unexplained of each. Where that is far below Poisson noise, least squares shows which of them it may hold.
    Only as many parts as there are dates can be judged in this way.
    """
    order = np.argsort(sums.sum(axis=1), kind="stable")
    order = order[sums[order].any(axis=1)][: sums.shape[1]]
    if len(order) < 3:
        return names
    new = np.diff(sums[order], prepend=0.0) if cumulative else sums[order]
    tolerance = _MAX_SHARE_OF_NOISE * np.sqrt(np.abs(new).sum(axis=1))
    explained = np.abs(np.diag(np.linalg.qr(new.T, mode="r"))) < tolerance
    subtotals = set()
    for n in np.flatnonzero(explained & (np.count_nonzero(new, axis=1) >= _MIN_SUBTOTAL_DATES)):
        smaller = new[:n][~explained[:n]]
        held = smaller[np.linalg.lstsq(smaller.T, new[n], rcond=None)[0] > 0.5]
        if len(held) > 1 and np.linalg.norm(held.sum(axis=0) - new[n]) < tolerance[n]:
            subtotals.add(order[n])
    return [name for i, name in enumerate(names) if i not in subtotals]
