"""A prior: a family of distributions and its numbers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sirvfit.errors import InputError
from sirvfit.validation import is_number

INF = math.inf


@dataclass(frozen=True)
class Family:
    """``quantile(p, *numbers)`` and ``cdf(x, *numbers)``; ``pymc`` gives a class's name and keywords.

    ``log_kernel(x, *numbers)`` is the log density inside the support, up to a constant.
    """

    numbers: tuple[str, ...]
    support: tuple[float, float] | None  # None: the two numbers are the bounds
    quantile: Callable[..., Any]
    cdf: Callable[..., Any]
    log_kernel: Callable[..., Any]
    pymc: Callable[..., tuple[str, dict[str, Any]]]


FAMILIES = {
    "normal": Family(
        ("mean", "sd"),
        (-INF, INF),
        lambda p, mean, sd: mean + sd * special.ndtri(p),
        lambda x, mean, sd: special.ndtr((x - mean) / sd),
        lambda x, mean, sd: -(((x - mean) / sd) ** 2) / 2,
        lambda mean, sd: ("Normal", {"mu": mean, "sigma": sd}),
    ),
    "lognormal": Family(
        ("median", "sigma"),
        (0, INF),
        lambda p, median, sigma: median * np.exp(sigma * special.ndtri(p)),
        lambda x, median, sigma: special.ndtr(np.log(x / median) / sigma),
        lambda x, median, sigma: -((np.log(x / median) / sigma) ** 2) / 2 - np.log(x),
        lambda median, sigma: ("LogNormal", {"mu": np.log(median), "sigma": sigma}),
    ),
    "logitnormal": Family(
        ("median", "sigma"),
        (0, 1),
        lambda p, median, sigma: special.expit(special.logit(median) + sigma * special.ndtri(p)),
        lambda x, median, sigma: special.ndtr((special.logit(x) - special.logit(median)) / sigma),
        lambda x, median, sigma: (
            -(((special.logit(x) - special.logit(median)) / sigma) ** 2) / 2 - np.log(x * (1 - x))
        ),
        lambda median, sigma: ("LogitNormal", {"mu": np.log(median / (1 - median)), "sigma": sigma}),
    ),
    "beta": Family(
        ("alpha", "beta"),
        (0, 1),
        lambda p, alpha, beta: special.betaincinv(alpha, beta, p),
        lambda x, alpha, beta: special.betainc(alpha, beta, x),
        lambda x, alpha, beta: (alpha - 1) * np.log(x) + (beta - 1) * np.log1p(-x),
        lambda alpha, beta: ("Beta", {"alpha": alpha, "beta": beta}),
    ),
    "gamma": Family(
        ("mean", "sd"),
        (0, INF),
        lambda p, mean, sd: special.gammaincinv((mean / sd) ** 2, p) * sd**2 / mean,
        lambda x, mean, sd: special.gammainc((mean / sd) ** 2, x * mean / sd**2),
        lambda x, mean, sd: ((mean / sd) ** 2 - 1) * np.log(x) - x * mean / sd**2,
        lambda mean, sd: ("Gamma", {"alpha": (mean / sd) ** 2, "beta": mean / sd**2}),
    ),
    "exponential": Family(
        ("mean",),
        (0, INF),
        lambda p, mean: -mean * np.log1p(-p),
        lambda x, mean: -np.expm1(-x / mean),
        lambda x, mean: -x / mean,
        lambda mean: ("Exponential", {"scale": mean}),
    ),
    "halfnormal": Family(
        ("sigma",),
        (0, INF),
        lambda p, sigma: sigma * special.ndtri((1 + p) / 2),
        lambda x, sigma: 2 * special.ndtr(x / sigma) - 1,
        lambda x, sigma: -((x / sigma) ** 2) / 2,
        lambda sigma: ("HalfNormal", {"sigma": sigma}),
    ),
    "uniform": Family(
        ("lower", "upper"),
        None,
        lambda p, lower, upper: lower + p * (upper - lower),
        lambda x, lower, upper: (x - lower) / (upper - lower),
        lambda x, lower, upper: np.zeros_like(x),
        lambda lower, upper: ("Uniform", {"lower": lower, "upper": upper}),
    ),
}


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior distribution, such as ``Prior("lognormal", median=0.5, sigma=0.3)``.

    Parameters
    ----------
    dist : str
        The family, with these numbers as keywords: ``normal`` and ``gamma`` (mean, sd),
        ``lognormal`` and ``logitnormal`` (median, sigma), ``beta`` (alpha, beta), ``exponential``
        (mean), ``halfnormal`` (sigma), ``uniform`` (lower, upper).
    """

    dist: str
    numbers: tuple[float, ...]

    def __init__(self, dist: str, **numbers: float) -> None:
        name = str(dist).lower()
        if name not in FAMILIES:
            raise InputError(f"unknown distribution {dist!r}; choose from {', '.join(FAMILIES)}")
        wanted = FAMILIES[name].numbers
        if set(numbers) != set(wanted):
            raise InputError(
                f"a {name} prior takes {' and '.join(wanted)}, not {', '.join(numbers) or 'nothing'}"
            )
        for key, value in numbers.items():
            signed = name == "uniform" or (name, key) == ("normal", "mean")
            if not is_number(value) or (value <= 0 and not signed):
                kind = "number" if signed else "positive number"
                raise InputError(f"the {key} of a {name} prior must be a {kind}, not {value!r}")
        if name == "uniform" and numbers["lower"] >= numbers["upper"]:
            raise InputError("a uniform prior needs lower below upper")
        if name == "logitnormal" and numbers["median"] >= 1:
            raise InputError("the median of a logitnormal prior must be below 1")
        object.__setattr__(self, "dist", name)
        object.__setattr__(self, "numbers", tuple(float(numbers[key]) for key in wanted))

    def __repr__(self) -> str:
        pairs = zip(FAMILIES[self.dist].numbers, self.numbers, strict=True)
        return f"{self.dist}({', '.join(f'{key}={value:.4g}' for key, value in pairs)})"

    def to_dict(self) -> dict[str, Any]:
        """The prior as a model file spells it."""
        return {"dist": self.dist, **dict(zip(FAMILIES[self.dist].numbers, self.numbers, strict=True))}


