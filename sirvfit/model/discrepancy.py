"""Model discrepancy: real counts wander about any smooth wave.

Each signal's mean is multiplied by exp(sd x(t)), where x is a stationary AR(1) process of unit variance with
a value in the middle of each week, and straight lines between. The prior on sd shrinks it to nothing where
the wave fits.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.data import Counts
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.parameters import UNIT, Parameter, Priors, Values, nuisance
from sirvfit.model.priors import Prior

PARAMETERS = {
    "discrepancy_memory": Parameter(
        UNIT, "", "share of the misfit that lasts a week", (0,), nuisance=True, optional=True
    ),
    **{
        f"{s}_discrepancy_sd": nuisance("", "sd of the log of the counts about the wave", 0)
        for s in OBSERVATIONS
    },
}
_BEFORE = 4  # days from the first knot to the window
_RISE = np.arange(7) / 7


def default_priors(signals: tuple[str, ...]) -> Priors:
    """The prior on each signal's sd, and the memory."""
    return {f"{signal}_discrepancy_sd": Prior("exponential", mean=0.1) for signal in signals} | {
        "discrepancy_memory": 0.7
    }


def knots(days: int) -> int:
    """The length of x for a grid of these days."""
    return (days + _BEFORE + 6) // 7 + 1


def factor(params: Values, signal: str, days: int) -> Any:
    """exp(sd x) on each day: in JAX for one draw, or in NumPy with one row a draw."""
    x, sd = params[f"{signal}_discrepancy"], params[f"{signal}_discrepancy_sd"][..., None]
    weeks = x[..., :-1, None] * (1 - _RISE) + x[..., 1:, None] * _RISE
    log_factor = sd * weeks.reshape(*x.shape[:-1], -1)[..., _BEFORE : _BEFORE + days]
    return (np if isinstance(x, np.ndarray) else jnp).exp(log_factor.clip(-20, 20))


def extended(x: np.ndarray, memory: np.ndarray, days: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of x, carried on by its own law until they cover these days."""
    columns = list(x.T)
    while len(columns) < knots(days):
        columns.append(memory * columns[-1] + np.sqrt(1 - memory**2) * rng.normal(size=len(x)))
    return np.stack(columns, axis=1)


def coverage(counts: Counts, days: int) -> np.ndarray:
    """Two rows by day: the count spread over its report's days, and the share of a report; 0 where there is none."""
    one_each = Counts(counts.day, counts.days, np.ones(len(counts)))
    return np.nan_to_num([counts.daily(days), one_each.daily(days)])


def _by_knot(daily: Array) -> Array:
    """Sums of days, weighted as `factor` weights the knots."""
    weeks = jnp.pad(daily, (_BEFORE, 7 * (knots(len(daily)) - 1) - _BEFORE - len(daily))).reshape(-1, 7)
    return jnp.pad((weeks * (1 - _RISE)).sum(axis=1), (0, 1)) + jnp.pad((weeks * _RISE).sum(axis=1), (1, 0))


def from_whitened(
    white: Array, mean: Array, covered: Array, sd: Array, memory: Array, dispersion: Array
) -> tuple[Array, Array]:
    """x from coordinates in which it is nearly standard normal given all else; and their log prior density.

    Given the wave's ``mean`` by day and the counts' `coverage`, x is nearly Gaussian with a tridiagonal
    precision. The sampler's coordinates are x whitened by that Gaussian, so it meets neither a funnel in sd
    nor ridges between x and the wave. The Jacobian is included: a poor Gaussian costs speed, not accuracy.
    """
    seen, reports = _by_knot(covered[0]), _by_knot(covered[1])
    fitted = _by_knot(jnp.where(covered[1] > 0, mean, 0.0))
    information = 1 / (2 / (seen + fitted + 1e-9) + 1 / (dispersion * reports + 1e-9))
    score = sd * information * jnp.log((seen + 0.5) / (fitted + 0.5))
    # Neighbouring knots share days, which moves some information off the diagonal.
    shared = information[:-1] * information[1:] / (information[:-1] + information[1:]) / 3
    own = information - jnp.pad(shared, (0, 1)) - jnp.pad(shared, (1, 0))
    inner = np.pad(np.ones(len(white) - 2), 1)
    diagonal = (1 + memory**2 * inner) / (1 - memory**2) + sd**2 * own
    beside = jnp.pad(sd**2 * shared - memory / (1 - memory**2), (0, 1))

    def cholesky(carry: tuple, row: tuple) -> tuple[tuple, tuple]:
        below, solved = carry
        pivot = jnp.sqrt(row[0] - below**2)
        carry = row[1] / pivot, (row[2] - below * solved) / pivot
        return carry, (pivot, *carry)

    def back_substitute(later: Array, row: tuple) -> tuple[Array, Array]:
        value = (row[2] - row[1] * later) / row[0]
        return value, value

    zero = jnp.zeros(())
    pivots, below, solved = jax.lax.scan(cholesky, (zero, zero), (diagonal, beside, score))[1]
    x = jax.lax.scan(back_substitute, zero, (pivots, below, solved + white), reverse=True)[1]
    from jax.scipy.stats import norm  # slow to import, and only a trace needs it

    log_prior = norm.logpdf(x[0]) + norm.logpdf(x[1:], memory * x[:-1], jnp.sqrt(1 - memory**2)).sum()
    return x, log_prior - jnp.log(pivots).sum()
