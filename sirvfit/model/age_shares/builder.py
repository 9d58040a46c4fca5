"""The ``pm.Model`` of the age pattern.

Given the total of week t, the counts of the age groups g are Dirichlet-multinomial, with shares

    p[t, g] proportional to exp(level[t, g]) (1 - effect coverage[t, g]).

SIR is the case of no effect. The difference between the levels of neighbouring groups follows a slow random walk, since
the age pattern also moves for other reasons, such as outbreaks in care homes. Groups that are close in age so drift
together, which is the kind of drift that could be mistaken for a campaign.
"""

import numpy as np
import pytensor.tensor as pt

from sirvfit.model.age_shares.weeks import AgeWeeks
from sirvfit.model.compat import pm
from sirvfit.model.variables import as_data

# The median of the Dirichlet's concentration, and the sd of its log. A week of n counts has about
# 1 + n/concentration times the variance of a multinomial.
_CONCENTRATION = 1000.0, 1.5
_LOG_RATIO_SD = 3.0  # between neighbouring groups; it allows any ratio that leaves both with counts


def build(weeks: AgeWeeks, *, vaccine: bool) -> pm.Model:
    """Return the model with or without the ``vaccine``'s effect. All its arrays are ``pm.Data``."""
    arrays = weeks.data(vaccine=vaccine)
    steps, pairs = arrays["steps_taken"].shape[1], len(weeks.labels) - 1
    coords = {
        "week": weeks.day,
        "age_group": weeks.labels,
        "older_group": weeks.labels[1:],
        "step": range(steps),
    }
    with pm.Model(coords=coords, check_bounds=False) as model:
        counts, data = pm.Data("counts", arrays.pop("counts")), as_data(arrays)
        concentration = pm.LogNormal("concentration", np.log(_CONCENTRATION[0]), _CONCENTRATION[1])
        log_ratio = pm.Normal("log_ratio", sigma=_LOG_RATIO_SD, shape=pairs, dims="older_group")
        walk = pm.Normal("walk", shape=(steps, pairs), dims=("step", "older_group"))
        between = log_ratio + data["step_sd"] * (data["steps_taken"] @ walk)
        level = between @ np.triu(np.ones((pairs, pairs + 1)), 1)
        if vaccine:
            level += pt.log1p(-pm.Beta("effect", 1.0, 1.0) * data["coverage"])
        shares = pm.Deterministic("shares", pt.special.softmax(level, axis=1), dims=("week", "age_group"))
        pm.DirichletMultinomial(
            weeks.signal,
            n=counts.sum(axis=1),
            a=concentration * shares,
            observed=counts,
            shape=weeks.counts.shape,
            dims=("week", "age_group"),
        )
    return model
