"""From the wave to the expected reports: delay, background, weekdays and reporting intervals."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sirvfit.model.problem import Structure
from sirvfit.model.rates import Values, complete, curves

# Means stay between these, so that the likelihood is finite however wild a proposal is.
LEAST_MEAN, LOG_MOST_MEAN = 1e-10, 40.0


class Daily(NamedTuple):
    """Expected counts of one signal on each day: the wave's, and what is reported in all."""

    wave: Any  # JAX arrays inside a model, and NumPy arrays by draw outside
    background: Any
    reported: Any


def capped_exp(log_mean: Array) -> Array:
    """A count from its log, finite however wild the proposal."""
    return jnp.exp(jnp.where(log_mean > LOG_MOST_MEAN, LOG_MOST_MEAN, log_mean))


def delayed(counts: Array, weights: Array) -> Array:
    """Convolve days that begin before the window with the delay's weights, longest lag first."""
    # As a plain sum it stays inside the sampler's compiled loop; a library call would double the time.
    days = len(counts) - len(weights) + 1
    return sum((weights[i] * counts[i : i + days] for i in range(len(weights))), jnp.zeros(days))


def weekday_factors(effects: Array, first_weekday: Array, days: int) -> Array:
    """Each day's factor, with a weekly mean of 1; ``effects`` are logs, Monday first."""
    week = 7 * jax.nn.softmax(effects)[(first_weekday.astype(int) + jnp.arange(7)) % 7]
    return jnp.tile(week, days // 7 + 1)[:days]


def daily_means(structure: Structure, p: Values, data: Values) -> dict[str, Daily]:
    """Each fitted signal on the structure's days, from `complete` values."""
    t = jnp.arange(-structure.lead, structure.days) + 0.5
    wave = curves(structure, p, data, t)
    inside = t[structure.lead :]
    result = {}
    for signal in structure.signals:
        if signal == "deaths":
            own = capped_exp(wave.log_deaths)
            own = delayed(own, data["delay"]) if structure.lead else own
        else:
            own = p["reporting"] * capped_exp(wave.log_infections[structure.lead :])
        background = data[f"{signal}_neighbours"]
        if "tail_days" in p:
            background += p[f"{signal}_floor"] + p[f"{signal}_tail"] * jnp.exp(inside * (-1 / p["tail_days"]))
        reported = own + background
        if signal in structure.weekday:
            reported *= weekday_factors(p[f"{signal}_weekday"], data["first_weekday"], structure.days)
        result[signal] = Daily(own, background, reported)
    return result


def report_means(structure: Structure, named: Values, data: Values) -> dict[str, Array]:
    """The mean of each report, summed over its own days. Padding has no days, so next to no mean."""
    daily = daily_means(structure, complete(structure, named, data), data)
    return {
        signal: LEAST_MEAN
        + jax.ops.segment_sum(day.reported, data[f"{signal}_report"].astype(int), structure.days)
        for signal, day in daily.items()
    }
