"""Whether the last reports fall in the way that incomplete ones do, or as a stated truncation says."""

import datetime

import numpy as np

from sirvfit.data import Series, to_date
from sirvfit.model.observation import DEATHS

# These judgements trade missed falls against false warnings. benchmarks/incomplete.py measures both.
_HISTORY = 182  # days in which the place's own ups and downs are measured
_MIN_FALL = 0.25  # in logs, below the trend
_CONTRADICTS = 0.7  # in logs; a factor of 2 is more than a stated delay is ever off by mere inexactness
_MIN_SDS = 2.0  # of the place's usual ups and downs
_MIN_PAST = 21  # days of earlier falls and rises, below which the place is taken to be typical
# Days in the newest span, between it and the trend's span, and in that one: for daily and for weekly reports.
_DAILY, _WEEKLY = (2, 1, 14), (7, 0, 21)


def _growth(
    daily: np.ndarray, shares: np.ndarray, age: np.ndarray, days: int
) -> tuple[np.ndarray, np.ndarray]:
    """ln of the final counts of ``days`` days over those a week earlier, by age; and its Poisson variance."""
    total, known = (np.append(0, np.nancumsum(x[::-1])) for x in (daily, shares))
    now, before = (total[x + days] - total[x] + 0.5 for x in (age, age + 7))
    share_now, share_before = (known[x + days] - known[x] for x in (age, age + 7))
    return np.log(now / before * share_before / share_now), 1 / now + 1 / before


def _departure(series: Series, signal: str, log_share: np.ndarray) -> tuple[float, float, float] | None:
    """Return the log of the newest reports over their trend, its usual limit, and their log growth in a week.

    The reports are first divided by the share that is said to be reported, which is given by age.
    """
    earliest = to_date(int(series.record[signal].day.min(initial=10**6)))
    wide = series.window(min(max(series.end - datetime.timedelta(_HISTORY - 1), earliest), series.start))
    counts = wide.counts(signal)
    if not len(counts):
        return None
    newest, gap, earlier = _WEEKLY if counts.days[-1] >= 7 else _DAILY
    daily = counts.daily(wide.n_days)[: counts.day[-1] + 1]
    shares = np.exp(np.pad(log_share, (0, wide.n_days))[: wide.n_days][::-1][: len(daily)])
    age = np.arange(len(daily) - newest - gap - earlier - 6)
    if not len(age):
        return None
    (growth, noise), (trend, trend_noise) = (
        _growth(daily, shares, age, newest),
        _growth(daily, shares, age + newest + gap, earlier),
    )
    fall, past = growth[0] - trend[0], np.abs(growth - trend)[7:]
    usual = 1.48 * np.median(past) if len(past) >= _MIN_PAST else _MIN_FALL / 2  # a robust sd
    limit = max(_MIN_FALL, _MIN_SDS * max(usual, np.sqrt(noise[0] + trend_noise[0])))
    return fall, limit, growth[0]


def sudden_fall(series: Series, signal: str) -> float | None:
    """The newest reports over what their trend would give, if they fall far more than this place's usually do."""
    fall, limit, growth = _departure(series, signal, np.zeros(0)) or (0.0, 0.0, 0.0)
    return float(np.exp(fall)) if growth < 0 and fall < -limit else None


def contradiction(series: Series, signal: str, log_share: np.ndarray) -> list[str]:
    """A warning if a stated truncation, with this log share by age, puts the newest reports far off their trend."""
    found, as_they_are = _departure(series, signal, log_share), _departure(series, signal, np.zeros(0))
    if not found or not as_they_are or abs(found[0]) < max(found[1], _CONTRADICTS):
        return []
    said = (
        f"the data contradict the truncation delay. The last reports of {signal} are {np.exp(as_they_are[0]):.2g} "
        f"times what their trend gives, and the delay would make them {np.exp(found[0]):.2g} "
        "times that. So R now and any forecast are likely too"
    )
    if found[0] < 0:
        return [f"{said} low. The delay may be longer; --incomplete DAYS lets it be unknown"]
    return [
        f"{said} high. --truncation-delay (or --reporting-delay) is for counts that are still being reported. If "
        f"your counts are complete, leave it out, and give the delay from infection with {_delay_option(signal)}"
    ]


def _delay_option(signal: str) -> str:
    return "--delay MEAN,SD" if signal == DEATHS.name else f"--delays {signal}=MEAN,SD"


def warnings(series: Series, signals: list[str]) -> list[str]:
    """One for each of these signals whose last reports look incomplete."""
    return [
        f"the last reports of {signal} are only {share:.0%} of what their trend would give, which is how incomplete "
        "reports look. If they are still being reported, the fall and any peak are not real: give --incomplete DAYS "
        "(or --incomplete 0 if they are final)"
        for signal in signals
        if (share := sudden_fall(series, signal)) is not None
    ]
