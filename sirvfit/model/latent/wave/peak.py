"""When, how high and how wide a wave peaks, for the sampler's coordinates.

All rests on an invariant of the equations with constant rates: S - kappa ln S + I + b ln I. Its
term I is depletion, which the small-J approximant lacks. These values need only be smooth and
near the truth; the likelihood never uses them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.theory.special import h

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Peak(NamedTuple):
    """In reduced time; ``height`` is that of I, or of j where deaths or cases follow j."""

    tau: Any
    width: Any
    height: Any


class _State(NamedTuple):
    """At the peak: x = -ln S, beta = b/S, iota = I/S, and sigma = 1 - kappa/S."""

    x: Any
    beta: Any
    iota: Any
    sigma: Any


def newton(step: Callable[[Array], Array], guess: Array, count: int) -> Array:
    """Iterate without gradients, then once with them, which gives those of the root."""
    for _ in range(count):
        guess = jax.lax.stop_gradient(step(guess))
    return step(guess)


def _root(slope: Any, total: Any) -> Array:
    """The x > 0 at which e^x - 1 - x + slope x = total."""

    def step(x: Array) -> Array:
        rise = jnp.expm1(x)
        return x - (rise - x + slope * x - total) / (rise + slope)

    above = 2 * total / (slope + jnp.sqrt(slope**2 + 2 * total))
    return newton(step, jnp.minimum(above, jnp.log1p(total + above * (1 - jnp.minimum(slope, 1)))), 4)


def _peak(state: _State, eta: Any, depletion: bool, of_j: bool) -> Peak:
    x, beta, iota, sigma = state
    S = jnp.exp(-x)
    curvature = (beta + iota) * (1 + iota if of_j else 1) if depletion else beta
    tau = x / (beta * S)
    if depletion:
        # d ln I/d tau = S - kappa, integrated over ln I = ln I_peak - climb u^2.
        climb, u = jnp.log1p(iota * S / eta), (_NODES + 1) / 2
        z = _root(sigma, beta * climb * u**2 - iota * jnp.expm1(-climb * u**2))
        tau = climb / S * jnp.sum(_WEIGHTS * u / (jnp.expm1(z) + sigma))
    return Peak(tau, 1 / (S * jnp.sqrt(curvature)), iota * S * (S if of_j else 1))


def from_rates(kappa: Any, b: Any, eta: Any, depletion: bool, of_j: bool, has_b: bool) -> Peak:
    """The peak for given rates. j is taken to peak like an I with kappa + b in place of kappa."""
    S = jnp.clip(kappa + b if of_j else kappa, 1e-9, 1 - 1e-9)
    room = h(S)
    if not has_b:
        peak = room
    elif depletion:

        def step(y: Array) -> Array:
            infected = eta * jnp.expm1(y)
            return y - (infected + b * y - room) / (infected + eta + b)

        peak = eta * jnp.expm1(newton(step, jnp.minimum(room / b, jnp.log1p(room / eta)), 5))
    else:
        peak = eta * jnp.exp(jnp.minimum(room / b, 100.0))
    found = _peak(_State(-jnp.log(S), b / S, peak / S, 0.0), eta, depletion, of_j=False)
    if of_j and not has_b:
        return found._replace(height=peak * (S + peak / 4))
    return found


def from_size(size: Array, skew: Array, eta: Any, depletion: bool, of_j: bool) -> tuple[Any, Any, Peak, Any]:
    """kappa, b, the peak and ln |d(kappa, b)/d(size, skew)|.

    ``size`` is about the log of the share infected, and ``skew`` is ln(b/kappa). The plane of the
    two maps onto all rates that give an outburst. The toll pins one and the curve's asymmetry the
    other, and the limits b -> 0 and k -> 0 lie along straight lines.
    """
    ratio = jnp.exp(skew)
    spread = ratio * (1 + ratio) if of_j else ratio
    lopsided = ratio / (1 + ratio) if of_j else ratio

    def balance(size: Array) -> tuple[Array, ...]:
        # load = I/kappa at the peak follows from area = height times width. The area is in units of S
        # there, which is far below 1 in a lopsided wave; so is the width, against the long decline.
        climb = lopsided * jnp.log1p(jnp.exp(size) / eta)
        area = jnp.exp(size) * (1 + climb + jnp.log1p(climb + jnp.sqrt(2 * climb)))
        square = area**2 / (1 + lopsided / (2 * np.pi))
        if not depletion:
            load = jnp.sqrt(square * spread)
        else:
            half = square * (0.5 + ratio if of_j else 0.5)
            load = half + jnp.sqrt(half**2 + square * spread)
        lost = load if depletion else 0.0
        S_over_kappa = 1 + ratio + lost if of_j else jnp.ones_like(load)
        beta, iota, sigma = ratio / S_over_kappa, load / S_over_kappa, 1 - 1 / S_over_kappa
        total = lost / S_over_kappa + beta * jnp.log1p(iota / eta)
        return total, beta + sigma, jnp.log(S_over_kappa), beta, iota, sigma

    (total, slope, log_ratio, *rest), (d_total, d_slope, d_log_ratio, *_) = jax.jvp(balance, (size,), (1.0,))
    x = _root(slope, total)
    log_kappa = -x - log_ratio
    steepness = (d_total - x * d_slope) / (jnp.expm1(x) + slope) + d_log_ratio
    kappa = jnp.exp(log_kappa)
    log_jacobian = 2 * log_kappa + skew + jnp.log(steepness)
    return kappa, ratio * kappa, _peak(_State(x, *rest), eta, depletion, of_j), log_jacobian
