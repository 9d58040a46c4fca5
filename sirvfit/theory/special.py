"""Special functions that JAX lacks, differentiable to any order."""

import math

import jax
import jax.numpy as jnp
from jax import Array

from sirvfit.theory._arrays import Real, as_float, formula

__all__ = [
    "bessel_ive",
    "decay_integral",
    "h",
    "lambert_branch_log",
    "lambert_w0",
    "lambert_wm1",
    "wright_omega",
]

# 1/e minus its nearest double.
_INV_E_REMAINDER = -1.2428753672788363e-17
_BRANCH_SERIES = (1, -1 / 6, 1 / 36, -1 / 270, 1 / 4320, 1 / 17010, -139 / 5443200, 1 / 204120)


def _polynomial(coefficients: tuple[float, ...], x: Array) -> Array:
    """Horner's rule, lowest power first."""
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _h_ratio(y: Array) -> Array:
    """h(1 - y)/y^2, which tends to 1/2."""
    small = jnp.abs(y) < 0.03
    far = jnp.where(small, 0.5, y)
    series = _polynomial(tuple(1 / ((n + 1) * (n + 2)) for n in range(9)), jnp.where(small, y, 0.0))
    return jnp.where(small, series, (far + (1 - far) * jnp.log1p(-far)) / far**2)


@formula
def h(x: Real) -> Array:
    """h(x) = 1 - x + x ln x for x >= 0, without cancellation near x = 1.

    The peak of a vaccinated wave is exp(h/b) times its start.
    """
    near = jnp.abs(1 - x) < 0.5
    y = jnp.where(near, 1 - x, 0.0)
    return jnp.where(near, y**2 * _h_ratio(y), 1 - x + x * jnp.log(jnp.where(x == 0, 1.0, x)))


def _decay(b: Array, tau: Array) -> tuple[Array, Array, Array]:
    """`decay_integral`, and its slopes in b and in tau."""
    x = b * tau
    small, left = jnp.abs(x) < 0.3, jnp.exp(-x)  # XLA vectorises exp, but not expm1
    near, per_b = jnp.where(small, x, 0.0), 1 / jnp.where(b == 0, 1.0, b)
    terms = tuple((-1) ** n / math.factorial(n + 1) for n in range(14))
    slopes = tuple(n * term for n, term in enumerate(terms))[1:]
    far = (1 - left) * per_b
    far_by_b = (jnp.where(left == 0, 0.0, tau) * left - far) * per_b  # tau may be infinite
    by_b = jnp.where(small, tau**2 * _polynomial(slopes, near), far_by_b)
    return jnp.where(small, tau * _polynomial(terms[:-1], near), far), by_b, left


@jax.custom_jvp
def _decay_integral(b: Array, tau: Array) -> Array:
    return _decay(b, tau)[0]


@_decay_integral.defjvp
def _decay_integral_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    # Every step of the sampler takes this for every day; differentiating both branches costs twice as much.
    value, by_b, by_tau = _decay(*primals)
    return value, by_b * tangents[0] + by_tau * tangents[1]


@formula
def decay_integral(b: Real, tau: Real) -> Array:
    """(1 - e^(-b tau))/b, the integral of e^(-b u) from 0 to tau; smooth through b = 0."""
    return _decay_integral(b, tau)


@jax.custom_jvp
def _branch_log(s: Array) -> Array:
    delta = s**2 / 2
    series = s * _polynomial(_BRANCH_SERIES, jnp.clip(s, -2.0, 2.0))
    u = jnp.where(s > 2, jnp.log1p(delta + jnp.log1p(delta + 1.5)), series)
    u = jnp.where(s < -2, jnp.exp(-1 - delta) - 1 - delta, u)
    for _ in range(2):  # Halley's method, from a start that is good to 1%
        slope = jnp.expm1(u)
        step = (slope - u - delta) / slope
        u = u - step / (1 - step * (1 + 1 / slope) / 2)
    return jnp.where(jnp.abs(s) < 0.1, series, u)


