"""How much a place's weekly totals scatter, week by week."""

import math

import numpy as np

from sirvfit.data import Counts

from .grid import WEEK

_TYPICAL_VARIANCE = 0.12**2  # of a week's log deaths about their trend, beyond counting noise
_MAX_RATIO = 7.0  # a judgement: beyond it, a place's weeks would count as noise alone and show no trend


def local_overdispersion(counts: Counts, n_days: int, held_out: np.ndarray | None = None) -> np.ndarray:
    """For each week, the variance of nearby weeks about their trend, over that of a typical place.

    Weeks end with the window. Counting noise is taken off, and where it hides the rest the answer is 1.
    Weeks with days that are ``held_out`` say nothing, and take their value from the others.
    """
    weeks = math.ceil(n_days / WEEK)
    daily = np.append(np.full(weeks * WEEK - n_days, np.nan), counts.daily(n_days)).reshape(weeks, WEEK)
    known = np.isfinite(daily).sum(axis=1)
    if (known > 0).sum() < 3:
        return np.ones(weeks)
    totals = (np.nansum(daily, axis=1) + 0.5)[known > 0] * WEEK / known[known > 0]
    level = np.interp(np.arange(weeks), np.flatnonzero(known), np.log(totals))
    counting = np.convolve(np.exp(-level), np.array([1, 4, 1]) / 6, "valid")
    excess = np.minimum(np.diff(level, 2) ** 2 / 6, 0.25 + 4 * counting) - counting
    weight = (1 + counting / _TYPICAL_VARIANCE / 2) ** -2
    if held_out is not None:
        hidden = np.append(np.zeros(weeks * WEEK - n_days), held_out).reshape(weeks, WEEK).any(axis=1)
        weight *= np.convolve(hidden, np.ones(3), "valid") == 0
    kernel = np.exp(-np.abs(np.arange(-24, 25)) / 3)
    total, mass = (np.convolve(x, kernel)[24:-24] for x in (weight * excess, weight))
    ratio = (np.maximum(total, 0) / _TYPICAL_VARIANCE + 1) / (mass + 1)
    return np.pad(np.minimum(ratio, _MAX_RATIO), 1, "edge")
