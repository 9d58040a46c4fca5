"""A hierarchical model's posterior, from the draws of places that were fitted apart.

On the log or logit scale, each pooled parameter is normal across places, with an unknown mean and sd. A place's
likelihood of those two is the average over its draws of that normal density over its own first prior
(importance sampling), and their posterior is found by quadrature.

A place's parameters are correlated, so what the group says of one changes what the place says of another. The
parameters therefore take turns, each with the draws weighted by the others' groups, until nothing moves (belief
propagation). That leaves out only the posterior correlation between different parameters' means and sds.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from sirvfit.analysis.batch.record import Distribution
from sirvfit.compilation import one_blas_thread
from sirvfit.inference.predictive import SPAN_LEVELS
from sirvfit.model.parameters import UNIT
from sirvfit.model.priors import FAMILIES, Prior, quantile, support
from sirvfit.records import Span

# The scale of the half-normal prior on the sd between places, in sds of the first prior. It is a judgement: places
# that are worth pooling differ by less than the whole range that one place's prior allows.
SD_PRIOR = 0.5
# Cells for the draws, and for the group's mean and sd. With these, the results match closed forms to 0.02.
_BINS, _MEANS, _SDS = 512, 64, 48
_MIN_SD = 0.002  # places that differ by less are alike for any purpose
_REACH = 6.0  # sds of their priors that the grids cover, which leaves out no mass that matters
_MAX_SWEEPS = 40  # bounds the time; a fit that has not settled by then gets a warning
_TOLERANCE = 0.005  # in sds of a place's predictive distribution, which is below the draws' Monte Carlo error
_MAX_SHIFT = 0.25  # posterior sds by which a normal prior may misplace a place; a judgement of what matters
_WIDENINGS = 4 ** (np.arange(43) / 14)  # steps of a tenth, up to 64-fold
_TINY = 1e-300  # keeps a logarithm finite


class Scale(NamedTuple):
    """A map from a parameter x to z, the family that is normal in z, and ln dx/dz as a function of x."""

    name: str
    family: str
    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    log_slope: Callable[[Any], Any]


_LOG = Scale("log", "lognormal", lambda x: np.log(np.maximum(x, _TINY)), np.exp, np.log)
_LOGIT = Scale(
    "logit",
    "logitnormal",
    lambda x: special.logit(np.clip(x, _TINY, 1 - 1e-12)),
    special.expit,
    lambda x: np.log(x * (1 - x)),
)


class Margin(NamedTuple):
    """One parameter: its draws, of shape (places, draws), each place's first prior, and its domain."""

    draws: np.ndarray
    priors: Sequence[Prior]
    domain: tuple[float, float]


class Hierarchy(NamedTuple):
    """The fitted hierarchical model, by parameter.

    Attributes
    ----------
    groups : dict
        The posterior of the group's mean and sd.
    priors : list of dict
        For each place, the group's predictive distribution given the other places.
    newcomer : dict
        The predictive distribution given all places, for a place that took no part.
    widened : list of list of str
        For each place, the parameters in which it lies so far out that its prior was widened.
    effective_draws : numpy.ndarray
        Kish's effective size of each place's importance weights.
    settled : bool
        Whether the parameters' groups stopped moving each other.
    """

    groups: dict[str, Distribution]
    priors: list[dict[str, Prior]]
    newcomer: dict[str, Prior]
    widened: list[list[str]]
    effective_draws: np.ndarray
    settled: bool


def _edges(ends: np.ndarray, focus: np.ndarray, cells: int) -> np.ndarray:
    """Return cells between two ends: narrow between the quartiles in ``focus``, and ever wider away from them."""
    centre, width = focus.mean(), focus[1] - focus[0]
    low, high = np.arcsinh((ends - centre) / width)
    return centre + width * np.sinh(np.linspace(low, high, cells + 1))


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def _quantiles(edges: np.ndarray, mass: np.ndarray, levels: Any) -> np.ndarray:
    return np.interp(levels, np.append(0.0, mass.cumsum()), edges)


def _span(values: Any) -> Span:
    median, lower, upper = map(float, values)
    return {"median": median, "lower": lower, "upper": upper}


