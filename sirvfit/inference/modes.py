"""Modes of the posterior, and the Gaussian around each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

Density = Callable[[np.ndarray], tuple[Any, Any]]
_STEP = 1e-5
_WIDEST = 100.0  # the sd given to a direction in which the density does not curve down


class Mode(NamedTuple):
    """A local maximum; ``root @ root.T`` is the Laplace covariance, and ``log_mass`` its integral."""

    position: np.ndarray
    log_density: float
    root: np.ndarray
    log_mass: float

    def distance(self, position: np.ndarray) -> float:
        """How many standard deviations away a point is."""
        return float(np.linalg.norm(np.linalg.solve(self.root, position - self.position)))


def _climb(density: Density, start: np.ndarray, scales: np.ndarray) -> np.ndarray:
    def loss(y: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = map(np.asarray, density(start + scales @ y))
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e30, np.zeros_like(y)
        return -float(value), -gradient @ scales

    options = {"maxiter": 400, "maxcor": 20, "gtol": 1e-3, "ftol": 1e-12}
    return (
        start
        + scales
        @ optimize.minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options).x
    )


def _around(density: Density, position: np.ndarray, widest: float) -> Mode:
    """The Gaussian of the curvature at a point, from differences of exact gradients."""
    value, gradient = map(np.asarray, density(position))
    # All are dispatched before any is read, so that no call waits for the last.
    beside = [density(position + step)[1] for step in _STEP * np.eye(len(position))]
    hessian = np.array([np.asarray(other) - gradient for other in beside])
    curvature, axes = np.linalg.eigh(np.nan_to_num(-(hessian + hessian.T) / (2 * _STEP)))
    sd = np.maximum(np.abs(curvature), widest**-2) ** -0.5
    return Mode(position, float(value), axes * sd, float(value + np.log(sd).sum()))


def find_mode(density: Density, start: np.ndarray) -> Mode | None:
    """Climb from a start, or return None if the density is not finite there."""
    if not all(np.isfinite(part).all() for part in map(np.asarray, density(start))):
        return None
    # Each climb runs in the coordinates that the last curvature whitens.
    mode = _around(density, start, widest=3.0)
    for _ in range(4):
        mode = _around(density, _climb(density, mode.position, mode.root), _WIDEST)
        if np.linalg.norm(np.asarray(density(mode.position)[1]) @ mode.root) < 0.03:
            break
    return mode
