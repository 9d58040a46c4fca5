"""What a forecast says, computed from its `Paths`, whichever model drew them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast.paths import Paths, known_pairs, quantiles
from sirvfit.analysis.forecast.record import ChanceAbove, Peak, RateUnit, SignalForecast
from sirvfit.analysis.forecast.request import NOWCAST_WEEKS, Outlook
from sirvfit.data import COUNTED, RATE, Series, unit_in_words
from sirvfit.errors import InputError
from sirvfit.inference.predictive import LEVELS, interval
from sirvfit.model.pooled.panel import common_per
from sirvfit.validation import is_number

Thresholds = float | Iterable[float]
# A rise begins a new wave if it is by this factor, and by this many standard deviations of a week's Poisson count.
_NEW_WAVE, _MIN_SDS = 1.25, 3.0


def bands(paths: Paths, place: str, signal: str) -> pd.DataFrame:
    """Return the median and the 50% and 95% bands of each horizon that is known, with its date."""
    levels = dict(zip(LEVELS, quantiles(paths.of(place, signal), list(LEVELS.values())).T, strict=True))
    return pd.DataFrame({"date": paths.dates, "horizon": paths.horizons} | levels).dropna()


def cumulative(ahead: Paths, total: Paths) -> Paths:
    """Return the running totals after the origin, given the ``total`` at the origin."""
    return replace(ahead, counts=total.counts + ahead.counts.cumsum(axis=-1))


def chance_above(draws: np.ndarray, threshold: float) -> ChanceAbove:
    """Return the chance that any week exceeds a threshold, and that each week does."""
    above = draws > threshold
    return {"threshold": threshold, "any_week": above.any(axis=1).mean(), "by_week": above.mean(axis=0)}


def _start_of_wave(level: np.ndarray, is_count: bool) -> int:
    """Return the last trough of a curve of weekly values after which it has clearly risen, or else its start."""
    later = np.maximum.accumulate(level[::-1])[::-1]
    rises = later > _NEW_WAVE * level
    if is_count:
        rises &= 2 * (np.sqrt(later) - np.sqrt(level)) > _MIN_SDS
    start = int(np.flatnonzero(rises).max(initial=0))
    while start and level[start - 1] < level[start]:
        start -= 1
    return start


def chance_peak_passed(trend: Paths, place: str, signal: str, weeks: int) -> float:
    """Return the chance that the latest wave has peaked: for so many weeks, the trend stays below its highest so far.

    A rise that the forecast expects is a new wave too, whose peak is still to come.
    """
    draws, days = trend.of(place, signal), trend.horizons * trend.period_days
    draws, days = draws[:, days <= 7 * weeks], days[days <= 7 * weeks]
    start = _start_of_wave(np.median(draws, axis=0) * 7 / trend.period_days, signal in COUNTED)
    so_far = draws[:, min(start, int((days < 0).sum())) : (days <= 0).sum()]
    return (draws[:, days > 0].max(axis=1) < so_far.max(axis=1)).mean()


def peak(season: Paths, place: str, signal: str) -> tuple[Peak, np.ndarray]:
    """Return the week and the height of a season's highest count, and each week's chance of being the highest."""
    counts, dates = season.of(place, signal), season.dates.astype("datetime64[D]")
    highest = counts == counts.max(axis=1, keepdims=True)
    chances = (highest / highest.sum(axis=1, keepdims=True)).mean(axis=0)  # tied weeks share a draw
    earliest, latest = dates[np.searchsorted(np.cumsum(chances), [0.05, 0.95])]
    return Peak(
        date=str(dates[chances.argmax()]),
        chance=chances.max(),
        earliest=str(earliest),
        latest=str(latest),
        chance_passed=chances[season.horizons <= 0].sum(),
        height=interval(counts.max(axis=1)),
    ), chances


def thresholds_by_signal(above: Any, signals: tuple[str, ...]) -> dict[str, list[float]]:
    """Check the option ``above``. Numbers that name no signal are for the first of ``signals``."""
    result = {}
    for signal, given in (above if isinstance(above, Mapping) else {signals[0]: above}).items():
        counts = list(given) if isinstance(given, Iterable) else [given]
        if counts and signal not in signals:
            raise InputError(
                f"a threshold is given for {signal}, but only {' and '.join(signals)} are fitted"
            )
        if not all(is_number(count) and count >= 0 for count in counts):
            raise InputError(f"a threshold is a weekly count or a rate from 0 up, not {given!r}")
        result[signal] = sorted(set(map(float, counts)))
    return result


def rate_unit(places: Iterable[Series], signals: Collection[str]) -> RateUnit:
    """Return the keys that give the unit of the places' rate, or none if it is not among the signals."""
    if RATE not in signals:
        return {}
    per = common_per(places)
    return {"per": per, "unit": unit_in_words(RATE, per)}


def summaries(
    outlook: Outlook, weeks: int, thresholds: Mapping[str, list[float]]
) -> dict[str, dict[str, SignalForecast]]:
    """Return what a forecast says of each place and signal."""
    ahead, recent = outlook.paths.between(1, weeks), outlook.paths.between(NOWCAST_WEEKS[0], 0)
    tables = {"new": ahead, "cumulative": cumulative(ahead, outlook.total), "nowcast": recent}
    result: dict[str, dict[str, Any]] = {}
    for place, signal in known_pairs(ahead):
        shown = [name for name in tables if name != "nowcast" or outlook.incomplete.get(signal)]
        result.setdefault(place, {})[signal] = {
            "last_week": outlook.reported.of(place, signal)[0, -1],
            **{name: bands(tables[name], place, signal).to_dict("records") for name in shown},
            **({} if signal in COUNTED else {"cumulative": []}),
            "chance_peak_passed": chance_peak_passed(outlook.trend, place, signal, weeks),
            "chance_above": [chance_above(ahead.of(place, signal), x) for x in thresholds.get(signal, ())],
        }
    return result
