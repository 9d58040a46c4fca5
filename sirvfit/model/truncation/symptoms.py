"""Whether the last reports fall in the way that incomplete ones do."""

import datetime

import numpy as np

from sirvfit.data import Series, to_date

_HISTORY = 182  # days in which the place's own ups and downs are measured
_MIN_FALL = 0.25  # in logs, below the trend
_MIN_SDS = 3.0
_MIN_PAST = 4  # weeks of earlier falls and rises


def _fall(daily: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the last ``days`` days, and the same days of each earlier week, newest first: the log growth in a week,
    that less the trend of the three weeks before, and its counting noise."""
    weeks = daily[::-1][: len(daily) // 7 * 7].reshape(-1, 7)
    newest, whole = weeks[:, :days].sum(axis=1) + 0.5, np.log(weeks.sum(axis=1) + 0.5)
    growth = np.log(newest[:-4] / newest[1:-3])
    return growth, growth - (whole[1:-3] - whole[4:]) / 3, np.sqrt(1 / newest[:-4] + 1 / newest[1:-3])


def sudden_fall(series: Series, signal: str) -> float | None:
    """The newest reports over what their trend would give, if they fall far more than this place's usually do."""
    earliest = to_date(int(series.record[signal].day.min(initial=10**6)))
    wide = series.window(min(max(series.end - datetime.timedelta(_HISTORY - 1), earliest), series.start))
    counts = wide.counts(signal)
    if not len(counts):
        return None
    daily = counts.daily(wide.n_days)[: counts.day[-1] + 1]
    if len(daily) < 35:
        return None
    growth, fall, noise = _fall(daily, 7 if counts.days[-1] >= 7 else 3)
    past = np.abs(fall[1:][np.isfinite(fall[1:])])
    usual = 1.48 * np.median(past) if len(past) >= _MIN_PAST else _MIN_FALL / 2
    is_sudden = growth[0] < 0 and fall[0] < -max(_MIN_FALL, _MIN_SDS * max(usual, noise[0]))
    return float(np.exp(fall[0])) if is_sudden else None


def warnings(series: Series, signals: list[str]) -> list[str]:
    """One for each of these signals whose last reports look incomplete."""
    return [
        f"the last reports of {signal} are only {share:.0%} of what their trend would give, which is how incomplete "
        "reports look. If they are still being reported, the fall and any peak are not real: give --incomplete DAYS "
        "(or --incomplete 0 if they are final)"
        for signal in signals
        if (share := sudden_fall(series, signal)) is not None
    ]
