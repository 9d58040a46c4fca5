"""The negative binomial likelihood as the compiled sampler evaluates it.

It is `reference.log_pmf`, without the term ln count!, and with the gradient written out. On a
CPU, XLA takes each logarithm by a library call, and its ln Gamma also serves negative arguments;
together they would take most of the sampler's time.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from numpy.polynomial import chebyshev

import sirvfit.theory  # noqa: F401  (turns on float64)

_POISSON = 1e9  # a dispersion above this changes nothing but the rounding error
_ROOT_HALF, _ONE, _TWO_TO_52 = np.array([0.5**0.5, 1, 2**52]).view(np.int64).tolist()
_NODES = chebyshev.chebpts1(64)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


def chebyshev_weights(counts: np.ndarray) -> np.ndarray:
    """A row of nodes and a row of weights, which stand for the counts in a sum of ln Gamma(count + alpha).

    That function is analytic in ln count for every alpha > 0, so Chebyshev interpolation gives it to
    rounding error, and the sum of an interpolant over the counts is a weighted sum over its nodes.
    """
    logs = np.log(counts[counts > 0])
    low, high = logs.min(initial=0.0), logs.max(initial=1.0)
    terms = chebyshev.chebvander(2 * (logs - low) / (high - low) - 1, len(_NODES) - 1)
    return np.stack([np.exp(low + (high - low) * (_NODES + 1) / 2), terms.sum(axis=0) @ _TO_SERIES])


def _log(x: Array) -> Array:
    """ln x for a positive, normal x, in arithmetic that the compiler can vectorise."""
    bits = jnp.asarray(x).view(jnp.int64) + (_ONE - _ROOT_HALF)
    exponent = ((bits >> 52) | _TWO_TO_52).view(float) - (2.0**52 + 1023)
    mantissa = ((bits & (2**52 - 1)) + _ROOT_HALF).view(float)  # between 0.71 and 1.42
    s = (mantissa - 1) / (mantissa + 1)
    series = jnp.zeros_like(s)
    for n in range(19, 0, -2):
        series = series * s**2 + 2 / n
    return exponent * np.log(2) + s * series


def log_gamma(x: Array) -> tuple[Array, Array]:
    """ln Gamma(x) and its slope for 0 < x < 1e50, from Stirling's series at x + 6, to 1e-10."""
    # The factors of Gamma(x + 6)/Gamma(x), two by two; each has the slope 2 x + 5.
    one = x * (x + 5)
    two, three = one + 4, one + 6
    y, product = x + 6, one * two * three
    r, log_y = 1 / y, _log(y)
    series = r * (1 / 12 - r**2 * (1 / 360 - r**2 * (1 / 1260 - r**2 / 1680)))
    value = (y - 0.5) * log_y - y + np.log(2 * np.pi) / 2 + series - _log(product)
    series = r / 2 + r**2 * (1 / 12 - r**2 * (1 / 120 - r**2 * (1 / 252 - r**2 / 240)))
    return value, log_y - series - (2 * x + 5) * (one * two + (one + two) * three) / product


def _with_slopes(count: Array, mean: Array, alpha: Array, quadrature: Array) -> tuple[Array, Array, Array]:
    values, weights = quadrature
    (after, slope_after), (before, slope_before) = log_gamma(values + alpha), log_gamma(alpha)
    total = mean + alpha
    log_total, log_alpha, excess = _log(total), _log(alpha), (count - mean) / total
    terms = count * (_log(mean) - log_total) + alpha * (log_alpha - log_total)
    by_alpha = (weights * (slope_after - slope_before)).sum() + (log_alpha - log_total - excess).sum()
    # `_log` makes a number of any bits, so a mean that is none has to be passed on.
    return (weights * (after - before)).sum() + (terms + 0 * excess).sum(), alpha * excess / mean, by_alpha


@jax.custom_jvp
def _summed(count: Array, mean: Array, alpha: Array, quadrature: Array) -> Array:
    return _with_slopes(count, mean, alpha, quadrature)[0]


@_summed.defjvp
def _tangent(values: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, by_mean, by_alpha = _with_slopes(*values)
    return value, (by_mean * tangents[1]).sum() + by_alpha * tangents[2]


def log_likelihood(count: Array, mean: Array, dispersion: Array, quadrature: Array) -> Array:
    """The sum over reports with positive means, plus that of ln count!. It has no gradient in the counts.

    ``quadrature`` is `chebyshev_weights` of the counts.
    """
    return _summed(count, mean, jnp.clip(dispersion, 1e-300, _POISSON), quadrature)


def censored_log_likelihood(bounds: Array, mean: Array, dispersion: Array, width: int) -> Array:
    """The sum over reports of ln P(lower <= count <= upper), for ranges of up to ``width`` counts.

    ``bounds`` has the rows lower and upper. Padding is a range from 0 to 0 with next to no mean.
    """
    alpha = jnp.clip(dispersion, 1e-300, _POISSON)
    lower, upper = bounds[..., None]
    count, mean = lower + jnp.arange(width), mean[:, None]
    ways = gammaln(count + alpha) - gammaln(alpha) - gammaln(count + 1)
    terms = ways - alpha * jnp.log1p(mean / alpha) - count * jnp.log1p(alpha / mean)
    return jax.nn.logsumexp(terms, axis=1, where=count <= upper).sum()
