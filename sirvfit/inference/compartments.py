"""The shares of the population in each compartment, day by day."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from sirvfit.inference.batches import for_draws
from sirvfit.inference.outcomes import Named
from sirvfit.inference.predictive import LEVELS
from sirvfit.model.means import capped_exp
from sirvfit.model.problem import Problem, Structure
from sirvfit.model.rates import Values, complete, curves

_BEFORE = 200  # nodes between t0 and the window


def _shares(structure: Structure, named: Values, data: Values) -> dict[str, Array]:
    p = complete(structure, named, data)
    days = jnp.minimum(jnp.arange(structure.days) + 0.5, data["last_day"])
    t = jnp.maximum(jnp.concatenate([jnp.linspace(p["t0"], 0.0, _BEFORE), days]), p["t0"])
    wave = curves(structure, p, data, t)
    new, infected, dying = (capped_exp(x) / data["population"] for x in wave)

    def total(rate: Array) -> Array:
        return jnp.concatenate([jnp.zeros(1), jnp.cumsum(jnp.diff(t) * (rate[1:] + rate[:-1]) / 2)])

    ever, dead = infected[0] + total(new), total(dying) * structure.has_q
    susceptible = jnp.exp(wave.log_infections - wave.log_infected) / p["a0"]
    if structure.has_b or structure.rollout:
        # The small-J form leaves the infected among the susceptibles.
        susceptible = jnp.maximum(susceptible - ever * (structure.solver == "analytic"), 0.0)
    else:
        susceptible = p["chi"] - ever
    recovered = jnp.maximum(ever - infected - dead, 0.0) + data["immune"] * p["susceptible"]
    shares = {"S": susceptible, "I": infected, "R": recovered, "D": dead}
    shares["V"] = jnp.maximum(p["susceptible"] - sum(shares.values()), 0.0)
    return {name: x[_BEFORE:] for name, x in shares.items()}


def compartments(problem: Problem, named: Named) -> pd.DataFrame:
    """Columns ``date``, ``compartment`` and the bands. V is everyone whom b or a vaccine removed."""
    series, structure = problem.series, problem.structure
    shares = for_draws(_shares, structure, {name: x[::4] for name, x in named.items()}, problem.data())
    has_V = structure.has_b or "efficacy" in structure.names
    tables = []
    for name in "SIR" + "V" * has_V + "D" * structure.has_q:
        levels = np.quantile(shares[name][:, : series.n_days], list(LEVELS.values()), axis=0)
        columns = {"date": series.dates.astype("datetime64[s]"), "compartment": name}
        tables.append(pd.DataFrame(columns | dict(zip(LEVELS, levels, strict=True))))
    return pd.concat(tables, ignore_index=True)
