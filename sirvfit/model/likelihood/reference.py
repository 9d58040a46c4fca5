"""The negative binomial with mean mu and variance mu + mu^2/alpha, where alpha is the dispersion."""

from typing import Any

import numpy as np
from scipy import special


def log_pmf(counts: np.ndarray, mean: np.ndarray, alpha: Any) -> np.ndarray:
    """ln P(count). Reports lie along the last axis; ``alpha`` is a number, or a column with one row a draw."""
    distinct, which = np.unique(counts, return_inverse=True)
    ways = special.gammaln(distinct + alpha) - special.gammaln(alpha) - special.gammaln(distinct + 1)
    return ways[..., which] - alpha * np.log1p(mean / alpha) - counts * np.log1p(alpha / mean)


def log_probability_between(lower: np.ndarray, upper: np.ndarray, mean: np.ndarray, alpha: Any) -> np.ndarray:
    """ln P(lower <= count <= upper), for censored reports. Shapes are as for `log_pmf`."""
    result = np.empty_like(mean)
    for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
        result[..., i] = special.logsumexp(
            log_pmf(np.arange(low, high + 1), mean[..., i, None], alpha), axis=-1
        )
    return result


def replicate(
    mean: np.ndarray, alpha: np.ndarray, maximum: float, rng: np.random.Generator, block: int = 1
) -> np.ndarray:
    """Draw from the gamma-Poisson mixture, up to ``maximum``; shape (draws, reports).

    Each run of ``block`` columns shares one gamma draw, so that it is their sum that is negative binomial.
    """
    noise = rng.gamma(alpha, 1 / alpha, size=(len(mean), mean.shape[1] // block)).repeat(block, axis=1)
    return np.minimum(rng.poisson(np.minimum(mean * noise, 2 * maximum + 100)), int(maximum))


def revisions(
    counts: np.ndarray, mean: np.ndarray, final_mean: np.ndarray, alpha: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """What will be added to incomplete ``counts`` (NaN if unknown) of this ``mean``; shape (draws, reports).

    A report and its remainder are Poisson with one gamma factor, which the report informs. Where the final mean
    is the smaller, each count is withdrawn with the same chance.
    """
    known, seen = np.isfinite(counts), np.nan_to_num(counts)
    factor = rng.gamma(alpha + seen, 1 / (alpha + mean * known))
    added = rng.poisson(np.clip(factor * (final_mean - mean), 0, 1e12))
    return added - rng.binomial(seen.astype(np.int64), np.maximum(1 - final_mean / mean, 0))
