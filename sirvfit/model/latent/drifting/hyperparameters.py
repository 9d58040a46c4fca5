"""How fast the growth rate changes: the numbers of its random walk, and which of them a fit estimates.

Inside the window, the step and the memory are estimated from the series. After it they are those that forecast
best on half of the European hub's countries, since a calm past says little of the next month's changes.
A user who states the step or the memory gets that value throughout, and with a stated step a plain weekly walk.
"""

from dataclasses import replace

import numpy as np

from sirvfit.model.latent.protocol import Candidates, Problem
from sirvfit.model.parameters import POSITIVE, UNIT, Parameter, Priors, nuisance
from sirvfit.model.settings import Settings

from .grid import INCIDENCE, fitted_sizes, knot_days, reference, vector_sizes

PARAMETERS = {
    "growth_step": Parameter(POSITIVE, "per week", "sd of a week's change in the growth rate"),
    "growth_memory": Parameter(UNIT, "", "share of the growth rate that lasts a week", (0,)),
    "start_step": Parameter(POSITIVE, "per week", "sd that an abrupt start adds to growth_step", (0,)),
    "half_week_share": nuisance("", "sd of the bend within a week, as a share of growth_step", 0),
    "forecast_step": nuisance("per week", "growth_step after the last day of data"),
    "forecast_memory": Parameter(
        UNIT, "", "growth_memory after the last day", (0,), nuisance=True, optional=True
    ),
}
USUAL_WALK: Priors = {"growth_step": 0.3, "growth_memory": 0.5}
# The further hyperparameters, by the one that removes them if the user states it.
# A growth rate that diffuses bends by about a tenth of its step.
_COMPANIONS: dict[str, Priors] = {
    "growth_step": {"start_step": 0.0, "half_week_share": 0.1, "forecast_step": USUAL_WALK["growth_step"]},
    "growth_memory": {"forecast_memory": USUAL_WALK["growth_memory"]},
}
# The values that a fit tries, with the prior probability of each. The steps run from an undisturbed epidemic to
# one with lockdowns. Without start_step, a series that springs from nothing would get a large step throughout.
_CANDIDATES = {
    "start_step": {0.0: 0.9, 2.0: 0.1},
    "growth_step": {0.05: 0.1, 0.1: 0.2, 0.2: 0.3, 0.4: 0.3, 0.8: 0.1},
    "growth_memory": {0.3: 0.25, 0.6: 0.25, 0.85: 0.25, 0.97: 0.25},
}
_SETTLING = 14  # days of the window in which the jolt of an abrupt start dies away


def defaults(spec: Settings) -> Priors:
    """Return the values of the walk's hyperparameters before a fit has estimated any."""
    found = dict(USUAL_WALK)
    for stated, companions in _COMPANIONS.items():
        found |= {
            name: x for name, x in companions.items() if stated not in spec.priors or name in spec.priors
        }
    return found


def candidates(spec: Settings) -> Candidates:
    """See `LatentProcess`."""
    unstated = defaults(spec).keys() - spec.priors.keys() | set(spec.estimated or ())
    return {name: x for name, x in _CANDIDATES.items() if name in unstated}


def as_usual(problem: Problem) -> Problem:
    """The problem with nothing estimated and no bends within a week. It keeps its compiled program."""
    if not problem.candidates:
        return problem
    plain = {"half_week_share": 0.0} if "growth_step" in problem.candidates else {}
    spec = replace(problem.spec, priors={**problem.spec.priors, **plain})
    return replace(problem, spec=spec, candidates={})


def starting(problem: Problem) -> np.ndarray:
    """1 at the knots that the window's first reports bear on, and 0 at the others."""
    structure, n_days = problem.structure, problem.series.n_days
    days = knot_days(n_days, fitted_sizes(structure, n_days)[INCIDENCE], vector_sizes(structure)[INCIDENCE])
    first = -problem.spec.delay_to(reference(structure.signals).name).mean
    return (first <= days) & (days <= min(_SETTLING, n_days))
