"""The change of variables that makes the posterior nearly a standard normal for NUTS.

It is linear but for an optional transform of each coordinate, and a `Flow` where those are not enough. A quantity
that the data bound from one side only (a background that may be zero, k near 0) has a long tail and a steep wall in
logs, and is nearly normal on its own scale. The transform ln softplus passes from one scale to the other.

The skew of a nearly symmetric wave has a plateau between two walls: on one side the curve turns
lopsided, and on the other t0 moves past the first counts. The transform asinh softens both.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from sirvfit.inference.nuts import flow
from sirvfit.inference.nuts.flow import Flow
from sirvfit.inference.optimize import Mode

# These thresholds change how fast the sampler mixes, and not the posterior.
_SKEWED = 0.35  # a skewness that a few hundred normal draws seldom reach
_WIDEST_LOG = 1.3  # the sd of the log of an exponential variable
_PLATEAU = 2.0  # the sd of a skew that the data hardly narrow
_MILD_REACH = 2.5  # in sd, so that the transform leaves the bulk as it is
_NEARLY_NORMAL = 3.0  # the Fisher divergence below which a flow gains less than it costs to fit
_FURTHEST = 1.5  # in reaches: how far out the skew's furthest warm-up draw may lie


class Preconditioner(NamedTuple):
    """z = transform(centre + root @ y), after any ``flow`` has bent the leading coordinates of y.

    ``side`` is positive for a long tail on the left, negative for one on the right, and else 0. Its
    size is the span of z that ln softplus takes for a factor of e. A coordinate with a wall on both sides
    has a ``reach`` instead: the distance from ``offset`` beyond which it grows as a logarithm.
    """

    centre: np.ndarray
    root: np.ndarray
    side: np.ndarray
    reach: np.ndarray
    offset: np.ndarray
    flow: Flow | None = None

    def position(self, y: Any) -> tuple[jax.Array, jax.Array]:
        """z, and the log Jacobian up to a constant."""
        log_jacobian: Any = 0.0
        if self.flow:
            head, log_jacobian = self.flow.position(y[: self.flow.size])
            y = jnp.concatenate([head, y[self.flow.size :]])
        x = self.centre + self.root @ y
        one_sided, two_sided = self.side != 0, self.reach != 0
        signed, rise = jnp.sign(self.side) * x, jnp.sqrt(1 + x**2)
        log_soft = jnp.log(jnp.where(two_sided, rise + jnp.abs(x), jax.nn.softplus(signed)))
        log_slope = jnp.where(one_sided, jax.nn.log_sigmoid(signed) - log_soft, 0.0) - jnp.log(
            jnp.where(two_sided, rise, 1.0)
        )
        z = jnp.where(
            one_sided | two_sided, self.offset + (self.side + self.reach * jnp.sign(x)) * log_soft, x
        )
        return z, log_jacobian + log_slope.sum()

    def restored(self, y: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For rows of y and of the whitened density's gradient: z, the gradient in z, and the log Jacobian."""
        y, gradient, log_jacobian = y.copy(), gradient.copy(), np.zeros(y.shape[:-1])
        if self.flow:
            head = np.s_[..., : self.flow.size]
            y[head], gradient[head], log_jacobian = self.flow.restored(y[head], gradient[head])
        x = self.centre + y @ self.root.T
        slope, pull = _transform_terms(x, self.side, self.reach)
        span = np.abs(self.side) + self.reach
        z = np.where(
            span, self.offset + self.side * np.log(_soft(x, self.side)) + self.reach * np.arcsinh(x), x
        )
        constant = np.log(span[span != 0]).sum()  # which `position` leaves out
        log_jacobian += np.log(slope).sum(axis=-1) - constant
        return z, (gradient @ np.linalg.inv(self.root) - pull) / slope, log_jacobian

    def whitened(self, z: np.ndarray) -> np.ndarray:
        """The inverse of `position`."""
        y = np.linalg.solve(
            self.root, _inverse_transform(z, self.side, self.reach, self.offset) - self.centre
        )
        if self.flow:
            head = y[: self.flow.size]
            y[: self.flow.size] = self.flow.straightened(head, np.zeros_like(head))[0]
        return y


def _soft(x: np.ndarray, side: np.ndarray) -> np.ndarray:
    return np.logaddexp(0, np.sign(side) * x)


