"""A wave as the papers draw it: j, J, d and D against reduced time, from the closed form and the exact equations."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.integrate import cumulative_trapezoid

from sirvfit.compilation import for_draws
from sirvfit.model.latent.protocol import Draws, Problem, ReducedCurves
from sirvfit.model.latent.wave.curves import curves, derive_parameters
from sirvfit.model.latent.wave.laws import LAWS
from sirvfit.model.latent.wave.pool import scaled_rates
from sirvfit.model.parameters import Values
from sirvfit.model.reports import capped_exp
from sirvfit.model.structure import Structure

_POINTS = 400  # along the axis, which is enough for the trapezoid rule to give J and D to three digits
_MIN_STEPS = 256  # of the exact solver, whose step an analytic fit has never had to check


def _rates(structure: Structure, params: Values, data: Values) -> dict[str, Array]:
    """Return j = SI and d = qI at the reduced times ``data["tau"]``, as shares of the whole population."""
    p = derive_parameters(structure, params, data)
    t, pool = p["t0"] + data["tau"] / p["a0"], scaled_rates(p, data)
    # A slow draw reaches the last tau after the window, and the solver must follow it there.
    beyond = jnp.linspace(data["last_day"], t[-1], _MIN_STEPS // 2)
    wave = curves(structure, p, data, t, beyond=beyond)
    rates = {"j": capped_exp(wave.log_infections) / p["a0"]}
    if structure.has_q:
        log_removal = LAWS[structure.rates].log_death_rate(p["chi"] * data["tau"], p, pool)
        rates["d"] = p["f"] * p["chi"] * capped_exp(wave.log_infected + log_removal)
    return {name: x / data["population"] for name, x in rates.items()}


def _under_both_solvers(structure: Structure, params: Values, data: Values) -> dict[str, dict[str, Array]]:
    return {x: _rates(replace(structure, solver=x), params, data) for x in ("analytic", "exact")}


def reduced_curves(problem: Problem, params: Draws, last_tau: float) -> ReducedCurves:
    """Return the reduced times tau = a0 (t - t0) up to ``last_tau``, and each solver's curves by draw.

    j = SI is the rate of new infections, and J = eta + the integral of j. A model with q also has the death
    rate d = qI and its integral D. No delay is applied.
    """
    tau, data = np.linspace(0, last_tau, _POINTS), problem.data()
    structure = replace(problem.structure, steps=max(problem.structure.steps, _MIN_STEPS))
    found = for_draws(_under_both_solvers, structure, dict(params), {**data, "tau": tau})
    for rates in found.values():
        rates |= {name.upper(): cumulative_trapezoid(x, tau, initial=0) for name, x in rates.items()}
        rates["J"] += data["first_infections"] / data["population"]
    return ReducedCurves(tau, found)
