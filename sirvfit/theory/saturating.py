"""A loss of susceptibles that levels off, at constant k, while few are infected.

The share that has left S follows the saturating curve of INV23 (25), V = V_inf (1 - exp(-u/tau_F)) with
u = max(tau - tau_A, 0), and the wave is the time-dependent solution SIRV24 (22) for that V. Its reproduction
number (1 - V)/k falls from 1/k to (1 - V_inf)/k. With V_inf = 1 and tau_A = 0 it is the wave of `sirvd` with
b = 1/tau_F. With deaths, pass k + q for k. A negative tau_A means that the loss began before the first
infections. As in the other small-J forms, I starts at eta (1 - eta).
"""

import jax.numpy as jnp
from jax import Array

from sirvfit.theory import rollout
from sirvfit.theory._arrays import Real, formula, once_started, positive_part

__all__ = ["R", "b", "control_time", "exposure", "log_I", "log_j"]


@formula
def R(tau: Real, k: Real, V_inf: Real, tau_A: Real, tau_F: Real) -> Array:
    """The reproduction number (1 - V)/k."""
    return (1 - rollout.V(tau, V_inf, tau_A, tau_F)) / k


@formula
def b(tau: Real, V_inf: Real, tau_A: Real, tau_F: Real) -> Array:
    """b = V'/(1 - V), which jumps to V_inf/tau_F at tau_A and then fades."""
    return rollout.V_dot(tau, V_inf, tau_A, tau_F) / (1 - rollout.V(tau, V_inf, tau_A, tau_F))


@formula
def exposure(tau: Real, V_inf: Real, tau_A: Real, tau_F: Real) -> Array:
    """The integral of 1 - V from 0 to tau."""

    def lost(until: Real) -> Array:
        return V_inf * positive_part(until - tau_A) - tau_F * rollout.V(until, V_inf, tau_A, tau_F)

    return tau - lost(tau) + lost(0.0)


@formula
def log_I(tau: Real, k: Real, V_inf: Real, tau_A: Real, tau_F: Real, eta: Real) -> Array:
    """ln I: SIRV24 (22), with the V of INV23 (25)."""
    return once_started(tau, jnp.log(eta * (1 - eta)) + exposure(tau, V_inf, tau_A, tau_F) - k * tau)


@formula
def log_j(tau: Real, k: Real, V_inf: Real, tau_A: Real, tau_F: Real, eta: Real) -> Array:
    """ln of the incidence j = (1 - V) I."""
    return log_I(tau, k, V_inf, tau_A, tau_F, eta) + jnp.log1p(-rollout.V(tau, V_inf, tau_A, tau_F))


@formula
def control_time(k: Real, V_inf: Real, tau_A: Real, tau_F: Real) -> Array:
    """When `R` falls to 1 and I peaks, for k < 1; infinite if V_inf <= 1 - k."""
    ends = V_inf > 1 - k
    return jnp.where(ends, tau_A - tau_F * jnp.log1p(-(1 - k) / jnp.where(ends, V_inf, 1.0)), jnp.inf)
