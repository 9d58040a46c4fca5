"""Finding the waves of a long series."""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sirvfit.data.series import Series
from sirvfit.data.signals import COUNTED
from sirvfit.errors import InputError

# These shares and lengths are conventions: a wave has no sharp definition.
# Two peaks are separate waves when the curve between them falls below this share of the lower one, to about half.
_TROUGH = 0.55
# A wave begins and ends where the curve passes these shares of its peak. Tails are longer than rises.
_RISE, _FALL = 0.01, 0.035
# Fewer events than this are a cluster, too small to fit, unless the series holds nothing larger.
_MIN_EVENTS = 30
_MIN_SHARE = 0.005  # of the largest wave's events; a smaller wave is only a ripple beside it
_SIGMAS = 3  # standard deviations of Poisson noise, which chance seldom exceeds
_DAYS_PER_WIDTH = 3.5  # a Gaussian filter reduces noise as a mean over 2 sqrt(pi) times its width does
_MIN_TOTAL = 10  # events; fewer have no shape at all
_FLAT = 1.25  # a change by less than this factor is neither a rise nor a dip, since reporting varies as much
# A stretch of over _LONG days is searched for further waves, since one wave seldom lasts half a year. Each needs
# _SHORTEST days to rise and fall. The curve is smoothed over _BROAD days, which hides the rhythm of the week.
_LONG, _SHORTEST, _BROAD = 180, 50, 8.0
_LINGER = 0.15  # the share of the peak below which a tail says little of the wave
_STALLED = 0.005  # growth a day; slower growth takes over four months to double
_RENEWED = 1.15  # the least rise after a dip that makes a new wave, so that a plateau alone is none
_MUCH_LARGER = 5  # times the events of the wave that was taken; the user then probably meant the later one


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
        In time order. A wave still under way is included; the remnant of an earlier one, which only falls, is not.
    """
    counts = series.counts(signal)
    if signal not in COUNTED:
        raise InputError("waves are found in counts, not in a rate; choose the days with --start and --end")
    if why_no_wave(series, signal):
        return []
    curve, days = _curve(series, signal)
    peaks = _peaks(curve, days)
    troughs = [a + int(curve[a:b].argmin()) for a, b in pairwise(peaks)]
    stretches = [_trimmed(curve, low + 1, high) for low, high in pairwise([-1, *troughs, series.n_days - 1])]
    begins, waves = counts.day - counts.days + 1, []
    for first, last in (part for stretch in stretches for part in _split(curve, *stretch)):
        peak = first + int(curve[first : last + 1].argmax())
        # Each report belongs whole to the wave in which it ends.
        inside = np.flatnonzero((counts.day >= first) & (counts.day <= last))
        if len(inside) and (first > counts.day[0] or _rises(curve[first : peak + 1], days)):
            start, end, top = (
                series.start + dt.timedelta(int(day))
                for day in (begins[inside[0]], counts.day[inside[-1]], min(peak, counts.day[inside[-1]]))
            )
            waves.append(Wave(start, end, max(top, start), float(counts.count[inside].sum())))
    largest = max((wave.total for wave in waves), default=0)
    return [wave for wave in waves if wave.total >= min(max(_MIN_EVENTS, _MIN_SHARE * largest), largest)]


def why_no_wave(series: Series, signal: str, *, plainly: bool = False) -> str | None:
    """Why a signal holds no wave, or None. With ``plainly``, only counts that are certainly flat hold none."""
    counts = series.counts(signal)
    if not counts.total:
        return None if plainly else f"there are no {signal}"
    curve, days = _curve(series, signal)
    known = curve[counts.day]
    if known.max() + _SIGMAS * np.sqrt(known.max() / days) < _FLAT * known.min() or (
        len(counts) > 7 and np.ptp(counts.count / counts.days) == 0
    ):
        return (
            f"the {signal} stay near {known.mean():,.3g} a day, as a standing total or an endemic level would"
        )
    if len(counts) > 7 and counts.count[0] == counts.total:
        return f"all the {signal} come in the first report, as a standing total would"
    if plainly:
        return None
    if counts.total < _MIN_TOTAL:
        return f"there are only {counts.total:,.0f} {signal}"
    return f"nearly all the {signal} come in one report" if counts.count.max() > 0.9 * counts.total else None


def _curve(series: Series, signal: str) -> tuple[np.ndarray, float]:
    """The smoothed counts a day, and how many days they average, which sets their Poisson noise."""
    width = float(np.clip(series.n_days / 20, 1, 6))
    return _smooth(series.counts(signal).daily(series.n_days), width), _DAYS_PER_WIDTH * width


def _rises(to_peak: np.ndarray, days: float) -> bool:
    """Whether a curve that is under way when the data start has a rise of its own, and is not a remnant."""
    low, peak = to_peak[to_peak > 0].min(), to_peak[-1]
    return bool(
        low < _TROUGH * peak or (low * _FLAT < peak and peak - low > _SIGMAS * np.sqrt((peak + low) / days))
    )


def _trimmed(curve: np.ndarray, low: int, high: int) -> tuple[int, int]:
    """The first and last day of a stretch, without its quiet ends or a tail that lingers for months."""
    peak = low + int(curve[low : high + 1].argmax())
    quiet = np.flatnonzero(curve[low:peak] < _RISE * curve[peak])
    first = low + (int(quiet[-1]) if len(quiet) else 0)
    quiet = np.flatnonzero(curve[peak:high] < _FALL * curve[peak])
    last = min(peak + int(quiet[0]) + 7, high) if len(quiet) else high
    fallen = peak + int(np.flatnonzero(curve[peak : last + 1] >= _LINGER * curve[peak])[-1])
    return first, min(last, max(2 * fallen - peak, first + _LONG))


def _split(curve: np.ndarray, first: int, last: int) -> list[tuple[int, int]]:
    """Part a long stretch wherever growth resumes after a plateau or a shallow dip.

    One wave's log is concave. So the cut is where the log lies deepest below a chord, if that is well beyond
    the noise, the curve rises again afterwards, and each part is long and large enough to fit.
    """
    if last - first < _LONG:
        return [(first, last)]
    from scipy.optimize import isotonic_regression  # reading a file should not wait for SciPy

    level = _smooth(curve[first : last + 1], _BROAD)
    log, day, total = np.log(level + 1e-9), np.arange(len(level)), np.cumsum(level)
    slopes = isotonic_regression(np.diff(log), increasing=False).x  # of the least concave majorant
    depth = log[0] + np.append(0, np.cumsum(slopes)) - log
    depth -= (noise := _SIGMAS / np.sqrt(_DAYS_PER_WIDTH * _BROAD * level + 1e-9))
    possible = (np.minimum(day, day[::-1]) >= _SHORTEST) & (
        np.minimum(total, total[-1] - total) >= _MIN_EVENTS
    )
    rise = np.maximum.accumulate(level[::-1])[::-1] / (level + 1e-9)
    possible &= rise > np.maximum(_RENEWED, 1 + noise)
    # What goes before must have stopped growing, or it would be no wave of its own.
    possible &= np.gradient(log) < _STALLED
    if not possible.any() or depth[possible].max() < np.log(_FLAT):
        return [(first, last)]
    cut = first + int(np.where(possible, depth, -np.inf).argmax())
    return _split(curve, first, cut) + _split(curve, cut + 1, last)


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
    if not series.counts(signal).total:
        raise InputError(f"there are no {signal} for {series.place} from {series.start} to {series.end}")
    if not waves:
        raise no_wave_error(
            series, why_no_wave(series, signal) or f"the {signal} have no rise and peak of their own"
        )
    labels = [f"{wave.start} to {wave.end} ({wave.total:,.0f} {signal})" for wave in waves]
    number = 1 if number is None else number
    others = "; ".join(f"{i}: {label}" for i, label in enumerate(labels, 1) if i != number)
    if not 1 <= number <= len(waves):
        raise InputError(f"there is no wave {number} in {series.place}; --wave takes {others}")
    note = f"took wave {number} of {len(waves)}, {labels[number - 1]}"
    note += f". Others, for --wave N: {others}" if others else "; --start and --end set another window"
    taken, notes = waves[number - 1], [note]
    later = max(range(number - 1, len(waves)), key=lambda i: waves[i].total)
    if waves[later].total >= _MUCH_LARGER * taken.total:
        times = waves[later].total / taken.total
        notes.append(
            f"a much larger wave follows, with {times:.0f} times the {signal}; --wave {later + 1} fits it"
        )
    return series.window(taken.start, taken.end).with_notes(*notes)


def no_wave_error(series: Series, why: str) -> InputError:
    """The refusal of a series that holds no wave."""
    return InputError(
        f"there is no wave to fit in {series.place} from {series.start} to {series.end}: {why}. Check the counts "
        "with `sirvfit data`, choose days with --start and --end, or follow them with `sirvfit forecast`"
    )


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
        if highest or (
            trough < _TROUGH * height and height - trough > _SIGMAS * np.sqrt((height + trough) / days)
        ):
            peaks.append(int(peak))
    return peaks