class _Group:
    """One parameter's mean and sd on a grid, which each update narrows about their posterior."""

    def __init__(self, margin: Margin) -> None:
        self.scale = scale = _LOGIT if margin.domain == UNIT else _LOG
        self.floor = np.log(margin.domain[0]) if margin.domain[0] else -np.inf  # as R0 is above 1
        z = scale.forward(margin.draws)
        edges = np.linspace(z.min(), z.max(), _BINS + 1)
        self.z, self.step = _middles(edges), edges[1] - edges[0]
        self.bins = np.minimum((z - edges[0]) / self.step, _BINS - 1).astype(np.int16)
        x = scale.inverse(self.z)
        self.log_prior = np.array([FAMILIES[p.dist].log_kernel(x, *p.numbers) for p in margin.priors])
        self.log_prior += scale.log_slope(x)
        # The log of the predictive density over the first prior's, by place and bin.
        self.log_ratio = np.zeros_like(self.log_prior)

        def one_sd(prior: Prior) -> np.ndarray:
            own = support(prior) if prior.dist == scale.family else margin.domain
            return scale.forward(quantile(prior, special.ndtr([-1.0, 1.0]), own))

        below, above = np.mean([one_sd(prior) for prior in margin.priors], axis=0)
        self.centre, self.spread = (above + below) / 2, (above - below) / 2
        low = max(min(self.centre - _REACH * self.spread, edges[0]), self.floor)
        high = max(self.centre + _REACH * self.spread, edges[-1])
        widest = max(_REACH * SD_PRIOR * self.spread, edges[-1] - edges[0], 10 * _MIN_SD)
        self.ranges = np.array([[low, high], np.log([_MIN_SD, widest])])
        self.focus = self.ranges  # of the mean and the log of the sd
        self.moments = np.zeros((2, len(z)))

    def log_weights(self) -> np.ndarray:
        """Return the log weights that replace each place's first prior by the predictive, by place and draw."""
        return np.take_along_axis(self.log_ratio, self.bins, axis=1)

    def update(self, weights: np.ndarray) -> float:
        """Learn from the draws under the other parameters' weights; return how far the predictives moved."""
        self.edges = list(map(_edges, self.ranges, self.focus, (_MEANS, _SDS)))
        means, log_sds = np.meshgrid(*map(_middles, self.edges), indexing="ij")
        self.mean, self.sd = means.ravel(), np.exp(log_sds.ravel())
        self.inside = special.ndtr((self.mean - self.floor) / self.sd)
        log_posterior = np.log(np.outer(*map(np.diff, self.edges)).ravel() * self.sd)
        log_posterior -= (((self.mean - self.centre) ** 2 + (self.sd / SD_PRIOR) ** 2) / self.spread**2) / 2

        blurred = np.hypot(self.sd, self.step / 2)  # no narrower than the bins can resolve
        density = np.exp(-(((self.z[:, None] - self.mean) / blurred) ** 2) / 2) / (blurred * self.inside)
        density[density < 1e-100] = 0.0  # subnormal numbers would slow the products below
        counts = np.array([np.bincount(*place, _BINS) for place in zip(self.bins, weights, strict=True)])
        with np.errstate(divide="ignore"):
            self.log_likelihood = np.log(counts) - self.log_prior  # by place and bin
        by_place = np.log(special.softmax(self.log_likelihood, axis=1) @ density + _TINY)
        log_posterior += by_place.sum(axis=0)
        others = special.softmax(log_posterior - by_place, axis=1)
        others[others < 1e-100] = 0.0
        self.log_ratio = np.log(others @ density.T + _TINY) - self.log_prior
        self.posterior = special.softmax(log_posterior)
        self.focus = self._marginal_quantiles([0.25, 0.75])
        before, self.moments = self.moments, self._predictive(others)
        return float(np.abs((self.moments - before) / self.moments[1]).max())

    def _marginal_quantiles(self, levels: Sequence[float]) -> np.ndarray:
        mass = self.posterior.reshape(_MEANS, _SDS)
        return np.array(
            [_quantiles(edges, mass.sum(axis=1 - i), levels) for i, edges in enumerate(self.edges)]
        )

    def _predictive(self, posterior: np.ndarray) -> np.ndarray:
        """Return the mean and sd of one more place's z, before the truncation that the model gives every prior."""
        total, first, second = (
            posterior @ (x / self.inside) for x in (1, self.mean, self.mean**2 + self.sd**2)
        )
        return np.array([first / total, np.sqrt(second / total - (first / total) ** 2)])

    def _prior(self, mean: float, sd: float, slope: float) -> Prior:
        """Return the prior that is a normal density times exp(slope z)."""
        # Rounded, so that a last bit does not keep a later run from recognising its saved fits.
        median, sigma = float(self.scale.inverse(round(mean + slope * sd**2, 4))), float(f"{sd:.4g}")
        return Prior(self.scale.family, median=median, sigma=sigma)

    def newcomer(self, slope: float) -> Prior:
        mean, sd = self._predictive(self.posterior)
        return self._prior(mean, sd, slope)

    def priors(self, slopes: np.ndarray) -> tuple[list[Prior], np.ndarray]:
        """Return each place's prior, and whether it was widened.

        The predictive distribution has heavier tails than the normal that a refit takes, which would pull an
        outlying place in too far. There the sd grows until the place lands where the exact one puts it.
        """
        exact = special.softmax(self.log_likelihood + self.log_prior + self.log_ratio, axis=1)
        target = exact @ self.z
        allowed = _MAX_SHIFT * np.sqrt((exact * (self.z - target[:, None]) ** 2).sum(axis=1) + self.step**2)
        mean, sd = self.moments
        squares = ((self.z - mean[:, None]) / sd[:, None]) ** 2
        found = [
            special.softmax(self.log_likelihood - squares / (2 * x**2), axis=1) @ self.z for x in _WIDENINGS
        ]
        factor = _WIDENINGS[np.maximum(np.abs(found - target), allowed).argmin(axis=0)]
        return list(map(self._prior, mean, sd * factor, slopes)), factor > 1

    def summary(self) -> Distribution:
        def above(z: float, level: float) -> float:
            return self.posterior @ (special.ndtr((self.mean - z) / self.sd) / self.inside) - (1 - level)

        reach = _REACH * self.sd.max()
        bracket = max(self.mean.min() - reach, self.floor), self.mean.max() + reach
        new = [optimize.brentq(above, *bracket, args=(level,)) for level in SPAN_LEVELS]
        mean, log_sd = self._marginal_quantiles(SPAN_LEVELS)
        return {
            "scale": self.scale.name,
            "typical": _span(self.scale.inverse(mean)),
            "new_place": _span(self.scale.inverse(new)),
            "mean": _span(mean),
            "sd": _span(np.exp(log_sd)),
        }


