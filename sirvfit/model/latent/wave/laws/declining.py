"""A death rate that fades, q = q0 - q1 (1 - exp(-G tau)), as in SIRVD24."""

from types import MappingProxyType

import jax.numpy as jnp
from jax import Array

from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.latent.wave.coordinates import ObservableCoordinates
from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.pool import ScaledRates
from sirvfit.model.parameters import POSITIVE, UNIT, Parameter, Priors, Values
from sirvfit.model.priors import Prior
from sirvfit.model.settings import Settings
from sirvfit.model.structure import Structure
from sirvfit.theory import declining
from sirvfit.theory.special import decay_integral


def _log_death_rate(tau: Array, p: Values, pool: ScaledRates) -> Array:
    return jnp.log(pool.kappa * declining.q(tau, 1.0, p["q_drop"], p["G"] / p["chi"]))


class _Coordinates(ObservableCoordinates):
    def log_death_rate(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        return _log_death_rate(tau, p, pool)


class Declining(RateLaw):
    """Constant k and b, with a q that loses the share ``q_drop``."""

    parameters = MappingProxyType(
        {
            "q_drop": Parameter(UNIT, "", "share of q that fades, q1/q0", (0, 1)),
            "G": Parameter(POSITIVE, "", "rate of that fading over infection rate"),
        }
    )
    example = MappingProxyType({"q_drop": 0.5, "G": 0.03})
    coordinates = _Coordinates()
    models = ("sirvd",)

    def priors(self, spec: Settings, constant: Priors, primary: CurveFeatures, n_days: int) -> Priors:
        fading = {
            "q_drop": Prior("beta", alpha=1.5, beta=1.5),
            "G": Prior("lognormal", median=0.03, sigma=1.0),
        }
        return {**constant, **fading}

    def closed_form(
        self, structure: Structure, tau: Array, p: Values, pool: ScaledRates
    ) -> tuple[Array, Array]:
        q0 = p["q"] / p["chi"]
        arguments = tau, pool.kappa - q0, pool.b, q0, q0 * p["q_drop"], p["G"] / p["chi"], pool.eta
        return declining.log_j(*arguments), declining.log_I(*arguments)

    def removal_integral(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        return pool.kappa * tau - p["q"] * p["q_drop"] / p["chi"] * (
            tau - decay_integral(p["G"] / p["chi"], tau)
        )

    def log_death_rate(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        return _log_death_rate(tau, p, pool)
