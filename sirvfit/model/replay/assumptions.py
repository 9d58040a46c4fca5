"""Draws of all that a replay needs and the counts do not fix. Each comes from one standard normal score."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.parameters import POSITIVE, UNIT
from sirvfit.model.priors import Prior, quantile
from sirvfit.model.replay.setting import Setting, history_of
from sirvfit.model.vaccines import INFECTION, WANED

# By score, what it sets, in words. The braces stand for the first signal's share of infections.
ASSUMPTIONS = {
    "severity": "{}",
    "age_gradient": "rise of the risk with age",
    "efficacy_infection": "protection against infection",
    "efficacy_severe": "protection against death and admission",
    "vaccine_duration": "duration of the vaccine's protection",
    "natural_duration": "duration of immunity after infection",
    "generation_time": "generation time",
    "uptake": "uptake in each age group",
    "at_random": "share of doses given regardless of age",
}
# The sd of the power to which the risks by age are raised. From age 50 to 80, Levin et al. find a factor of 37 in
# fatality, and Brazeau et al. one of about 14.
_GRADIENT_SD = 0.1
# The sds of the logs of the two durations, which no study pins down.
_VACCINE_DURATION_SD, _NATURAL_DURATION_SD = 0.3, 0.5
# With national totals: how far a group is vaccinated before the next, and the share of doses that ignores age.
UPTAKE, AT_RANDOM = Prior("uniform", lower=0.75, upper=0.95), Prior("uniform", lower=0.0, upper=0.6)


def _risk_by_age(
    problem: Problem, setting: Setting, signal: str, scores: Mapping[str, np.ndarray]
) -> np.ndarray:
    """The share of unvaccinated people's infections that a signal counts, by draw and age group.

    The preset's table gives the level, unless the user has stated a prior. That prior is then on the mean over
    the population.
    """
    spec, ages, share = problem.spec, setting.ages, OBSERVATIONS[signal].share
    level = quantile(spec.priors[share], ndtr(scores["severity"]), UNIT)[:, None]
    if (table := history_of(spec).risk_by_year(signal)) is None:
        return level * np.ones(len(ages.sizes))
    weights = ages.people / ages.people.sum()
    pattern = table ** (1 + _GRADIENT_SD * scores["age_gradient"][:, None])
    if spec.priors[share] == spec.disease.priors.get(share):
        level = level * (table @ weights) / spec.disease.median(share)
    return np.minimum(level * ages.mean(pattern) / (pattern @ weights)[:, None], 1.0)


def _unprotected(setting: Setting, outcome: str, scores: Mapping[str, np.ndarray]) -> np.ndarray:
    """One minus the protection against an outcome, by draw and stage. A good vaccine is good at every stage."""
    is_severe = setting.vaccine.protection(outcome) != setting.vaccine.protection(INFECTION)
    level = ndtr(scores["efficacy_severe" if is_severe else "efficacy_infection"])
    return 1 - np.stack([quantile(x, level) for x in setting.vaccine.protection(outcome)], axis=1)


def _daily_loss(mean_days: float | None, sd: float, score: np.ndarray) -> np.ndarray:
    return 0 * score if mean_days is None else -np.expm1(-np.exp(-sd * score) / mean_days)


def from_scores(
    problem: Problem, setting: Setting, scores: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Return the arrays that `runs` takes, with one row for each draw of the scores of `ASSUMPTIONS`."""
    spec, waned = problem.spec, setting.vaccine.stages.get(WANED)
    susceptibility, risks = _unprotected(setting, INFECTION, scores), []
    for signal in problem.structure.signals:
        if_infected = np.ones_like(susceptibility)
        np.divide(
            _unprotected(setting, signal, scores), susceptibility, out=if_infected, where=susceptibility > 0
        )
        risks.append(if_infected[:, :, None] * _risk_by_age(problem, setting, signal, scores)[:, None, :])
    return {
        "susceptibility": susceptibility,
        "risks": np.minimum(np.stack([*risks, np.ones_like(risks[0])], axis=1), 1.0),
        "vaccine_waning": _daily_loss(waned and waned.days, _VACCINE_DURATION_SD, scores["vaccine_duration"]),
        "natural_waning": _daily_loss(
            history_of(spec).immunity_days, _NATURAL_DURATION_SD, scores["natural_duration"]
        ),
        "generation_time": quantile(
            spec.priors["generation_time"], ndtr(scores["generation_time"]), POSITIVE
        ),
        "uptake": quantile(UPTAKE, ndtr(scores["uptake"])),
        "at_random": quantile(AT_RANDOM, ndtr(scores["at_random"])),
    }
