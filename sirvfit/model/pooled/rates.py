"""The pooled model's paths in the papers' terms."""

from typing import Any

import numpy as np

from sirvfit.model.pooled.dynamics import WANING, Params, depletion

_MIN_R = 0.05  # incidence cannot fall faster than the infected recover, though reports can


def rates(p: Params, design: Params, x: Any, immunity: Any, generation_time: float) -> dict[str, Any]:
    """Return the growth rate a day, R = 1 + growth T, S, and k = S/R, from each week to the next.

    ``x`` and ``immunity`` have the weeks on their first axis. S is relative to a place long without infections,
    so k(t) holds any lasting immunity, and q.
    """
    growth = (x[1:] - x[:-1]) / 7
    R = (1 + growth * generation_time).clip(_MIN_R, np.inf)
    by_all, by_own = depletion(p, immunity[1:] + design["mean_sqrt_incidence"] / (1 - WANING) ** 0.5)
    S = np.e ** (-(by_all + by_own).clip(0, np.inf) * generation_time / 7)
    return {"growth_rate": growth, "R": R, "S": S, "k": S / R}