def _transform_terms(x: np.ndarray, side: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """dz/dx, and the derivative of its log."""
    rising = special.expit(np.sign(side) * x)
    ratio = rising / _soft(x, side)
    slope, pull = np.where(side, np.abs(side) * ratio, 1.0), np.sign(side) * (1 - rising - ratio)
    return np.where(reach, reach / np.hypot(1, x), slope), np.where(reach, -x / (1 + x**2), pull)


def _inverse_transform(z: np.ndarray, side: np.ndarray, reach: np.ndarray, offset: np.ndarray) -> np.ndarray:
    soft = np.exp((z - offset) / np.where(side, side, np.inf))
    x = np.where(side, np.sign(side) * (soft + np.log(-np.expm1(-soft))), z)
    return np.where(reach, np.sinh((z - offset) / np.where(reach, reach, np.inf)), x)


def from_mode(mode: Mode, wave: slice | None = None) -> Preconditioner:
    """The Laplace approximation's. With a ``wave`` it has a flow that does nothing, so one program serves."""
    side, reach, offset = np.zeros((3, len(mode.position)))
    return Preconditioner(
        mode.position, mode.root, side, reach, offset, flow.identity(wave.stop) if wave else None
    )


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T


def _whitening(
    z: np.ndarray, gradients: np.ndarray, side: np.ndarray, reach: np.ndarray
) -> tuple[Preconditioner, np.ndarray, np.ndarray]:
    """The best linear map under these transforms, and the draws and gradients in its coordinates."""
    offset = np.median(z, axis=0) + side * np.log((z.std(axis=0) + 1e-12) / np.maximum(np.abs(side), 1.0))
    x = _inverse_transform(z, side, reach, offset)
    slope, pull = _transform_terms(x, side, reach)
    scores = gradients * slope + pull

    # For a normal, the draws' covariance equals the inverse of the gradients'. Their geometric mean
    # is exact from as few draws as dimensions, and a good compromise otherwise.
    scale = np.sqrt((x.std(axis=0) + 1e-12) / (scores.std(axis=0) + 1e-12))
    ridge = 1e-6 * np.eye(z.shape[1])
    spread, information = np.cov((x / scale).T) + ridge, np.cov((scores * scale).T) + ridge
    half, inverse_half = _power(information, 0.5), _power(information, -0.5)
    covariance = inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half
    # A triangular root whitens the leading coordinates by themselves, as a flow needs.
    centre, root = x.mean(axis=0), scale[:, None] * np.linalg.qr(_power(covariance, 0.5)).R.T
    white = Preconditioner(centre, root, side, reach, offset)
    return white, np.linalg.solve(root, (x - centre).T).T, scores @ root


def from_draws(
    z: np.ndarray,
    gradients: np.ndarray,
    columns: Mapping[str, int],
    depletes: bool = False,
    wave: slice | None = None,
) -> Preconditioner:
    """Learn from warm-up draws and the log density's gradients at them, one row each.

    ``columns`` says where in z the wave's observables are. If the wave ``depletes`` the susceptibles,
    its size meets a wall at the top, which a short warm-up seldom reaches. ``wave`` is where all its
    coordinates are; they and the scalars before them may get a flow.
    """
    sd = z.std(axis=0) + 1e-12
    skew = (((z - z.mean(axis=0)) / sd) ** 3).mean(axis=0)
    # A coordinate wider than any log's, such as a day, is transformed on its own scale.
    span = np.maximum(sd / _WIDEST_LOG, 1.0)
    side = np.where(np.abs(skew) > _SKEWED, -np.sign(skew) * span, 0.0)
    reach, walled = np.zeros_like(side), np.zeros(len(side), bool)
    for role, i in columns.items():
        walled[i] = role == "skew" or (role == "size" and depletes)
        if role == "skew" and side[i] >= 0:
            # Draws far out show a tail where a wall was expected, and a short reach would stretch it.
            furthest = np.abs(z[:, i] - np.median(z[:, i])).max()
            side[i], reach[i] = 0.0, max(sd[i], _PLATEAU, furthest / _FURTHEST)
        elif role == "size" and depletes:
            side[i] = span[i]
        elif role in ("width", "peak") and not side[i]:
            reach[i] = _MILD_REACH * sd[i]
    white, y, scores = _whitening(z, gradients, side, reach)
    if wave is None:
        return white
    head = np.s_[:, : wave.stop]
    if ((y + scores)[head] ** 2).sum(axis=1).mean() < _NEARLY_NORMAL:
        return white._replace(flow=flow.identity(wave.stop))
    # On a ridge, a transform of one coordinate only adds to the bend. So the wave keeps those of its walls alone.
    side[wave] *= walled[wave]
    reach[wave] *= walled[wave]
    white, y, scores = _whitening(z, gradients, side, reach)
    return white._replace(flow=flow.fit_flow(y[head], scores[head]))
