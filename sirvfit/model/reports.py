"""From a signal's expected counts a day to its expected reports: weekdays and reporting intervals."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.compilation import exportable
from sirvfit.data import Counts
from sirvfit.model.parameters import Values
from sirvfit.model.structure import Structure

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WEEKDAY_SD = 0.3  # in logs; a few weeks of daily reports overrule it where weekends differ by more
# Means stay between these, so that the likelihood is finite however wild a proposal is.
MIN_MEAN, MAX_LOG_MEAN = 1e-10, 40.0


@exportable
class Daily(NamedTuple):
    """Expected counts of one signal on each day: the epidemic's own, the background, and all that is reported."""

    wave: Any  # JAX arrays inside a model, and NumPy arrays by draw outside
    background: Any
    reported: Any


class Intervals(Protocol):
    """Runs of ``days`` days that end on ``day``, in time order."""

    @property
    def day(self) -> np.ndarray: ...
    @property
    def days(self) -> np.ndarray: ...


def capped_exp(log_mean: Array) -> Array:
    """A count from its log, finite however wild the proposal."""
    return jnp.exp(jnp.where(log_mean > MAX_LOG_MEAN, MAX_LOG_MEAN, log_mean))


def with_weekdays(structure: Structure, signal: str, counts: Array, params: Values, data: Values) -> Array:
    """Counts a day times the signal's weekday factors, which have a mean of 1."""
    if signal not in structure.weekday:
        return counts
    order = (data["first_weekday"].astype(int) + jnp.arange(7)) % 7
    week = 7 * jax.nn.softmax(params[f"{signal}_weekday"])[order]
    return counts * jnp.tile(week, structure.days // 7 + 1)[: structure.days]


def reports_on(counts: Counts, days: np.ndarray) -> Counts:
    """The reports, censored or not, that end on the days of a mask."""
    kept, censored = days[counts.day], counts.censored.where(days[counts.censored.day])
    return Counts(counts.day[kept], counts.days[kept], counts.count[kept], censored)


def report_of_day(reports: Intervals, days: int, none: int) -> np.ndarray:
    """For each day, the index of the report that covers it, or ``none``."""
    day = np.arange(days)
    index = np.searchsorted(reports.day, day)
    first = np.append(reports.day - reports.days + 1, days)
    return np.where(day >= first[index], index, none)


def report_means(structure: Structure, daily: Mapping[str, Array], data: Values) -> dict[str, Array]:
    """The mean of each report, by signal; that of censored ones is under ``<signal>_censored``.

    Padding has no days, so next to no mean.
    """
    groups = [(signal, signal, structure.days) for signal in daily]
    groups += [(f"{signal}_censored", signal, count) for signal, count, _ in structure.censored]
    return {
        name: MIN_MEAN + jax.ops.segment_sum(daily[signal], data[f"{name}_report"].astype(int), count)
        for name, signal, count in groups
    }


def summed(daily: np.ndarray, reports: Intervals) -> np.ndarray:
    """Each draw's sums over the reports' days; shape (draws, reports)."""
    if (reports.days == 1).all():  # or there are none
        return daily.take(reports.day, axis=1) + MIN_MEAN
    edges = np.stack([reports.day + 1 - reports.days, reports.day + 1], axis=1).ravel()
    return np.add.reduceat(np.pad(daily, ((0, 0), (0, 1))), edges, axis=1)[:, ::2] + MIN_MEAN
