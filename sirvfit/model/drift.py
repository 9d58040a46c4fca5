"""The epidemic with a drifting k(t): SIRV24 (22), or the full equations, solved for k.

The infection rate a(t) drifts and the generation time T stays, so that k + q = 1/(a T). The unknown is
not k but what it produces, the log of the incidence j: a quadratic spline with a knot every week, the
last one at the end of the data. Given j, the equations are linear, I' = j - I/T and S' = -v S - j,
and k + q = S I/(j T). The analytic solver leaves the term -j out of S', as the paper does.

The prior is on the weekly growth rate g of j. Each week it keeps a share of itself, takes a random step,
and falls by what the loss of susceptibles costs at R = 1, which is 7/T times the fall of ln S.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.stats import norm

from sirvfit.model.drift_setup import WEEK, live_sizes
from sirvfit.model.means import LEAST_MEAN, LOG_MOST_MEAN, Daily, capped_exp, delayed, weekday_factors
from sirvfit.model.parameters import pool_share
from sirvfit.model.problem import Structure
from sirvfit.model.rates import Values, rollout_hazard

LEVEL_SD = 3.0  # of the mean log incidence about that of the counts
FATALITY_SD = 1.0  # of the window's mean log fatality ratio about ln f
EMPTY = 0.01  # the share of the pool below which ln S goes on as a straight line, to stay finite

_U = (np.arange(WEEK) + 0.5) / WEEK
_SPLINE = np.stack([(1 - _U) ** 2 / 2, 0.5 + _U * (1 - _U), _U**2 / 2])
_SLOPE = np.stack([_U - 1, 1 - 2 * _U, _U]) / WEEK


def _from_grid(weeks: Array, structure: Structure, data: Values, lead: int) -> Array:
    """The days from ``-lead`` on, out of rows of seven whose boundaries meet the end of the data."""
    slack = (-(data["n_days"] + lead) % WEEK).astype(int)
    return jax.lax.dynamic_slice(weeks.ravel(), (slack,), (lead + structure.days,))


def _spline(path: Array, structure: Structure, data: Values, lead: int, basis: Any = _SPLINE) -> Array:
    return _from_grid(jnp.stack([path[:-2], path[1:-1], path[2:]], axis=1) @ basis, structure, data, lead)


def _infections_per_count(structure: Structure, p: Values) -> Any:
    """The path is in cases a day, or without cases in deaths a day, since the data fix those."""
    return 1 / (p["reporting"] if "cases" in structure.signals else p["f"])


def _log_left(left: Array) -> Array:
    return jnp.log(jnp.maximum(left, EMPTY)) + jnp.minimum(left - EMPTY, 0.0) / EMPTY


def _hazard(structure: Structure, p: Values, data: Values, t: Array) -> Array:
    return rollout_hazard(p, data, t) if structure.rollout else jnp.zeros_like(t)


class _Losses(NamedTuple):
    """In the week of each coefficient: the roll-out's hazard, and the pool used by one count a day."""

    hazard: Array
    use: Array


def _losses(structure: Structure, p: Values, data: Values) -> _Losses:
    live = live_sizes(structure.lead, data["n_days"])["log_incidence"]
    edges = jnp.maximum(data["n_days"] + WEEK * (jnp.arange(len(p["log_incidence"]) + 1) - live + 1), 0.0)
    hazard = _hazard(structure, p, data, edges)
    use = jnp.diff(edges) * jnp.exp((hazard[1:] + hazard[:-1]) / 2) * _infections_per_count(structure, p)
    pool = pool_share(p, data) * data["population"]
    return _Losses(jnp.diff(hazard), use / pool * (structure.solver == "exact"))


def _walk_density(path: Array, live: Array, step: Any, memory: Any, pull: Any = 0.0) -> Array:
    """The log density of a path whose differences are autoregressive, its level aside."""
    change = jnp.diff(path)
    first = norm.logpdf(change[0], 0.0, step / jnp.sqrt(1 - memory**2))
    steps = norm.logpdf(change[1:], memory * change[:-1] + pull, step)
    return first + jnp.where(jnp.arange(2, len(path)) < live, steps, norm.logpdf(path[2:])).sum()


def _live_mean(path: Array, live: Array) -> Array:
    return jnp.where(jnp.arange(len(path)) < live, path, 0.0).sum() / live


def log_prior(structure: Structure, p: Values, data: Values) -> Array:
    """The log density of the weekly paths, given the scalars."""
    live, path = live_sizes(structure.lead, data["n_days"]), p["log_incidence"]
    pull: Any = 0.0
    if structure.rollout or structure.solver == "exact":
        losses = _losses(structure, p, data)
        left = _log_left(1 - jnp.cumsum(losses.use * capped_exp(path)))
        pull = (jnp.diff(left) - losses.hazard[1:])[:-1] * WEEK / p["generation_time"]
    total = _walk_density(path, live["log_incidence"], p["growth_step"], p["growth_memory"], pull)
    total += norm.logpdf(_live_mean(path, live["log_incidence"]), data["typical_level"], LEVEL_SD)
    if "log_fatality" in p:
        path, count = p["log_fatality"], live["log_fatality"]
        total += _walk_density(path, count, p["fatality_step"], p["fatality_memory"])
        total += norm.logpdf(_live_mean(path, count), jnp.log(p["f"] / p["reporting"]), FATALITY_SD)
    return total + (norm.logpdf(p["weekly_noise"]).sum() if "weekly_noise" in p else 0.0)


