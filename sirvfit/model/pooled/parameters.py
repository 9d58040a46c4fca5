"""The pooled model's hyperparameters. Their priors are wide, since all places and past weeks inform them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sirvfit.model.priors import Prior

LAGS = 5  # weeks of an earlier signal, from the same week back, that a later one follows; deaths lag by under a month


class Hyperparameter(NamedTuple):
    """``part`` is the part of the model that has it: "always", "earliest", "later", "season" or "holidays"."""

    prior: Prior
    part: str
    meaning: str


def _size(median: float, sigma: float) -> Prior:
    return Prior("lognormal", median=median, sigma=sigma)


def _share(median: float, sigma: float) -> Prior:
    return Prior("logitnormal", median=median, sigma=sigma)


HYPERPARAMETERS = {
    name: Hyperparameter(*row)
    for name, row in {
        "shared_step": (_size(0.08, 0.7), "always", "weekly step of the shared growth rate"),
        "shared_memory": (_share(0.7, 1.0), "always", "share of that rate that lasts a week"),
        "shared_swing": (Prior("normal", mean=0, sd=0.3), "always", "below 0, it swings to and fro"),
        "shared_persistence": (_share(0.95, 1.0), "always", "share of the shared level that lasts a week"),
        "own_step": (_size(0.04, 0.7), "always", "weekly step of a place's own growth rate"),
        # Narrow, since a growth rate that does not last could not be told from a jump.
        "own_memory": (_share(0.65, 0.15), "always", "share of that rate that lasts a week"),
        "own_persistence": (_share(0.93, 0.5), "always", "share of its lead over others that lasts a week"),
        "own_jump": (_size(0.08, 0.5), "always", "weekly shift of its level that is no trend"),
        "size_exponent": (Prior("normal", mean=0, sd=0.2), "always", "power of its size in steps and shifts"),
        "noise": (_size(0.08, 0.7), "always", "of a week's log count, beyond counting noise"),
        "shared_depletion": (_size(0.05, 0.7), "earliest", "growth lost to the immunity of all places"),
        "own_depletion": (_size(0.08, 1.0), "earliest", "growth lost to a place's immunity beyond that"),
        "season_size": (_size(0.05, 1.0), "season", "first yearly harmonic of the growth rate"),
        "season_smoothness": (_size(1.0, 0.5), "season", "power by which higher harmonics fade"),
        "own_season": (_size(0.1, 1.0), "season", "a place's own yearly swing of log incidence"),
        "holiday_size": (_size(0.05, 1.0), "holidays", "log effect of a week near New Year"),
        "elasticity_spread": (_size(0.1, 0.7), "later", "how far places differ in following the earliest"),
        **{
            f"lag_{lag}": (_size(0.15, 1.0), "later", f"elasticity to the earliest signal {lag} weeks before")
            for lag in range(LAGS)
        },
    }.items()
}
# The sd of the log of each place's factors on the common sizes. Both are judgements: the quality of reporting differs
# more between places than the epidemic's own erratic steps do.
PLACE_FACTORS = {"step_factor": 0.15, "noise_factor": 0.4}
# Powers of e serve NumPy and JAX arrays alike.
_LINKS = {"lognormal": lambda x: np.e**x, "logitnormal": lambda x: 1 / (1 + np.e**-x), "normal": lambda x: x}


def location_and_scale(prior: Prior) -> np.ndarray:
    """Return the prior's mean and sd on the scale on which it is normal: the log, the logit or its own."""
    centre, scale = prior.numbers
    if prior.dist != "normal":
        centre = np.log(centre) - (np.log1p(-centre) if prior.dist == "logitnormal" else 0)
    return np.array([centre, scale])


def from_scores(scores: Any, priors: Mapping[str, Any]) -> dict[str, Any]:
    """Turn standard normal scores into hyperparameters. The order is ``priors`` sorted, then the places' factors."""
    values = {
        name: _LINKS[HYPERPARAMETERS[name].prior.dist](priors[name][0] + priors[name][1] * scores[i])
        for i, name in enumerate(sorted(priors))
    }
    by_place = scores[len(priors) :].reshape(len(PLACE_FACTORS), -1)
    return values | {name: np.e ** (sd * by_place[i]) for i, (name, sd) in enumerate(PLACE_FACTORS.items())}
