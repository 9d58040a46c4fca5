"""What each draw implies: the expected counts, and the wave's peak, growth and toll."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.inference.batches import for_draws
from sirvfit.model.means import Daily, capped_exp, daily_means, delayed
from sirvfit.model.problem import HORIZON, Problem, Structure
from sirvfit.model.rates import Values, complete, curves, is_integrated

Named = Mapping[str, np.ndarray]  # one row a draw
_GROWTH_LEVEL = 0.2  # the growth rate is stated for the day on which the wave reaches this share of its peak
_AFTER = 20 * np.expm1(0.06 * np.arange(1, 89))  # days past the horizon, ever further apart, for ten years


class Outcomes(NamedTuple):
    """One row a draw. ``daily`` runs from the window's start to the horizon."""

    daily: dict[str, Daily]
    derived: dict[str, np.ndarray]
    growth_day: int | None = None


def _whole_wave(
    structure: Structure, named: Values, data: Values
) -> tuple[dict[str, Daily], dict[str, Array]]:
    p = complete(structure, named, data)
    end = jnp.maximum(data["last_day"], p["t0"] + 1)
    t = jnp.concatenate([jnp.linspace(p["t0"], end, 200), end + _AFTER])
    wave = curves(structure, p, data, t, beyond=end + _AFTER)
    infections, deaths = (capped_exp(x) for x in (wave.log_infections, wave.log_deaths))
    lead = deaths if structure.signals[0] == "deaths" else p["reporting"] * infections
    infected = data["first_infections"] + jnp.trapezoid(infections, t)
    return daily_means(structure, p, data), {
        "peak_day": t[lead.argmax()],
        "peak_height": lead.max(),
        "final_deaths": jnp.trapezoid(deaths, t),
        "share_infected": infected / data["population"],
    }


def peak(wave: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Day and height of each row's maximum, by a parabola in logs, and whether it lies inside."""
    top = wave.argmax(axis=1)
    middle = np.clip(top, 1, wave.shape[1] - 2)
    left, centre, right = np.log(np.take_along_axis(wave, middle[:, None] + [-1, 0, 1], 1) + 1e-300).T
    shift = np.clip((right - left) / np.maximum(2 * (2 * centre - left - right), 1e-12), -0.5, 0.5)
    return middle + 0.5 + shift, np.exp(centre + shift * (right - left) / 4), top == middle


def outcomes(problem: Problem, named: Named, days_ahead: int = HORIZON) -> Outcomes:
    """Evaluate draws of the quantities that have priors."""
    wide = problem.reaching(days_ahead)
    daily, derived = for_draws(_whole_wave, wide.structure, named, wide.data())
    length = problem.series.n_days + days_ahead
    daily = {
        signal: Daily(*(part[:, :length] for part in daily[signal])) for signal in wide.structure.signals
    }
    wave = daily[problem.structure.signals[0]].wave
    day, height, inside = peak(wave)
    typical = wave.mean(axis=0)
    growth_day = min(
        max(int((typical >= _GROWTH_LEVEL * typical.max()).argmax()), 1), problem.series.n_days - 1
    )
    before, after = np.log(wave[:, [growth_day - 1, growth_day + 1]].T + 1e-300)
    derived = {
        "peak_day": np.where(inside, day, derived["peak_day"] + problem.lead_delay),
        "peak_height": np.where(inside, height, derived["peak_height"]),
        "final_deaths": derived["final_deaths"],
        "growth_rate": (after - before) / 2,
        "share_infected": derived["share_infected"],
    }
    return Outcomes(daily, derived, growth_day)


def _epidemic(structure: Structure, named: Values, data: Values) -> dict[str, Array]:
    t = jnp.arange(-structure.lead, structure.days) + 0.5 + data["first_day"]
    wave = curves(structure, complete(structure, named, data), data, t)
    infections, _, deaths = (capped_exp(x) for x in wave)
    return {
        "deaths": delayed(deaths, data["delay"]) if structure.lead else deaths,
        "infections": infections[structure.lead :],
    }


def epidemic(problem: Problem, named: Named, data: Values, first_day: int = 0) -> dict[str, np.ndarray]:
    """The wave's own deaths and infections by draw and day, from ``first_day`` to the solver's last."""
    found = for_draws(_epidemic, problem.structure, named, {**data, "first_day": float(first_day)})
    return {name: x[:, : int(data["last_day"]) - first_day] for name, x in found.items()}


def _log_incidence(structure: Structure, named: Values, data: Values) -> Array:
    t = jnp.minimum(jnp.arange(-structure.lead, structure.days) + 0.5, data["last_day"])
    return curves(structure, complete(structure, named, data), data, t).log_infections


def solver_error(problem: Problem, named: Named) -> float | None:
    """The largest relative error of the incidence, judged by halving the steps; None without steps."""
    if not is_integrated(problem.structure):
        return None
    stride = max(len(next(iter(named.values()))) // 1000, 1)
    some: Any = {name: values[::stride] for name, values in named.items()}
    finer = problem.with_structure(steps=2 * problem.structure.steps).structure
    coarse, fine = (for_draws(_log_incidence, s, some, problem.data()) for s in (problem.structure, finer))
    # A fourth-order method keeps a sixteenth of its error.
    return float(np.nan_to_num(np.abs(coarse - fine), nan=np.inf).max() * 16 / 15)
