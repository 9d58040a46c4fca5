"""Modes of the posterior, and the Gaussian around each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

Density = Callable[[np.ndarray], tuple[Any, Any]]
_STEP = 1e-5  # in differences of gradients: far below any posterior's sd, and far above rounding
_WIDEST = 100.0  # the sd given to a direction in which the density does not curve down
_MAX_CLIMBS = 8  # bounds the time; a climb that has not arrived by then is marked as unfinished
_FLAT = 0.03  # the Newton step, in standard deviations, at which a climb has arrived
_MIN_GAIN = 0.01  # in log density; a smaller rise nearby is a kink or rounding, and not a way up


class Mode(NamedTuple):
    """The end of a climb; ``root @ root.T`` is the Laplace covariance, and ``log_mass`` its integral.

    Unless it ``is_maximum``, the climb gave up on a slope, and it is only a good place to start a sampler.
    """

    position: np.ndarray
    log_density: float
    root: np.ndarray
    log_mass: float
    is_maximum: bool = True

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
    found = optimize.minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    return start + scales @ found.x


def _around(density: Density, position: np.ndarray, widest: float) -> tuple[Mode, np.ndarray]:
    """The Gaussian of the curvature at a point, from differences of exact gradients.

    With it come, as rows, steps of one standard deviation along the axes on which the density curves up.
    """
    value, gradient = map(np.asarray, density(position))
    # All are dispatched before any is read, so that no call waits for the last.
    beside = [density(position + step)[1] for step in _STEP * np.eye(len(position))]
    hessian = np.array([np.asarray(other) - gradient for other in beside])
    curvature, axes = np.linalg.eigh(np.nan_to_num(-(hessian + hessian.T) / (2 * _STEP)))
    sd = np.maximum(np.abs(curvature), widest**-2) ** -0.5
    root = axes * sd
    return Mode(position, float(value), root, float(value + np.log(sd).sum())), root.T[curvature < 0]


def _higher_nearby(density: Density, mode: Mode, steps: np.ndarray) -> np.ndarray | None:
    """A point that lies clearly higher, some way along one of the steps, or None."""
    for length in 0.25 ** np.arange(5):
        for step in length * steps:
            if float(density(mode.position + step)[0]) > mode.log_density + _MIN_GAIN:
                return mode.position + step
    return None


def find_mode(density: Density, start: np.ndarray, root: np.ndarray | None = None) -> Mode | None:
    """Climb by L-BFGS from a start, or return None if the density is not finite there.

    Each climb runs in the coordinates that the last curvature whitens. It has found a maximum when
    neither Newton's step nor any direction of upward curvature, as at a saddle, leads higher. The ``root`` of a similar
    density's mode saves measuring the curvature at the start.
    """
    if not all(np.isfinite(part).all() for part in map(np.asarray, density(start))):
        return None
    root = _around(density, start, widest=3.0)[0].root if root is None else root
    for _ in range(_MAX_CLIMBS):
        mode, upward = _around(density, _climb(density, start, root), _WIDEST)
        slope = np.asarray(density(mode.position)[1]) @ mode.root
        newton = [mode.root @ slope] if np.linalg.norm(slope) > _FLAT else []
        higher = _higher_nearby(density, mode, np.array([*newton, *upward, *-upward]))
        if higher is None:
            return mode
        start, root = higher, mode.root
    return mode._replace(is_maximum=False)


def nearby_mode(density: Density, known: Mode) -> Mode:
    """The mode of a density that differs little from one whose mode is known, by a single climb."""
    return _around(density, _climb(density, known.position, known.root), _WIDEST)[0]
