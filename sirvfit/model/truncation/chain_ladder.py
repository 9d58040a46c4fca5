"""The reporting delay, learnt from a reporting triangle by the chain ladder (Mack, 1993).

Each version is set against the one a week later, which gives the factor by which a report of each age grows in
a week. A report's final count is its present one times the factors still to come. Their uncertainty comes from
how far each past week's revisions were from those expected, beyond counting noise.
"""

from typing import NamedTuple

import numpy as np

from sirvfit.data import Triangle
from sirvfit.model.truncation.law import Truncation

MAX_WEEKS = 18  # of age, after which a report counts as final
MIN_PAIRS = 2  # weeks of revisions, below which nothing is learnt
_MEMORY = 10.0  # days in which a pair's weight falls by a factor e, for daily versions of large counts
_ENOUGH = 150.0  # counts revised; where the memory holds fewer, it is lengthened
_ERROR_MEMORY = 70.0  # the same for the size of the errors
_WEEKDAY_DAYS = 12.0  # the age by which the weekday of publication has ceased to matter much
_PRIOR_ERROR = 0.25  # a week's revisions over those expected, as an sd, before any have been seen
_PRIOR_COUNTS = 3.0  # the revisions that a coarser estimate of growth is worth
_NEGLIGIBLE = 0.01  # of a log share
_REGULAR = 0.25  # the share of weeks with a revision, above which revisions are to be expected
_MAX_ERROR = 0.5  # of one step, in logs; a larger one is a change of method, and says little about the next
# Past errors as a guide to those to come: the parts that ages share and have alone, and the weeks ahead in
# which a step's variance doubles. They were set for bands that hold on German admissions.
_SHARED, _OWN, _DOUBLING = 0.7, 1.0, 3.0


class _Pairs(NamedTuple):
    """By pair of versions and by age: the reports, and the same a week later. ``ago`` is in days."""

    before: np.ndarray
    after: np.ndarray
    ago: np.ndarray


def _ends(triangle: Triangle) -> np.ndarray:
    """The last day of each version. One that reaches past the triangle is dated by the usual lag of publication."""
    reached = np.where(np.isfinite(triangle.counts), triangle.day, -np.inf).max(axis=1)
    last, step = triangle.day[-1], triangle.days[-1]
    if not (seen := np.isfinite(reached) & (reached < last)).any():
        return reached
    lag = np.median((triangle.published - reached)[seen][-8:])
    beyond = np.maximum(np.rint((triangle.published - lag - last) / step), 0) * step
    return np.where(reached == last, last + beyond, reached)


def _pairs(triangle: Triangle, ends: np.ndarray) -> _Pairs:
    latest = {end: i for i, end in enumerate(ends) if np.isfinite(end)}
    pairs = [(i, latest[end + 7]) for end, i in latest.items() if end + 7 in latest]
    before, after = np.zeros((2, len(pairs), 7 * MAX_WEEKS))
    for row, (i, j) in enumerate(pairs):
        age = (ends[i] - triangle.day).astype(int)
        known = (age >= 0) & (age < 7 * MAX_WEEKS) & (triangle.counts[[i, j]] >= 0).all(axis=0)
        before[row, age[known]], after[row, age[known]] = triangle.counts[[i, j]][:, known]
    return _Pairs(before, after, np.array([ends[-1] - ends[j] for _, j in pairs]))


def _weights(pairs: _Pairs, revised: np.ndarray, spacing: float) -> np.ndarray:
    """By pair and week of age: recent pairs count most, and the fewer the revisions, the longer the memory."""
    shortest, ago = _MEMORY * np.sqrt(spacing), (pairs.ago - pairs.ago.min())[:, None]
    seen = (np.exp(-ago / shortest) * np.abs(revised)).sum(axis=0) * spacing / 7
    return np.exp(-ago / (shortest * np.sqrt(1 + np.minimum(_ENOUGH / (seen + 1), 15))))


def _by_week(x: np.ndarray) -> np.ndarray:
    return x.reshape(*x.shape[:-1], -1, 7).sum(axis=-1)


