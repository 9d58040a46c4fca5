"""The full SIRVD equations, solved by fixed-step Runge-Kutta in logs.

With B and K the integrals of b and of k + q over tau, the unknowns are u = ln S + B and
y = ln I + K, which obey u' = -I and y' = S. The rates so enter exactly, however they vary, and a
tail of 1e-30 has the same relative accuracy as the peak.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

__all__ = ["Solution", "integrate", "solve"]

Rate = ArrayLike | Callable[[Array], Array]


class Solution(NamedTuple):
    """Logs of S, I and j = SI, and an estimate of the largest relative error of j."""

    log_S: Array
    log_I: Array
    log_j: Array
    error: Array


def integrate(
    tau: Array,
    nodes: Array,
    K: Callable[[Array], Array],
    B: Callable[[Array], Array],
    eta: ArrayLike,
    *,
    contact: ArrayLike = 1.0,
    depletion: bool = True,
    known: Callable[[Array], tuple[Array, Array]] | None = None,
) -> tuple[Array, Array]:
    """ln S and ln I at ``tau``, by one classical Runge-Kutta step between each pair of nodes.

    Parameters
    ----------
    tau
        Times within the range of the nodes; values between nodes are cubic Hermite interpolants.
    nodes
        Times that start at 0 and never fall. Put one wherever a rate jumps.
    K, B
        The integrals of k + q and of b from 0, as functions of an array of times.
    eta
        The infected fraction at time 0.
    contact
        A factor on the infection rate, one number or one a step.
    depletion
        False drops the term -SI of S', which leaves the small-J approximation of Schlickeiser
        and Kröger, SIRV24 (22), for any rates.
    known
        The integral from 0 of a function near S, and that function. The steps then follow only the
        difference between the two, so they can be long where it changes fast.
    """
    step = jnp.diff(nodes)
    reach = step * contact
    drain = -1.0 if depletion else 0.0

    def losses(times: Array) -> Array:
        return jnp.stack([B(times), K(times) - known(times)[0] if known else K(times)], axis=-1)

    def by_stage(values: Array) -> Array:
        """Arrange values at `times` by step: those at its start, its middle and its end."""
        return jnp.stack([values[: len(step)], values[len(nodes) :], values[1 : len(nodes)]], axis=1)

    times = jnp.concatenate([nodes, nodes[:-1] + step / 2])
    lost = losses(times)
    # What is known of each step's rise in ln I, at the pace of its start, its middle and its end.
    expected = None
    if known:
        rises = step[:, None] * by_stage(known(times)[1])
        expected = jnp.stack([jnp.zeros_like(rises), rises], axis=-1)

    def advance(state: Array, inputs: tuple[Array, Array, Array | None]) -> tuple[Array, Array]:
        length, lost, spared = inputs

        def slope(at: Array, stage: int) -> Array:
            # The cap only binds in a step that is far too long, where it keeps values finite.
            S, I = jnp.exp(jnp.minimum(at - lost[stage], 30.0))
            rise = length * jnp.stack([drain * I, S])
            return rise if spared is None else rise - spared[stage]

        first = slope(state, 0)
        second = slope(state + first / 2, 1)
        third = slope(state + second / 2, 1)
        new = state + (first + 2 * second + 2 * third + slope(state + third, 2)) / 6
        return new, new

    start = jnp.stack([jnp.log1p(jnp.negative(eta)), jnp.log(eta)])
    _, later = jax.lax.scan(advance, start, (reach, by_stage(lost), expected))
    states = jnp.concatenate([start[None], later])
    S, I = jnp.exp(jnp.minimum(states - lost[: len(nodes)], 30.0)).T
    slopes = jnp.stack([drain * I, S], axis=-1)

    # Each row is one step: its start, its length, and the four coefficients of each cubic.
    rise, early, late = jnp.diff(states, axis=0), reach[:, None] * slopes[:-1], reach[:, None] * slopes[1:]
    if expected is not None:
        early, late = early - expected[:, 0], late - expected[:, 2]
    cubics = [states[:-1], early, 3 * rise - 2 * early - late, early + late - 2 * rise]
    table = jnp.concatenate([nodes[:-1, None], jnp.where(step > 0, step, 1.0)[:, None], *cubics], axis=1)
    index = jnp.searchsorted(nodes[1:-1], tau, side="right", method="scan_unrolled")
    row = table[index]
    x = ((tau - row[..., 0]) / row[..., 1])[..., None]
    value = row[..., 2:4] + x * (row[..., 4:6] + x * (row[..., 6:8] + x * row[..., 8:10]))
    log_S, log_I = jnp.moveaxis(value - losses(tau), -1, 0)
    return log_S, log_I


def _integral(rate: Rate, nodes: Array) -> Callable[[Array], Array]:
    """The integral of a rate from 0, by Simpson's rule on the steps between the nodes."""
    if not callable(rate):
        return lambda tau: jnp.multiply(rate, tau)

    def simpson(low: Array, high: Array) -> Array:
        return (high - low) * (rate(low) + 4 * rate((low + high) / 2) + rate(high)) / 6

    totals = jnp.concatenate([jnp.zeros(1), jnp.cumsum(simpson(nodes[:-1], nodes[1:]))])

    def integral(tau: Array) -> Array:
        index = jnp.searchsorted(nodes[1:-1], tau, side="right")
        return totals[index] + simpson(nodes[index], tau)

    return integral


def solve(tau: ArrayLike, k: Rate, b: Rate, eta: ArrayLike, q: Rate = 0.0, *, steps: int = 512) -> Solution:
    """Solve S' = -SI - bS, I' = SI - (k + q) I from S = 1 - eta, I = eta.

    Parameters
    ----------
    tau
        Reduced times, none negative.
    k, b, q
        Numbers, or smooth functions of an array of reduced times.
    eta
        The infected fraction at tau = 0.
    steps
        Equal steps from 0 to the largest tau.

    Returns
    -------
    Solution
        Its ``error`` is the largest change of ln j when the steps are made twice as long, which
        overstates the true error about fifteenfold. Raise ``steps`` if it is too large.
    """
    times = jnp.asarray(tau, dtype=float)

    def run(count: int) -> tuple[Array, Array]:
        nodes = jnp.linspace(0.0, jnp.max(times), count + 1)
        recovered, dead = _integral(k, nodes), _integral(q, nodes)
        return integrate(times, nodes, lambda at: recovered(at) + dead(at), _integral(b, nodes), eta)

    log_S, log_I = run(steps)
    log_j = log_S + log_I
    return Solution(log_S, log_I, log_j, jnp.max(jnp.abs(sum(run(max(steps // 2, 1))) - log_j)))