@_branch_log.defjvp
def _branch_log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (s,), (ds,) = primals, tangents
    u = _branch_log(s)
    small = jnp.abs(s) < 0.01
    series = _polynomial(tuple((n + 1) * c for n, c in enumerate(_BRANCH_SERIES)), jnp.where(small, s, 0.0))
    return u, ds * jnp.where(small, series, s / jnp.expm1(jnp.where(small, 1.0, u)))


@formula
def lambert_branch_log(s: Real) -> Array:
    """ln(-W(x)) at x = -exp(-1 - s^2/2): branch 0 for s < 0, branch -1 for s > 0.

    This is the root u of e^u - 1 - u = s^2/2 that has the sign of s. It is smooth through the branch
    point s = 0 and gives 1 + W = -expm1(u) in full precision there. It also holds where x underflows.
    """
    return _branch_log(s)


def _branch_distance(x: Array) -> Array:
    """|s| of `lambert_branch_log` for -1/e <= x < 0, and NaN below."""
    gap = jnp.maximum(math.e * (x + math.exp(-1)) + math.e * _INV_E_REMAINDER, 0.0)
    delta = jnp.where(gap < 0.5, -jnp.log1p(-gap), -1 - jnp.log(-x))
    return jnp.where(x < -math.exp(-1), jnp.nan, jnp.sqrt(2 * delta))


@jax.custom_jvp
def _w0(x: Array) -> Array:
    log = jnp.log1p(x)
    w = log * (1 - jnp.log1p(log) / (2 + log))
    for _ in range(3):  # Halley's method
        miss = w - x * jnp.exp(-w)
        w = w - miss / (w + 1 - (w + 2) * miss / (2 * w + 2))
    near_branch = -jnp.exp(_branch_log(-_branch_distance(x)))
    return jnp.where(x < -0.2, near_branch, jnp.where(x == jnp.inf, x, w))


@_w0.defjvp
def _w0_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    w = _w0(*primals)
    return w, tangents[0] * (jnp.exp(-w) / (1 + w))


@formula
def lambert_w0(x: Real) -> Array:
    """The principal branch of Lambert's W: the root w >= -1 of w e^w = x. NaN for x < -1/e."""
    return _w0(x)


@jax.custom_jvp
def _wm1(x: Array) -> Array:
    return jnp.where(x == 0, -jnp.inf, -jnp.exp(_branch_log(_branch_distance(x))))


@_wm1.defjvp
def _wm1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    w = _wm1(*primals)
    return w, tangents[0] * (w / (primals[0] * (1 + w)))


@formula
def lambert_wm1(x: Real) -> Array:
    """The lower branch of Lambert's W: the root w <= -1 of w e^w = x. NaN outside -1/e <= x <= 0."""
    return _wm1(x)


@jax.custom_jvp
def _omega(y: Array) -> Array:
    w = y - jnp.log(y)
    for _ in range(2):  # Newton's method on w + ln w = y
        w = w - (w + jnp.log(w) - y) / (1 + 1 / w)
    return jnp.where(y > 500, w, _w0(jnp.exp(y)))


@_omega.defjvp
def _omega_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    w = _omega(*primals)
    return w, tangents[0] * (w / (1 + w))


@formula
def wright_omega(y: Real) -> Array:
    """W0(e^y) for real y, also where e^y overflows."""
    return _omega(y)


def bessel_ive(orders: int, z: Real) -> Array:
    """The scaled modified Bessel functions e^-|z| I_n(z) for n = 0, ..., orders - 1.

    Parameters
    ----------
    orders : int
        How many; static under `jit`.
    z : array_like
        Accurate to rounding for |z| up to 1,000.

    Returns
    -------
    Array
        The shape of `z`, and a last axis for n.
    """
    z = as_float(z)

    def lower(ratio: Array, n: Array) -> tuple[Array, Array]:
        ratio = z / (2 * n + z * ratio)  # I_n/I_(n-1), which is stable downwards
        return ratio, ratio

    n = jnp.arange(1.0, orders + 200.0)
    _, ratios = jax.lax.scan(lower, jnp.zeros_like(z), n, reverse=True)
    factors = jnp.concatenate([jax.scipy.special.i0e(z)[None], ratios[: orders - 1]])
    return jnp.moveaxis(jnp.cumprod(factors, axis=0), 0, -1)
