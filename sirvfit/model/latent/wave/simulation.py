"""A wave's example values and landmarks, for `simulate`."""

from typing import Any

import numpy as np

from sirvfit.model.curve_features import peak_of_draws
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.latent.wave.curves import derive_parameters
from sirvfit.model.latent.wave.generated_quantities import epidemic, whole_wave
from sirvfit.model.latent.wave.laws import LAWS
from sirvfit.model.latent.wave.pool import scaled_rates
from sirvfit.model.latent.wave.validity import MAX_RELATIVE, exact_twin
from sirvfit.model.settings import Settings
from sirvfit.model.structure import HORIZON
from sirvfit.theory import sirv


def example(spec: Settings) -> dict[str, float]:
    """Values that make a modest wave."""
    return LAWS[spec.rates].example_values(spec) | {"t0": 0.0}


def simulate(
    problem: Problem, params: Draws, rng: np.random.Generator
) -> tuple[Draws, dict[str, Any], list[str]]:
    """The draw as it is, the wave's landmarks, and a note if its approximant is far off."""
    derived = derive_parameters(problem.structure, problem.spec.priors, problem.data())
    p = {name: float(x) for name, x in derived.items()}
    pool, onset = scaled_rates(p, problem.data()), LAWS[problem.structure.rates].onset(p)
    whole = {name: float(x[0]) for name, x in whole_wave(problem, params).items()}
    wide = problem.with_horizon(HORIZON)
    day, height, inside = (x[0] for x in peak_of_draws(epidemic(wide, params, wide.data())["infections"]))
    landmarks = {
        "outburst": bool(
            sirv.has_outburst(pool.kappa, 0.0 if onset is not None and onset > p["t0"] else pool.b, pool.eta)
        ),
        "peak_day": max(day if inside else whole["peak_infections_day"], p["t0"]),
        "peak_infections": height if inside else whole["peak_infections"],
        "final_size": whole["share_infected"],
        **{name: total for name, total in whole.items() if name.startswith("final_")},
        "b_over_bc": float(pool.b / sirv.critical_b(pool.kappa, pool.eta))
        if pool.b and pool.kappa < 1
        else None,
    }
    size, notes = whole["share_infected"], []
    exact = float(whole_wave(twin, params)["share_infected"][0]) if (twin := exact_twin(problem)) else size
    if not abs(size / exact - 1) < MAX_RELATIVE:
        notes.append(
            f"the closed form infects {size:.3g} of the population, and the exact equations "
            f"{exact:.3g}; use --solver exact"
        )
    return params, landmarks, notes
