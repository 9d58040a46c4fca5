"""Rough features of an observed wave, which scale the default priors and start the search."""

import datetime
from typing import NamedTuple

import numpy as np

from sirvfit.data import Counts, Series, to_day

# Days of reports that say what went on before the window. A level needs about three weeks, and older ones are
# another wave's.
_MIN_DAYS_BEFORE, _MAX_DAYS_BEFORE = 20, 56


class CurveFeatures(NamedTuple):
    """Times are in days from the window's start; ``width`` is that of a Gaussian of like shape.

    ``earlier_level`` is the lowest in the weeks before the window, and infinite if the source has too few.
    """

    peak_day: float
    height: float
    width: float
    first_level: float
    last_level: float
    total: float
    earlier_level: float


def smoothed(counts: Counts, n_days: int, sigma: float = 4.0) -> np.ndarray:
    """Counts a day under a Gaussian kernel that skips unknown days, and takes a censored count's middle."""
    censored = counts.censored
    middles = Counts(censored.day, censored.days, (censored.lower + censored.upper) / 2)
    daily = np.fmax(counts.daily(n_days), middles.daily(n_days))
    known = np.isfinite(daily)
    reach = int(4 * sigma)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    total, weight = (np.convolve(x, kernel)[reach : reach + n_days] for x in (np.nan_to_num(daily), known))
    days = np.arange(n_days)
    return np.interp(days, days[known], total[known] / weight[known])


def _earlier_level(series: Series, signal: str) -> float:
    days = series.record[signal].day
    if not len(days) or (available := to_day(series.start) - int(days[0])) < _MIN_DAYS_BEFORE:
        return np.inf
    back = min(available, _MAX_DAYS_BEFORE)
    wide = series.window(series.start - datetime.timedelta(back))
    return float(smoothed(wide.counts(signal), wide.n_days)[: wide.n_days - series.n_days + 1].min())


def curve_features(series: Series, signal: str) -> CurveFeatures:
    """Measure the highest bump of a signal."""
    counts, n_days = series.counts(signal), series.n_days
    curve = smoothed(counts, n_days, sigma=min(4.0, max(n_days / 20, 0.5)))
    peak = int(curve.argmax())
    high = curve >= curve[peak] / 2
    cut_short = 1.5 if high[0] or high[-1] else 1.0
    return CurveFeatures(
        peak_day=peak + 0.5,
        height=max(float(curve[peak]), 1 / n_days),
        width=max(cut_short * float(high.sum()) / 2.355, 1.0),
        first_level=float(curve[0]),
        last_level=float(curve[-1]),
        total=counts.total,
        earlier_level=_earlier_level(series, signal),
    )


def peak_of_draws(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Day and height of each row's maximum, by a parabola in logs, and whether it lies inside."""
    top = curve.argmax(axis=1)
    middle = np.clip(top, 1, curve.shape[1] - 2)
    left, centre, right = np.log(np.take_along_axis(curve, middle[:, None] + [-1, 0, 1], 1) + 1e-300).T
    shift = np.clip((right - left) / np.maximum(2 * (2 * centre - left - right), 1e-12), -0.5, 0.5)
    return middle + 0.5 + shift, np.exp(centre + shift * (right - left) / 4), top == middle
