"""The reporting delay of one place or many, estimated from reporting triangles by the chain ladder (Mack, 1993).

Each version is compared with the one a week later, which gives the factor by which a report of each age grows in
a week. A report's final count is its present count times the factors still to come. The uncertainty comes from
how far past weeks' revisions were from those expected, beyond counting noise.

A place's growth is shrunk towards the median of the other places, or towards no growth if it is the only place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirvfit.data import Triangle
from sirvfit.model.truncation.law import Truncation

# The constants below are judgements, made with German admissions in view. None has been fitted on its own.
MAX_WEEKS = 18  # of age, after which a report counts as final; even registered deaths hardly grow by then
MIN_PAIRS = 2  # weeks of revisions; one week cannot tell a delay from a single correction
_MEMORY = 10.0  # days in which a pair's weight falls by a factor e; short, as delays change within a wave
_ENOUGH = 150.0  # revised counts, which give a factor to about 8%; with fewer, the memory is lengthened
_MAX_LENGTHENING = 4.0  # of that memory, beyond which revisions are too old to tell of today's delay
_ERROR_MEMORY = 70.0  # days; longer, because a variance needs more weeks than a mean
# The days of reports that the chain ladder uses. Older pairs have less than a millionth of the weight.
LEARNT_DAYS = 1100
_WEEKDAY_DAYS = 12.0  # the age by which the weekday of publication has ceased to matter much
_PRIOR_ERROR = 0.25  # the relative sd of a week's revisions, before any have been seen
_PRIOR_COUNTS = 3.0  # the revisions that a coarser estimate of growth is worth, so that it decides rare ones
_NEGLIGIBLE = 0.01  # a log share this near 0 does not repay the variables that it would add to a model
_REGULAR = 0.25  # the share of weeks with a revision, above which revisions are to be expected
_MAX_ERROR = 0.5  # of one step, in logs; a larger one is a change of method, and says little about the next
_MAX_LOSS = 0.9  # of a report in one week, which keeps the log of its factor finite


class Margin(NamedTuple):
    """What is added to past errors, since a reporting practice can change.

    ``shared`` is the size of a further error that all ages share, and ``doubling`` the weeks ahead in which a step's
    variance doubles.
    """

    shared: float
    doubling: float


GAUSSIAN_MARGIN = Margin(0.7, 3.0)  # set so that Gaussian bands hold on German admissions
NO_MARGIN = Margin(0.0, np.inf)  # Mack's own variance, for a model whose errors have heavy tails already


class ChainLadder(NamedTuple):
    """What the revisions of some places show.

    Attributes
    ----------
    truncations : list
        For each place, the truncation of its last version, with the whole of its error. It has no days if reports
        are seldom revised, and it is None if the place has too few versions.
    correlation : float
        That of two places' errors, and so the share of each place's variance that all places have in common.
        It is 1 for one place.
    mean_variance : numpy.ndarray
        By week of age, the variance of the revisions still to come, averaged over the places. It includes the rare
        revisions of places whose own truncation has no days.
    """

    truncations: list[Truncation | None]
    correlation: float
    mean_variance: np.ndarray


def _last_days(triangle: Triangle) -> np.ndarray:
    """Return each version's last day. One that reaches past the triangle is dated by the usual lag of publication."""
    reached = np.where(np.isfinite(triangle.counts), triangle.day, -np.inf).max(axis=1)
    last, step = triangle.day[-1], triangle.days[-1]
    if not (seen := np.isfinite(reached) & (reached < last)).any():
        return reached
    lag = np.median((triangle.published - reached)[seen][-8:])
    beyond = np.maximum(np.rint((triangle.published - lag - last) / step), 0) * step
    return np.where(reached == last, last + beyond, reached)


def _by_week(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), MAX_WEEKS, 7).sum(axis=-1)


