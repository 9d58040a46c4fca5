"""A small normalising flow, which straightens the bananas and funnels that no linear map can.

In each layer one coordinate drives the mean and the scale of the others (a coupling layer: Dinh, Sohl-Dickstein and
Bengio, 2017), and an affine map follows. It is fitted to warm-up draws and the log density's gradients at them, by
their Fisher divergence from a standard normal. Its Jacobian is included, so a poor flow costs speed, not accuracy.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize

import sirvfit.theory  # noqa: F401  (turns on float64)
from sirvfit.compilation import exportable, stored

# These sizes change how fast the sampler mixes, and not the posterior.
_LAYERS = 4  # each adds time to every step, and bends the others along one direction
_REACH = 2.0  # in sd; beyond it the mean goes on straight, and the scale levels off
_ROWS = 400  # draws that it is fitted to, so that one program serves every warm-up
_MIN_DRAWS = 10  # for each coordinate; with fewer, the flow would fit their noise
_PENALTY = 0.05  # on the squared distance from doing nothing
_ITERATIONS = 60  # bounds the fit's share of the warm-up's time


def _shapes(u: Any) -> tuple[Any, Any, Any]:
    """A parabola with straight arms, and its first two derivatives."""
    radius = (1 + (u / _REACH) ** 2) ** 0.5
    return _REACH**2 * (radius - 1), u / radius, 1 / radius**3


@exportable
class Flow(NamedTuple):
    """Each field has one row a layer. On the way to the normal, a layer first takes w to ``w @ matrix + offset``.

    Then, with h the parabola of its driver, the other coordinates lose ``shift`` h and shrink by exp(``stretch`` h').
    """

    matrix: Any
    inverse: Any
    offset: Any
    shift: Any
    stretch: Any

    @property
    def size(self) -> int:
        return self.offset.shape[1]

    def _layer(self, k: int) -> tuple[np.ndarray, Any, Any]:
        driver = np.eye(self.size)[k % self.size]
        return driver, self.shift[k] * (1 - driver), self.stretch[k] * (1 - driver)

    def position(self, y: jax.Array) -> tuple[jax.Array, jax.Array]:
        """From one point of the normal's side: w, and the log Jacobian up to a constant."""
        log_jacobian = jnp.zeros(())
        for k in reversed(range(_LAYERS)):
            driver, shift, stretch = self._layer(k)
            h, slope, _ = _shapes(y[driver.argmax()])
            y = y * jnp.exp(stretch * slope) + shift * h - self.offset[k]
            y = (y[:, None] * self.inverse[k]).sum(axis=0)  # as a sum, it fuses with the rest of the step
            log_jacobian += slope * stretch.sum()
        return y, log_jacobian

    def restored(self, y: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`position` for rows, which also carries the log density's gradients to w."""
        log_jacobian = np.zeros(y.shape[:-1])
        for k in reversed(range(_LAYERS)):
            driver, shift, stretch = self._layer(k)
            h, slope, curvature = _shapes((y @ driver)[..., None])
            scale = np.exp(stretch * slope)
            y, gradient = y * scale, gradient / scale
            pull = gradient * shift * slope + (gradient * y + 1) * stretch * curvature
            gradient = (gradient - pull.sum(axis=-1, keepdims=True) * driver) @ self.matrix[k].T
            y = (y + shift * h - self.offset[k]) @ self.inverse[k]
            log_jacobian += slope[..., 0] * stretch.sum()
        return y, gradient, log_jacobian

    def straightened(self, w: Any, gradient: Any) -> tuple[Any, Any]:
        """The inverse of `restored`, in NumPy or in JAX."""
        for k in range(_LAYERS):
            driver, shift, stretch = self._layer(k)
            w, gradient = w @ self.matrix[k] + self.offset[k], gradient @ self.inverse[k].T
            h, slope, curvature = _shapes((w @ driver)[..., None])
            w, scale = w - shift * h, w.__array_namespace__().exp(stretch * slope)
            pull = gradient * shift * slope + (gradient * w + 1) * stretch * curvature
            w, gradient = w / scale, gradient * scale + pull.sum(axis=-1, keepdims=True) * driver
        return w, gradient


def identity(size: int) -> Flow:
    """The flow that does nothing."""
    eyes = np.tile(np.eye(size), (_LAYERS, 1, 1))
    return Flow(eyes, eyes, *np.zeros((3, _LAYERS, size)))


def _divergence(flow: Flow, w: jax.Array, gradient: jax.Array) -> tuple[jax.Array, Flow]:
    """The mean of |y + gradient|^2, which is 0 for a standard normal, and its slope in each field."""
    return jax.value_and_grad(lambda flow: (jnp.add(*flow.straightened(w, gradient)) ** 2).sum() / len(w))(
        flow
    )


def fit_flow(w: np.ndarray, gradient: np.ndarray) -> Flow:
    """Fit by L-BFGS to rows of linearly whitened draws, and of the log density's gradients at them."""
    size, misfit = w.shape[1], w + gradient
    if len(w) < _MIN_DRAWS * size or not np.isfinite(misfit).all():
        return identity(size)
    # The first drivers are the directions along which the misfit's dependence on the draws changes most.
    moments = (w[:, :, None] * w[:, None, :]).reshape(len(w), -1).T @ misfit
    start = identity(size).matrix.copy()
    start[0] = np.linalg.svd(moments.reshape(size, -1), full_matrices=False)[0]
    rows = np.arange(_ROWS) * len(w) // _ROWS
    fitted = jax.device_put((w[rows], gradient[rows]))

    def unpacked(change: np.ndarray) -> Flow:
        matrix = start + change[: start.size].reshape(start.shape)
        return Flow(matrix, np.linalg.inv(matrix), *change[start.size :].reshape(3, _LAYERS, size))

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        flow = unpacked(change)
        value, slopes = jax.tree.map(np.asarray, stored(_divergence)(flow, *fitted))
        # The inverse is found out here, to keep LAPACK out of the stored program; so the chain rule is too.
        by_matrix = slopes.matrix - flow.inverse.mT @ slopes.inverse @ flow.inverse.mT
        slope = np.concatenate([x.ravel() for x in (by_matrix, *slopes[2:])])
        total = value + _PENALTY * change @ change
        return np.log(total), (slope + 2 * _PENALTY * change) / total

    still = np.zeros(start.size + 3 * _LAYERS * size)
    found = optimize.minimize(loss, still, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS})
    return unpacked(found.x)