def as_prior(value: Any) -> "Prior | float":
    """A `Prior` from its table, or a fixed number."""
    if isinstance(value, Prior):
        return value
    if is_number(value):
        return float(value)
    if isinstance(value, Mapping) and "dist" in value:
        return Prior(**value)
    example = '{dist = "lognormal", median = 0.5, sigma = 0.3}'
    raise InputError(f"expected a number or a distribution such as {example}, not {value!r}")


def support(prior: Prior) -> tuple[float, float]:
    """The bounds of the family, before any truncation."""
    return FAMILIES[prior.dist].support or (prior.numbers[0], prior.numbers[1])


def _mass(prior: Prior, domain: tuple[float, float]) -> tuple[float, float]:
    low, high = support(prior)
    cdf = FAMILIES[prior.dist].cdf
    below = 0.0 if domain[0] <= low else float(cdf(min(domain[0], high), *prior.numbers))
    return below, 1.0 if domain[1] >= high else float(cdf(max(domain[1], low), *prior.numbers))


def mass_inside(prior: Prior, domain: tuple[float, float]) -> float:
    """The share of a prior that lies in a parameter's domain."""
    below, upto = _mass(prior, domain)
    return upto - below


def quantile(prior: "Prior | float", p: Any, domain: tuple[float, float] = (-INF, INF)) -> Any:
    """Quantiles of a prior truncated to a domain; a fixed number is its own."""
    if not isinstance(prior, Prior):
        return np.full(np.shape(p), prior)[()]
    below, upto = _mass(prior, domain)
    return FAMILIES[prior.dist].quantile(below + np.asarray(p) * (upto - below), *prior.numbers)


def cdf(prior: Prior, x: float, domain: tuple[float, float]) -> float:
    """The share of a truncated prior that lies below ``x``."""
    return mass_inside(prior, (domain[0], x)) / mass_inside(prior, domain)
