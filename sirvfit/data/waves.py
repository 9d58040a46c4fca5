"""Finding the waves of a long series."""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sirvfit.data.series import Series
from sirvfit.errors import InputError

# Two peaks are separate waves when the curve between them falls below this share of the lower one.
_TROUGH = 0.55
# A wave begins and ends where the curve passes these shares of its peak.
_RISE, _FALL = 0.01, 0.035
# Fewer events than this are a cluster, too small to fit, unless the series holds nothing larger.
_MIN_EVENTS = 30


@dataclass(frozen=True)
class Wave:
    """One wave.

    Attributes
    ----------
    start, end : datetime.date
        A window that holds it, both days included.
    peak : datetime.date
        The highest day of the smoothed counts.
    total : float
        The usable reports in the window.
    """

    start: dt.date
    end: dt.date
    peak: dt.date
    total: float


def find_waves(series: Series, signal: str = "deaths") -> list[Wave]:
    """Split a series into waves, at the troughs of its smoothed counts.

    Parameters
    ----------
    series : Series
    signal : str
        One of `SIGNALS`.

    Returns
    -------
    list of Wave
        In time order; empty only when nothing was counted. A wave still under way is included.
    """
    counts = series.counts(signal)
    if counts.total == 0:
        return []
    width = float(np.clip(series.n_days / 20, 1, 6))
    curve = _smooth(counts.daily(series.n_days), width)
    peaks = _peaks(curve, 3.5 * width)
    troughs = [a + int(curve[a:b].argmin()) for a, b in pairwise(peaks)]
    begins = counts.day - counts.days + 1
    waves = []
    for peak, low, high in zip(peaks, [-1, *troughs], [*troughs, series.n_days - 1], strict=True):
        quiet = np.flatnonzero(curve[low + 1 : peak] < _RISE * curve[peak])
        first = low + 1 + (quiet[-1] if len(quiet) else 0)
        quiet = np.flatnonzero(curve[peak:high] < _FALL * curve[peak])
        last = min(peak + quiet[0] + 7, high) if len(quiet) else high
        # Each report belongs whole to the wave in which it ends.
        inside = np.flatnonzero((counts.day >= first) & (counts.day <= last))
        if len(inside):
            start, end, top = (
                series.start + dt.timedelta(int(day))
                for day in (begins[inside[0]], counts.day[inside[-1]], min(peak, counts.day[inside[-1]]))
            )
            waves.append(Wave(start, end, max(top, start), float(counts.count[inside].sum())))
    if not waves:
        return [Wave(series.start, series.end, series.start + dt.timedelta(peaks[0]), counts.total)]
    largest = max(waves, key=lambda wave: wave.total)
    smallest = max(_MIN_EVENTS, 0.005 * largest.total)
    return [wave for wave in waves if wave.total >= smallest or wave is largest]


def select_wave(series: Series, number: int | None = None, signal: str = "deaths") -> Series:
    """Cut a series to one of its waves.

    Parameters
    ----------
    series : Series
    number : int, optional
        Counted from 1, as `find_waves` lists them. The default is the first.
    signal : str
        One of `SIGNALS`.

    Returns
    -------
    Series
        With a note that says which wave it is and lists the others.
    """
    waves = find_waves(series, signal)
    if not waves:
        raise InputError(f"there are no {signal} for {series.place} from {series.start} to {series.end}")
    labels = [f"{wave.start} to {wave.end} ({wave.total:,.0f} {signal})" for wave in waves]
    number = 1 if number is None else number
    others = "; ".join(f"{i}: {label}" for i, label in enumerate(labels, 1) if i != number)
    if not 1 <= number <= len(waves):
        raise InputError(f"there is no wave {number} in {series.place}; --wave takes {others}")
    note = f"took wave {number} of {len(waves)}, {labels[number - 1]}"
    note += f". Others, for --wave N: {others}" if others else "; --start and --end set another window"
    return series.window(waves[number - 1].start, waves[number - 1].end).with_notes(note)


def _smooth(daily: np.ndarray, width: float) -> np.ndarray:
    """Bridge the unknown days and apply a Gaussian filter."""
    known = np.flatnonzero(~np.isnan(daily))
    reach = int(4 * width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    filled = np.interp(np.arange(known[0], known[-1] + 1), known, daily[known])
    inside = slice(known[0], known[-1] + 1)
    total, weight = (np.convolve(x, kernel)[reach:-reach] for x in (filled, np.ones(len(filled))))
    curve = np.zeros(len(daily))
    curve[inside] = total / weight
    return curve


def _peaks(curve: np.ndarray, days: float) -> list[int]:
    """Return the peaks that a deep trough parts from every higher one.

    `days` is how many days the smoothing averages, which sets the curve's Poisson noise.
    """
    padded = np.concatenate([[-1.0], curve, [-1.0]])
    peaks = []
    for peak in np.flatnonzero((curve > padded[:-2]) & (curve >= padded[2:]) & (curve > 0)):
        height = curve[peak]
        before, after = np.flatnonzero(curve[:peak] >= height), np.flatnonzero(curve[peak:] > height)
        trough = max(
            curve[before[-1] : peak].min() if len(before) else 0.0,
            curve[peak : peak + after[0]].min() if len(after) else 0.0,
        )
        highest = not len(before) and not len(after)
        if highest or (trough < _TROUGH * height and height - trough > 3 * np.sqrt((height + trough) / days)):
            peaks.append(int(peak))
    return peaks
