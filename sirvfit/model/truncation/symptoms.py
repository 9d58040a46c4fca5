"""Whether the last reports fall in the way that incomplete ones do."""

import datetime

import numpy as np

from sirvfit.data import Series, to_date

# These judgements trade missed falls against false warnings. benchmarks/incomplete.py measures both.
_HISTORY = 182  # days in which the place's own ups and downs are measured
_MIN_FALL = 0.25  # in logs, below the trend
_MIN_SDS = 2.0  # of the place's usual ups and downs
_MIN_PAST = 21  # days of earlier falls and rises, below which the place is taken to be typical
# Days in the newest span, between it and the trend's span, and in that one: for daily and for weekly reports.
_DAILY, _WEEKLY = (2, 1, 14), (7, 0, 21)


def _growth(daily: np.ndarray, age: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray]:
    """ln of the counts of ``days`` days over those a week earlier, by age; and its Poisson variance."""
    total = np.append(0, np.nancumsum(daily[::-1]))
    now, before = (total[x + days] - total[x] + 0.5 for x in (age, age + 7))
    return np.log(now / before), 1 / now + 1 / before


def sudden_fall(series: Series, signal: str) -> float | None:
    """The newest reports over what their trend would give, if they fall far more than this place's usually do."""
    earliest = to_date(int(series.record[signal].day.min(initial=10**6)))
    wide = series.window(min(max(series.end - datetime.timedelta(_HISTORY - 1), earliest), series.start))
    counts = wide.counts(signal)
    if not len(counts):
        return None
    newest, gap, earlier = _WEEKLY if counts.days[-1] >= 7 else _DAILY
    daily = counts.daily(wide.n_days)[: counts.day[-1] + 1]
    age = np.arange(len(daily) - newest - gap - earlier - 6)
    if not len(age):
        return None
    (growth, noise), (trend, trend_noise) = (
        _growth(daily, age, newest),
        _growth(daily, age + newest + gap, earlier),
    )
    fall, past = growth[0] - trend[0], np.abs(growth - trend)[7:]
    usual = 1.48 * np.median(past) if len(past) >= _MIN_PAST else _MIN_FALL / 2  # a robust sd
    limit = max(_MIN_FALL, _MIN_SDS * max(usual, np.sqrt(noise[0] + trend_noise[0])))
    return float(np.exp(fall)) if growth[0] < 0 and fall < -limit else None


def warnings(series: Series, signals: list[str]) -> list[str]:
    """One for each of these signals whose last reports look incomplete."""
    return [
        f"the last reports of {signal} are only {share:.0%} of what their trend would give, which is how incomplete "
        "reports look. If they are still being reported, the fall and any peak are not real: give --incomplete DAYS "
        "(or --incomplete 0 if they are final)"
        for signal in signals
        if (share := sudden_fall(series, signal)) is not None
    ]
