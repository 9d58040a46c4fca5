"""The reporting delay of many places: a chain ladder (Mack, 1993) in logs, with empirical Bayes shrinkage.

A week's total grows by a factor in each week of its age. A place's log factors, and their variance, are weighted
means of its own past ones and of all places'. What all places' revisions had in common is an error that they share.
"""

from typing import NamedTuple

import numpy as np

from sirvfit.data import Triangle

AGES = 8  # weeks of revisions that are followed; those of the slowest sources after that are small
_MEMORY = 10.0  # weeks in which a past revision's weight falls by a factor e
_PAST = 40  # weeks of revisions that are looked at
_HALF_WEIGHT = 10.0  # the count at which a revision says half as much as that of a large count
_MAX_DEVIATION = 0.7  # from the median log factor; a larger one is a slip, and says little about the next
_MEAN_PRIOR, _VARIANCE_PRIOR = 1.5, 2.0  # how many of a place's own weeks the other places are worth
_PRIOR_SD = 0.1 / np.arange(1, AGES + 1) ** 1.5  # of a log factor by age, before any has been seen
_WEEKDAY_SLIP = 3  # days by which a version may miss its usual day of publication


class Revisions(NamedTuple):
    """By age in weeks, newest first: the log share reported and its variance by place, and the shared sd."""

    log_share: np.ndarray
    variance: np.ndarray
    shared_sd: np.ndarray


def development(triangle: Triangle, origin: int) -> np.ndarray:
    """Weekly totals by age as they stood 0, 1, 2, ... weeks ago; shape (_PAST + 1, AGES + 1), NaN if unknown."""
    result = np.full((_PAST + 1, AGES + 1), np.nan)
    weeks_back = (origin - triangle.day) // 7
    for ago in range(_PAST + 1):
        slip = np.abs(triangle.published - (triangle.published[-1] - 7 * ago))
        if slip.min() <= _WEEKDAY_SLIP:
            inside = weeks_back == ago + np.arange(AGES + 1)[:, None]
            totals = np.where(inside, triangle.counts[slip.argmin()], 0.0).sum(axis=1)
            result[ago] = np.where(inside.any(axis=1) & (totals >= 0), totals, np.nan)
    return result


def _step(
    before: np.ndarray, after: np.ndarray, prior_sd: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From totals by past week and place: each place's mean log factor, its variance, and the shared variance."""
    known, places = np.isfinite(before + after), before.shape[1]
    size, factor = np.nan_to_num(before + after) / 2, np.nan_to_num(np.log((after + 1) / (before + 1)))
    weight = np.exp(-np.arange(len(before)) / _MEMORY)[:, None] * size / (size + _HALF_WEIGHT)
    middle = np.median(factor[known]) if known.any() else 0.0
    factor = factor.clip(middle - _MAX_DEVIATION, middle + _MAX_DEVIATION)

    def shrunk(x: np.ndarray, prior: float, worth: float) -> np.ndarray:
        overall = ((weight * x).sum() + 0.1 * places * prior) / (weight.sum() + 0.1 * places)
        return ((weight * x).sum(axis=0) + worth * overall) / (weight.sum(axis=0) + worth)

    mean = shrunk(factor, 0.0, _MEAN_PRIOR)
    by_week = weight.sum(axis=1)
    common = (weight * (factor - mean)).sum(axis=1) / (by_week + 1e-9)
    shared = (by_week @ common**2 / places + prior_sd**2 / 8) / (by_week.sum() / places + 0.5)
    return mean, shrunk((factor - mean) ** 2, prior_sd**2, _VARIANCE_PRIOR), shared


def learn(developments: np.ndarray) -> Revisions:
    """From each place's `development`, stacked along the last axis."""
    steps = [_step(developments[1:, age], developments[:-1, age + 1], _PRIOR_SD[age]) for age in range(AGES)]
    mean, variance, shared = (np.cumsum(x[::-1], axis=0)[::-1] for x in zip(*steps, strict=True))
    return Revisions(-mean, variance, np.sqrt(shared))
