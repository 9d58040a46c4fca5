"""A posterior against its priors: how much it has contracted, and where it conflicts with them."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.parameters import UNIT
from sirvfit.model.priors import Prior, cdf, quantile
from sirvfit.records import Estimate

_CONFLICT = 0.005  # a posterior median further out than this in either tail of its prior


def prior_draws(problem: Problem, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draws of the scalars that have priors, and of those that follow from them."""
    params = {
        form.name: quantile(problem.spec.priors[form.name], rng.uniform(size=count), form.parameter.domain)
        for form in problem.structure.forms
    }
    derived = problem.process.derive_parameters(problem.structure, params, problem.data())
    return {name: np.asarray(x) for name, x in derived.items()}


def posterior_contraction(problem: Problem, draws: Draws) -> dict[str, float]:
    """The width of each reported posterior's central 95% over its prior's, on the log or logit scale."""
    prior = prior_draws(problem, 4000, np.random.default_rng(0))
    ratios = {}
    for name in problem.process.reported_names(problem.structure):
        domain = problem.process.parameters[name].domain
        scale = special.logit if domain == UNIT else np.log if domain[0] >= 0 else np.asarray
        with np.errstate(all="ignore"):
            after, before = (np.ptp(scale(np.quantile(x[name], [0.025, 0.975]))) for x in (draws, prior))
        if after > 0 and before > 0:
            ratios[name] = float(after / before)
    return ratios


def prior_conflicts(problem: Problem, rows: Mapping[str, Estimate]) -> dict[str, str]:
    """By name, a sentence on each of the epidemic's quantities that the data drag far from its prior."""
    found = {}
    for name, parameter, family, _ in problem.structure.forms:
        prior = problem.spec.priors[name]
        flat = family in ("fixed", "uniform") or prior == Prior("beta", alpha=1, beta=1)
        if flat or parameter.nuisance or name not in rows:
            continue
        median = rows[name]["median"]
        if not _CONFLICT < cdf(prior, median, parameter.domain) < 1 - _CONFLICT:
            low, high = quantile(prior, [0.025, 0.975], parameter.domain)
            found[name] = (
                f"the data conflict with the prior on {name} ({parameter.meaning}): the fit needs "
                f"{median:.3g}, and the prior expects {low:.3g} to {high:.3g}. The prior or the model is wrong"
            )
    return found