def _walked(path: Array, live: Array, step: Any, memory: Any, losses: _Losses, gain: Any) -> Array:
    """The path with the standard normal values past ``live`` turned into its continuation."""

    def advance(state: tuple, inputs: tuple) -> tuple[tuple, Array]:
        before, last, left = state
        index, value, hazard, use = inputs
        now_left = left - use * capped_exp(last)
        pull = gain * (_log_left(now_left) - _log_left(left) - hazard)
        # An empty pool ends the epidemic; the bound only keeps the numbers finite.
        change = jnp.maximum(memory * (last - before) + pull + step * value, -LOG_MOST_MEAN)
        new = jnp.where(index < live, value, last + change)
        return (last, new, now_left), new

    inputs = jnp.arange(2, len(path)), path[2:], losses.hazard[1:-1], losses.use[1:-1]
    return jnp.concatenate([path[:2], jax.lax.scan(advance, (path[0], path[1], jnp.ones(())), inputs)[1]])


def continued(structure: Structure, p: Values, data: Values) -> dict[str, Any]:
    """The values with their paths carried past the data, by the law that `log_prior` states."""
    live, result = live_sizes(structure.lead, data["n_days"]), dict(p)
    result["log_incidence"] = _walked(
        p["log_incidence"],
        live["log_incidence"],
        p["growth_step"],
        p["growth_memory"],
        _losses(structure, p, data),
        WEEK / p["generation_time"],
    )
    if "log_fatality" in p:
        path, none = p["log_fatality"], jnp.zeros_like(p["log_fatality"])
        result["log_fatality"] = _walked(
            path, live["log_fatality"], p["fatality_step"], p["fatality_memory"], _Losses(none, none), 0.0
        )
    return result


def daily_means(structure: Structure, p: Values, data: Values) -> dict[str, Daily]:
    """Each fitted signal on the structure's days. Past the data, they need `continued` values."""
    level = _spline(p["log_incidence"], structure, data, structure.lead)
    result = {}
    for signal in structure.signals:
        if signal == "cases":
            own = reported = capped_exp(level[structure.lead :])
        else:
            ratio: Any = 1.0
            if "log_fatality" in p:
                # Deaths rise less than in proportion: a surge of cases holds more mild ones.
                source = data["typical_level"] + p["surge_exponent"] * (level - data["typical_level"])
                ratio = capped_exp(_spline(p["log_fatality"], structure, data, 0))
            else:
                source = level
            own = ratio * delayed(capped_exp(source), data["delay"])
            noise = jnp.exp(p["deaths_noise"] * data["roughness"] * p["weekly_noise"])
            reported = own * _from_grid(jnp.repeat(noise, WEEK), structure, data, 0)
        if signal in structure.weekday:
            reported *= weekday_factors(p[f"{signal}_weekday"], data["first_weekday"], structure.days)
        result[signal] = Daily(own, jnp.zeros_like(own), reported)
    return result


def report_means(structure: Structure, p: Values, data: Values) -> dict[str, Array]:
    """The mean of each report, summed over its own days."""
    return {
        signal: LEAST_MEAN
        + jax.ops.segment_sum(day.reported, data[f"{signal}_report"].astype(int), structure.days)
        for signal, day in daily_means(structure, p, data).items()
    }


def _running(rate: Array) -> Array:
    """The integral of daily values up to the middle of each day."""
    return jnp.cumsum(rate) - rate / 2


def trajectories(structure: Structure, p: Values, data: Values) -> dict[str, Array]:
    """The epidemic at the middle of each day, from `continued` values.

    ``used`` is the share of the pool that the infections take, whichever the solver; ``S``, ``I`` and
    ``ever`` (infected in the window) are shares of the population.
    """
    lead, T, people = structure.lead, p["generation_time"], data["population"]
    j = capped_exp(_spline(p["log_incidence"], structure, data, lead)) * _infections_per_count(structure, p)
    growth = _spline(p["log_incidence"], structure, data, lead, _SLOPE)

    def advance(infected: Array, today: tuple) -> tuple[Array, Array]:
        # Exact for an incidence that is exponential within the day.
        new, rate = today
        speed = rate + 1 / T
        speed = jnp.where(jnp.abs(speed) < 1e-9, 1e-9, speed)
        noon = infected * jnp.exp(-0.5 / T) - new * jnp.expm1(-speed / 2) / speed
        return (noon + new * jnp.expm1(speed / 2) / speed) * jnp.exp(-0.5 / T), noon

    infected = jax.lax.scan(advance, j[0] * T, (j, growth))[1][lead:]
    j, hazard = j[lead:], _hazard(structure, p, data, jnp.arange(structure.days) + 0.5)
    chi = pool_share(p, data)
    used = _running(j * jnp.exp(hazard)) / (chi * people)
    S = chi * jnp.exp(-hazard) * (jnp.maximum(1 - used, 0.0) if structure.solver == "exact" else 1.0)
    R = j * T / infected
    result = {"infections": j, "growth_rate": growth[lead:], "R": R, "S": S, "I": infected / people}
    fatality = p["f"] * jnp.ones_like(j)
    if "log_fatality" in p:
        deaths = daily_means(structure, p, data)["deaths"].wave
        level = capped_exp(_spline(p["log_incidence"], structure, data, lead))
        result["fatality"] = fatality = jnp.minimum(
            p["reporting"] * deaths / delayed(level, data["delay"]), 1
        )
    if structure.has_q:
        result["q"] = fatality * S / R
    if structure.rollout:
        # The roll-out's rate over the infection rate a = R/(S T).
        result["b"] = jnp.diff(_hazard(structure, p, data, jnp.arange(structure.days + 1.0))) * S * T / R
    dead = _running(fatality * infected / T) / people * structure.has_q
    return result | {"k": S / R - result.get("q", 0.0), "used": used, "ever": _running(j) / people, "D": dead}