def _slopes(z: Sequence[np.ndarray], y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the coefficients of a weighted least-squares fit of y on each z."""
    root = np.sqrt(weights)
    return np.linalg.lstsq((np.array([np.ones_like(y), *z]) * root).T, y * root, rcond=None)[0][1:]


@one_blas_thread
def fit_hierarchy(margins: Mapping[str, Margin], offsets: Any = 0.0) -> Hierarchy:
    """Estimate the group's distribution of each parameter. Time and memory are linear in the places.

    ``offsets`` are log weights, by place and draw, that turn the model that was fitted into the one to be pooled.
    A refit lacks them too, so its priors are tilted by their slope.
    """
    groups = {name: _Group(margin) for name, margin in margins.items()}
    offsets = np.broadcast_to(offsets, next(iter(margins.values())).draws.shape)
    log_weights = offsets.copy()
    for _ in range(_MAX_SWEEPS):
        moved = 0.0
        for group in groups.values():
            log_weights -= group.log_weights()
            moved = max(moved, group.update(special.softmax(log_weights, axis=1)))
            log_weights += group.log_weights()
        if moved < _TOLERANCE:
            break
    weights, places = special.softmax(log_weights, axis=1), range(len(log_weights))
    slopes = np.array(
        [_slopes([x.z[x.bins[i]] for x in groups.values()], offsets[i], weights[i]) for i in places]
    )
    priors = {name: group.priors(x) for (name, group), x in zip(groups.items(), slopes.T, strict=True)}
    return Hierarchy(
        groups={name: group.summary() for name, group in groups.items()},
        priors=[{name: found[i] for name, (found, _) in priors.items()} for i in places],
        newcomer={
            name: group.newcomer(x)
            for (name, group), x in zip(groups.items(), np.median(slopes, axis=0), strict=True)
        },
        widened=[[name for name, (_, wide) in priors.items() if wide[i]] for i in places],
        effective_draws=1 / (weights**2).sum(axis=1),
        settled=moved < _TOLERANCE,
    )
