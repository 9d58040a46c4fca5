"""Draws of a drifting model carried past the data, and the tables that follow from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from jax import Array

from sirvfit.errors import InputError
from sirvfit.inference.batches import for_draws
from sirvfit.inference.modes import Mode, find_mode
from sirvfit.inference.nuts import Settings
from sirvfit.inference.outcomes import Named
from sirvfit.inference.predictive import LEVELS
from sirvfit.inference.search import Target
from sirvfit.model import drift
from sirvfit.model.drift_setup import live_sizes, path_sizes, starting_values
from sirvfit.model.means import Daily
from sirvfit.model.problem import Problem, Structure
from sirvfit.model.rates import Values

FORECAST = "forecast"
SHOWN = ("k", "q", "b", "growth_rate", "R", "infections", "fatality")
# With hundreds of coordinates, a short warm-up would learn a worse whitening than the mode's own.
ATTEMPTS = (Settings(0.85, (150,)), Settings(0.95, (150,)), Settings(0.99, (200,)))


def mode_of(target: Target) -> Mode:
    """The posterior's mode, from paths that follow the smoothed counts."""
    mode = find_mode(target.density, target.program.point(starting_values(target.problem), target.data))
    if mode is None:
        raise InputError(
            f"{target.problem.spec.label} gives the counts of {target.problem.series.place} no probability "
            "at its starting point; check the priors and the values that are fixed"
        )
    return mode


def _with_steps(problem: Problem, named: Named, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The draws, with new standard normal steps wherever the problem's grid runs past the data."""
    live, result = live_sizes(problem.structure.lead, problem.series.n_days), dict(named)
    for name, size in path_sizes(problem.structure).items():
        steps = rng.normal(size=(len(named[name]), size - live[name]))
        result[name] = np.concatenate([named[name][:, : live[name]], steps], axis=1)
    return result


def _daily(structure: Structure, named: Values, data: Values) -> dict[str, Daily]:
    return drift.daily_means(structure, drift.continued(structure, named, data), data)


def _trajectories(structure: Structure, named: Values, data: Values) -> dict[str, Array]:
    return drift.trajectories(structure, drift.continued(structure, named, data), data)


def expected(problem: Problem, named: Named, days_ahead: int, rng: np.random.Generator) -> dict[str, Daily]:
    """Each draw's expected counts from the window's start to the horizon, on a future of its own."""
    wide, length = problem.reaching(days_ahead), problem.series.n_days + days_ahead
    daily = for_draws(_daily, wide.structure, _with_steps(wide, named, rng), wide.data())
    return {signal: Daily(*(x[:, :length] for x in daily[signal])) for signal in problem.structure.signals}


def paths(problem: Problem, named: Named) -> dict[str, np.ndarray]:
    """`drift.trajectories` by draw and day of the window."""
    found = for_draws(_trajectories, problem.structure, dict(named), problem.data())
    return {name: x[:, : problem.series.n_days] for name, x in found.items()}


def _table(problem: Problem, column: str, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    tables = []
    for name, x in values.items():
        levels = np.quantile(x, list(LEVELS.values()), axis=0)
        columns: dict[str, Any] = {"date": problem.series.dates.astype("datetime64[s]"), column: name}
        tables.append(pd.DataFrame(columns | dict(zip(LEVELS, levels, strict=True))))
    return pd.concat(tables, ignore_index=True)


def trajectories(problem: Problem, named: Named) -> pd.DataFrame:
    """Columns ``date``, ``quantity`` and the bands."""
    found = paths(problem, named)
    return _table(problem, "quantity", {name: found[name] for name in SHOWN if name in found})


def compartments(problem: Problem, named: Named) -> pd.DataFrame:
    """Columns ``date``, ``compartment`` and the bands. V is everyone whom a vaccine removed."""
    named = {name: x[::4] for name, x in named.items()}
    found, structure = paths(problem, named), problem.structure
    at_risk = named["susceptible"][:, None]
    # The small-J form leaves the infected among the susceptibles.
    S = found["S"] * (1.0 if structure.solver == "exact" else np.maximum(1 - found["used"], 0.0))
    earlier = np.maximum((problem.spec.immune or 0.0) * at_risk, found["I"][:, :1])
    shares = {"S": S, "I": found["I"], "R": np.maximum(earlier + found["ever"] - found["I"] - found["D"], 0)}
    if "efficacy" in structure.names:
        shares["V"] = np.maximum(at_risk - sum(shares.values()) - found["D"], 0.0)
    return _table(problem, "compartment", shares | ({"D": found["D"]} if structure.has_q else {}))
