"""The table of a fitted wave in reduced time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sirvfit.errors import InputError
from sirvfit.inference.predictive import band_levels
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.observation import DEATHS

_DRAWS = 500  # enough for a band that is only drawn


def central_draw(draws: Draws) -> int:
    """Return the index of the draw whose values lie nearest to their medians, in posterior standard deviations."""
    distances = [((x - np.median(x)) / x.std()) ** 2 for x in draws.values() if np.ptp(x) > 0]
    return int(np.argmin(np.sum(distances, axis=0)))


def reduced_table(problem: Problem, params: Draws, reported: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return the table of `Fit.reduced_curves`, given the draws of the ``reported`` parameters."""
    if problem.process.has_stochastic_rates:
        raise InputError(
            "rates that drift have no closed form and no t0, so there is no figure in reduced time. "
            "Draw the kind 'trajectories', or fit one wave with --rates constant"
        )
    # The lines are one draw's, since a median of curves taken point by point solves no equation.
    centre, count = central_draw(reported), len(reported["a0"])
    chosen = [centre, *range(1, count, -(-count // _DRAWS))][:_DRAWS]
    last_tau = reported["a0"][centre] * (problem.series.n_days - reported["t0"][centre])
    tau, curves = problem.process.reduced_curves(
        problem, {name: x[chosen] for name, x in params.items()}, float(last_tau)
    )
    # Without deaths in the data, d and D would only repeat the prior on the fatality ratio.
    names = "jJdD" if problem.structure.has_q and DEATHS.name in problem.series.signals else "jJ"
    tables = []
    for name in names:
        lines = {"closed_form": curves["analytic"][name][0], "exact": curves["exact"][name][0]}
        bands = band_levels(curves[problem.structure.solver][name])
        tables.append(pd.DataFrame({"quantity": name, "tau": tau, **lines, **bands}))
    table = pd.concat(tables, ignore_index=True)
    table.attrs["draw"] = centre
    return table
