"""A Gaussian in place of the posterior, corrected and checked by importance sampling."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np

from sirvfit.compilation import BATCH, in_batches
from sirvfit.inference.importance import MAX_PARETO_K, psis
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.optimize import Mode
from sirvfit.records import ImportanceCheck

PROPOSALS = 4 * BATCH  # about 95 of them form the tail from which Pareto k is estimated
_SHIFTS = 2  # the first step reaches the bulk, and the second corrects it with the curvature there
_STEP = 1e-3  # in standard deviations, for differences of gradients
_MAX_CHANGE = 6.0  # the factor by which a curvature is believed to change, one sd from where it was known
_WIDER = 1.15  # a dispersion's posterior is skewed, and its proposal must cover the longer tail

Densities = Callable[
    [np.ndarray], tuple[np.ndarray, np.ndarray]
]  # rows of coordinates to log densities and gradients


def _densities(graph: Any, z: jax.Array, data: Mapping[str, Any]) -> tuple[jax.Array, jax.Array]:
    return jax.vmap(graph.density, in_axes=(0, None))(z, data)


def _normals(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """In mirrored pairs, so that their mean is exact."""
    half = rng.normal(size=(count // 2, size))
    return np.concatenate([half, -half])


def _curvature(densities: Densities, centre: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors of the negative Hessian in the units of ``axes``, where they should be near 1."""
    slopes = densities(np.vstack([centre, centre + _STEP * axes.T]))[1] @ axes
    hessian = np.nan_to_num(slopes[1:] - slopes[0]) / _STEP
    values, vectors = np.linalg.eigh(-(hessian + hessian.T) / 2)
    return values.clip(1 / _MAX_CHANGE, _MAX_CHANGE), vectors


def _recentred(densities: Densities, mode: Mode, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The centre at which the mean gradient under the Gaussian vanishes, and the root of the covariance there."""
    centre, root = mode.position, mode.root
    for _ in range(_SHIFTS):
        slopes = densities(centre + _normals(BATCH, len(centre), rng) @ root.T)[1] @ root
        # A few draws on a steep wall must not carry the centre off.
        centre = centre + root @ np.clip(np.nan_to_num(slopes), -8, 8).mean(axis=0)
        values, vectors = _curvature(densities, centre, root)
        root = root @ vectors / np.sqrt(values)
    return centre, root


def _proposals(
    densities: Densities, centre: np.ndarray, root: np.ndarray, scales: list[int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws, and their log density up to a constant. The spread of all else follows the coordinates ``scales``.

    The noisier the counts, the wider the rest of the posterior: a funnel, which one Gaussian misses. So the log of
    the others' curvature is taken to be linear in each scale, with the slope between one sd below and above.
    """
    order, count = np.argsort(~np.isin(np.arange(len(centre)), scales), kind="stable"), len(scales)
    root = np.linalg.cholesky((root @ root.T)[np.ix_(order, order)])[np.argsort(order)]
    white = _normals(PROPOSALS, len(centre), rng)
    log_density = -(white**2).sum(axis=1) / 2
    white[:, :count] *= _WIDER
    for i in range(count if count < len(centre) else 0):
        ends = (_curvature(densities, centre + side * root[:, i], root[:, count:]) for side in (1, -1))
        above, below = (vectors * np.log(values) @ vectors.T for values, vectors in ends)
        slopes, axes = np.linalg.eigh((above - below) / 2)
        stretch = -white[:, [i]] * slopes / 2
        white[:, count:] = (white[:, count:] @ axes * np.exp(stretch)) @ axes.T
        log_density -= stretch.sum(axis=1)
    return centre + white @ root.T, log_density


def approximate(
    target: LogPosterior, mode: Mode, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, ImportanceCheck]:
    """Draw coordinates from the Laplace approximation at a mode.

    In many dimensions the mode lies off the posterior's bulk, so the Gaussian first moves there. The draws are
    then resampled by their importance weights, and may be used if those pass the check.
    """
    densities = partial(in_batches, target.program.compiled(_densities), data=target.data)
    scales = [int(at.start) for name, at in target.program.slices.items() if name.endswith("_dispersion")]
    z, log_density = _proposals(densities, *_recentred(densities, mode, rng), scales, rng)
    log_weights = densities(z)[0] - log_density
    possible = np.isfinite(log_weights)
    if possible.mean() < 0.5:
        return np.tile(mode.position, (draws, 1)), ImportanceCheck(
            pareto_k=np.inf, effective_draws=0, reweighted=False
        )
    smoothed, k = psis(log_weights[possible])
    weights = np.exp(np.asarray(smoothed))
    weights /= weights.sum()
    chosen = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(draws) + rng.uniform()) / draws)
    return z[possible][chosen], ImportanceCheck(
        pareto_k=float(k), effective_draws=float(1 / (weights**2).sum()), reweighted=bool(k <= MAX_PARETO_K)
    )
