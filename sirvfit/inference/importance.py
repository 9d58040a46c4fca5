"""Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).

ArviZ has the same, and the tests compare the two. Importing it would take as long as a whole forecast.
"""

import numpy as np
from scipy.special import logsumexp, softmax

MAX_PARETO_K = 0.7  # above it, importance weights are too uneven to be trusted
_MIN_TAIL = 5  # draws; no Pareto distribution can be fitted to fewer
_PRIOR_K, _PRIOR_DRAWS = 0.5, 10  # the paper's weak prior on the shape


def _generalised_pareto(excess: np.ndarray) -> tuple[float, float]:
    """The shape and scale of ascending values, by the estimator of Zhang and Stephens (2009)."""
    count, points = len(excess), 30 + int(len(excess) ** 0.5)
    quartile = excess[int(count / 4 + 0.5) - 1]
    grid = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(grid, excess)).mean(axis=1)
    theta = softmax(count * (np.log(-grid / shapes) - shapes - 1)) @ grid
    shape = np.log1p(-theta * excess).mean()
    return (count * shape + _PRIOR_DRAWS * _PRIOR_K) / (count + _PRIOR_DRAWS), -shape / theta


def _smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    x, order = log_weights - log_weights.max(), np.argsort(log_weights)
    length = int(np.ceil(min(len(x) / 5, 3 * np.sqrt(len(x)))))
    cut = max(x[order[-length - 1]], np.log(np.finfo(float).tiny))
    tail, shape = order[x[order] > cut], np.inf
    if len(tail) >= _MIN_TAIL:
        with np.errstate(all="ignore"):  # a flat tail overflows; its shape then says so
            shape, scale = _generalised_pareto(np.exp(x[tail]) - np.exp(cut))
            if np.isfinite(shape):
                above = 1 - (np.arange(len(tail)) + 0.5) / len(tail)
                x[tail] = np.log(np.exp(cut) + scale * np.expm1(-shape * np.log(above)) / shape).clip(max=0)
    return x - logsumexp(x), shape if np.isfinite(shape) else np.inf


def psis(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smoothed, normalised log weights and Pareto k, along the last axis."""
    rows, shapes = zip(*map(_smoothed, log_weights.reshape(-1, log_weights.shape[-1])), strict=True)
    return np.reshape(rows, log_weights.shape), np.reshape(shapes, log_weights.shape[:-1])