def _weekly_growth(before: np.ndarray, revised: np.ndarray, weight: np.ndarray, overlap: float) -> np.ndarray:
    """By week of age, the relative growth in a week, and its variance. Growth within its standard error is dropped."""
    base = (weight * before).sum(axis=0) + 1
    growth = (weight * revised).sum(axis=0) / base
    leverage = (overlap * weight * before / base).clip(
        max=0.9
    )  # as in the HC3 estimator: one week proves nothing
    variance = overlap * ((weight * (revised - growth * before) / (1 - leverage)) ** 2).sum(axis=0) / base**2
    return np.array([growth * np.maximum(1 - (variance / np.maximum(growth**2, 1e-12)) ** 2, 0), variance])


def _daily_growth(pairs: _Pairs, weight: np.ndarray, weekly: np.ndarray) -> np.ndarray:
    """By day of age. The week's growth is a prior for the day's, and that for the day's on today's weekday."""
    ages, growth = np.arange(7 * MAX_WEEKS), weekly.repeat(7)
    same_weekday = np.where(pairs.ago[:, None] % 7, 1 - np.exp(-((ages / _WEEKDAY_DAYS) ** 4)), 1.0)
    for by_day in (weight.repeat(7, axis=1), weight.repeat(7, axis=1) * same_weekday):
        pseudo = _PRIOR_COUNTS / np.maximum(np.abs(growth), 1e-9)
        revised, before = ((by_day * x).sum(axis=0) for x in (pairs.after - pairs.before, pairs.before))
        growth = (revised + pseudo * growth) / (before + pseudo)
    return growth


def _step_variance(
    before: np.ndarray, revised: np.ndarray, weight: np.ndarray, growth: np.ndarray
) -> np.ndarray:
    """By week of age, the variance of the log of a week's growth factor, less counting noise."""
    expected, prior = (1 + growth) * before + 1, (_PRIOR_ERROR * np.log1p(growth.clip(-0.9))) ** 2
    counting = np.abs(growth) * before / expected**2
    weight = weight / (1 + counting / (prior + 1e-6))
    squares = np.log((before + revised + 1) / expected).clip(-_MAX_ERROR, _MAX_ERROR) ** 2
    return (np.maximum((weight * (squares - counting)).sum(axis=0), 0) + prior) / (weight.sum(axis=0) + 1)


def learn(triangle: Triangle) -> Truncation | None:
    """That of the last version: with no days if reports are seldom revised, and None if there are too few versions."""
    ends = _ends(triangle)
    pairs = _pairs(triangle, ends)
    if len(np.unique(pairs.ago // 7)) < MIN_PAIRS:
        return None
    before, revised = _by_week(pairs.before), _by_week(pairs.after - pairs.before)
    spacing = min(float(np.median(np.abs(np.diff(pairs.ago)))), 7)
    weight, overlap = _weights(pairs, revised, spacing), 7 / spacing  # so many pairs share the same revisions
    weekly, variance = _weekly_growth(before, revised, weight, overlap)
    growth = weekly.repeat(7) if triangle.days[-1] >= 7 else _daily_growth(pairs, weight, weekly)
    log_share = -np.log1p(growth.clip(-0.9)).reshape(-1, 7)[::-1].cumsum(axis=0)[::-1]

    lasting = np.exp(-(pairs.ago - pairs.ago.min()) / _ERROR_MEMORY)[:, None] * (before > 0) / overlap
    variance = _step_variance(before, revised, lasting, weekly) + np.minimum(
        variance / (1 + weekly) ** 2, weekly**2
    )
    ahead = np.arange(MAX_WEEKS) - np.arange(MAX_WEEKS)[:, None]
    to_come = np.where(ahead >= 0, variance * (1 + ahead / _DOUBLING), 0.0)  # by week of age now, and then
    shared, own = _SHARED * np.sqrt(to_come) @ (weekly != 0), _OWN * np.sqrt(to_come.sum(axis=1))

    regular = (lasting * (revised != 0)).sum(axis=0) > _REGULAR * lasting.sum(axis=0)
    size = np.abs(log_share) + own[:, None]
    if not regular[0] or size[0].mean() < _NEGLIGIBLE:
        return Truncation.of(())
    days = 7 * (np.flatnonzero((regular.cumprod() > 0) | (weekly != 0)).max() + 1)
    shape = size / (
        size.mean(axis=1, keepdims=True) + 1e-9
    )  # within a week, less complete days are less sure
    m, shared, own = (x.ravel()[:days] for x in (log_share, shared[:, None] * shape, own[:, None] * shape))
    return Truncation.of(m, shared, own=own).moved(int(triangle.day[-1] - ends[-1]))