class _Revisions:
    """One place's pairs of versions that lie a week apart. Arrays are by pair, and by day or week of age."""

    def __init__(self, triangle: Triangle, ends: np.ndarray, pairs: list[tuple[int, int]]) -> None:
        self.triangle, self.end = triangle, ends[-1]
        self.daily_before, after = np.zeros((2, len(pairs), 7 * MAX_WEEKS))
        for row, (i, j) in enumerate(pairs):
            age = (ends[i] - triangle.day).astype(int)
            known = (age >= 0) & (age < 7 * MAX_WEEKS) & (triangle.counts[[i, j]] >= 0).all(axis=0)
            self.daily_before[row, age[known]], after[row, age[known]] = triangle.counts[[i, j]][:, known]
        self.daily_revised = after - self.daily_before
        self.before, self.revised = _by_week(self.daily_before), _by_week(self.daily_revised)
        self.days_ago = np.array([self.end - ends[j] for _, j in pairs])
        spacing = min(float(np.median(np.abs(np.diff(self.days_ago)))), 7)
        self.overlap = 7 / spacing  # so many pairs share the same revisions

        # Recent pairs count most. The fewer the revisions, the longer the memory.
        memory, older = _MEMORY * np.sqrt(spacing), (self.days_ago - self.days_ago.min())[:, None]
        seen = (np.exp(-older / memory) * np.abs(self.revised)).sum(axis=0) / self.overlap
        lengthening = np.minimum(np.sqrt(1 + _ENOUGH / (seen + 1)), _MAX_LENGTHENING)
        self.weight = np.exp(-older / (memory * lengthening))
        self.error_weight = np.exp(-older / _ERROR_MEMORY) * (self.before > 0) / self.overlap
        self.base = (self.weight * self.before).sum(axis=0) + 1
        self.growth = (self.weight * self.revised).sum(axis=0) / self.base

    def shrunk_growth(self, typical: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the relative growth in a week, by week of age, and its variance.

        A difference from the ``typical`` growth is dropped if it lies within its standard error. That error is
        the HC3 estimator's, in which one week proves nothing, plus the counting noise of typical revisions.
        """
        leverage = (self.overlap * self.weight * self.before / self.base).clip(max=0.9)
        residuals = self.weight * (self.revised - self.growth * self.before) / (1 - leverage)
        variance = self.overlap * (residuals**2).sum(axis=0) / self.base**2
        difference, noise = self.growth - typical, variance + np.abs(typical) / self.base
        kept = np.maximum(1 - (noise / np.maximum(difference**2, 1e-12)) ** 2, 0)
        return typical + kept * difference, variance

    def daily_growth(self, weekly: np.ndarray) -> np.ndarray:
        """Return the growth by day of age. The week's is a prior for the day's, and that for today's weekday."""
        ages, growth, weight = np.arange(7 * MAX_WEEKS), weekly.repeat(7), self.weight.repeat(7, axis=1)
        same_weekday = np.where(self.days_ago[:, None] % 7, 1 - np.exp(-((ages / _WEEKDAY_DAYS) ** 4)), 1.0)
        for by_day in (weight, weight * same_weekday):
            pseudo = _PRIOR_COUNTS / np.maximum(np.abs(growth), 1e-9)
            revised, before = ((by_day * x).sum(axis=0) for x in (self.daily_revised, self.daily_before))
            growth = (revised + pseudo * growth) / (before + pseudo)
        return growth

    def errors(self, growth: np.ndarray) -> np.ndarray:
        """Return the log of each revised total over what this growth would have made of it."""
        ratio = (self.before + self.revised + 1) / ((1 + growth) * self.before + 1)
        return np.log(ratio).clip(-_MAX_ERROR, _MAX_ERROR)

    def step_variance(self, growth: np.ndarray) -> np.ndarray:
        """Return the variance of the log of a week's growth factor, less counting noise, by week of age."""
        prior = (_PRIOR_ERROR * np.log1p(growth.clip(-_MAX_LOSS))) ** 2
        counting = np.abs(growth) * self.before / ((1 + growth) * self.before + 1) ** 2
        weight = self.error_weight / (1 + counting / (prior + 1e-6))
        excess = (weight * (self.errors(growth) ** 2 - counting)).sum(axis=0)
        return (np.maximum(excess, 0) + prior) / (weight.sum(axis=0) + 1)


def _revisions(triangle: Triangle) -> _Revisions | None:
    """Pair a place's versions; return None if they span too few weeks."""
    ends = _last_days(triangle)
    latest = {end: i for i, end in enumerate(ends) if np.isfinite(end)}
    pairs = [(i, latest[end + 7]) for end, i in latest.items() if end + 7 in latest]
    weeks = np.unique([(ends[-1] - ends[j]) // 7 for _, j in pairs])
    return _Revisions(triangle, ends, pairs) if len(weeks) >= MIN_PAIRS else None


def _truncation(place: _Revisions, typical: np.ndarray, margin: Margin) -> Truncation:
    """Multiply the factors that are still to come, and add up their errors."""
    weekly, variance = place.shrunk_growth(typical)
    growth = weekly.repeat(7) if place.triangle.days[-1] >= 7 else place.daily_growth(weekly)
    log_share = -np.log1p(growth.clip(-_MAX_LOSS)).reshape(-1, 7)[::-1].cumsum(axis=0)[::-1]

    variance = place.step_variance(weekly) + np.minimum(variance / (1 + weekly) ** 2, weekly**2)
    ahead = np.arange(MAX_WEEKS) - np.arange(MAX_WEEKS)[:, None]
    # The variance of each step that is still to come, by a report's week of age now and at that step.
    to_come = np.where(ahead >= 0, variance * (1 + ahead / margin.doubling), 0.0)
    shared, own = margin.shared * np.sqrt(to_come) @ (weekly != 0), np.sqrt(to_come.sum(axis=1))

    weeks_revised = (place.error_weight * (place.revised != 0)).sum(axis=0)
    regular = (weeks_revised > _REGULAR * place.error_weight.sum(axis=0)) | (typical != 0)
    size = np.abs(log_share) + own[:, None]
    if not regular[0] or size[0].mean() < _NEGLIGIBLE:
        return Truncation.of(())
    days = 7 * (np.flatnonzero((regular.cumprod() > 0) | (weekly != 0)).max() + 1)
    # Within a week, the less complete days are less sure.
    shape = size / (size.mean(axis=1, keepdims=True) + 1e-9)
    m, shared, own = (x.ravel()[:days] for x in (log_share, shared[:, None] * shape, own[:, None] * shape))
    return Truncation.of(m, shared, own=own).moved(int(place.triangle.day[-1] - place.end))


def _correlation(places: Sequence[_Revisions]) -> float:
    """Return the mean correlation between two places' errors in the first revision of a week."""
    scores = []
    for place in places:
        errors, weight = place.errors(place.growth)[:, 0], place.error_weight[:, 0]
        if size := np.sqrt(weight @ errors**2):
            scores.append(pd.Series(np.sqrt(weight) * errors / size, place.end - place.days_ago))
    if (count := len(scores)) < 2:
        return 0.0
    # Each place's scores have unit length, so the squared length of their sum is count + all pairs' correlations.
    total = pd.concat(scores).groupby(level=0).sum()
    return float(np.clip(((total**2).sum() - count) / (count * (count - 1)), 0, 1))


def fit_chain_ladder(triangles: Sequence[Triangle | None], margin: Margin = GAUSSIAN_MARGIN) -> ChainLadder:
    """Estimate how complete the reports of each age are, from each place's triangle or None for no versions."""
    places = {
        i: found for i, triangle in enumerate(triangles) if triangle and (found := _revisions(triangle))
    }
    truncations: list[Truncation | None] = [None] * len(triangles)
    growths = np.array([place.growth for place in places.values()])
    for row, (i, place) in enumerate(places.items()):
        others = np.delete(growths, row, axis=0)
        typical = np.median(others, axis=0) if len(others) else np.zeros(MAX_WEEKS)
        truncations[i] = _truncation(place, typical, margin)
    steps = np.mean([x.step_variance(x.growth) for x in places.values()] or [np.zeros(MAX_WEEKS)], axis=0)
    correlation = 1.0 if len(triangles) == 1 else _correlation(list(places.values()))
    return ChainLadder(truncations, correlation, steps[::-1].cumsum()[::-1])
