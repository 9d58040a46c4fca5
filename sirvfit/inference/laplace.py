"""A Gaussian in place of the posterior, corrected and checked by importance sampling."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from sirvfit.compilation import BATCH, in_batches
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.optimize import Mode
from sirvfit.inference.program import Program
from sirvfit.model.compat import psis
from sirvfit.records import ImportanceCheck

MAX_PARETO_K = 0.7  # above it, importance weights are too uneven to be trusted (Vehtari et al., 2024)
PROPOSALS = 4 * BATCH
_SHIFTS = 2


def _densities(program: Program, z: jax.Array, data: Mapping[str, Any]) -> tuple[jax.Array, jax.Array]:
    return jax.vmap(program.traceable_density, in_axes=(0, None))(z, data)


def _normals(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """In mirrored pairs, so that their mean is exact."""
    half = rng.normal(size=(count // 2, size))
    return np.concatenate([half, -half])


def approximate(
    target: LogPosterior, mode: Mode, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, ImportanceCheck]:
    """Draw coordinates from the Laplace approximation at a mode.

    In many dimensions the mode lies off the posterior's bulk, so the Gaussian first moves to where the
    mean gradient under it vanishes. The draws are then resampled by their importance weights if those
    pass the check, and are left as they are if not.
    """
    compiled, centre = target.program.compiled(_densities), mode.position
    for _ in range(_SHIFTS):
        z = centre + _normals(BATCH, len(centre), rng) @ mode.root.T
        slopes = in_batches(compiled, z, target.data)[1] @ mode.root
        # A few draws on a steep wall must not carry the centre off.
        step = np.clip(np.nan_to_num(slopes), -8, 8).mean(axis=0)
        centre = centre + mode.root @ step

    white = _normals(PROPOSALS, len(centre), rng)
    z = centre + white @ mode.root.T
    log_weights = in_batches(compiled, z, target.data)[0] + (white**2).sum(axis=1) / 2
    possible = np.isfinite(log_weights)
    if possible.mean() < 0.5:
        raise FloatingPointError(
            "most draws of the Laplace approximation are impossible; use the method nuts"
        )
    smoothed, k = psis(log_weights[possible])
    weights = np.exp(np.asarray(smoothed))
    weights /= weights.sum()
    passed = bool(k <= MAX_PARETO_K)
    shares = np.cumsum(weights) if passed else np.arange(1, len(weights) + 1) / len(weights)
    chosen = np.searchsorted(shares[:-1], (np.arange(draws) + rng.uniform()) / draws)
    return z[possible][chosen], ImportanceCheck(
        pareto_k=float(k), effective_draws=float(1 / (weights**2).sum()), reweighted=passed
    )
