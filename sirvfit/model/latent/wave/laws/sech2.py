"""The k(tau) for which the incidence is exactly a sech^2 curve: SIRVD24 (45) and (52)."""

from types import MappingProxyType
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.latent.wave.coordinates import ObservableCoordinates
from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.peak import Peak
from sirvfit.model.latent.wave.pool import ScaledRates
from sirvfit.model.parameters import UNIT, Parameter, Priors, Values
from sirvfit.model.priors import Prior
from sirvfit.model.settings import Settings
from sirvfit.model.structure import Structure
from sirvfit.theory import sech2


def _shape(kappa: Any, attack: Any, eta: Any) -> tuple[Array, Array]:
    """tau0 and rho of the wave with this kappa(0) and final size, by fixed-point iteration."""
    slack = (1 - kappa) * (1 - 2 * eta)
    rho = jnp.asarray(20.0)
    for _ in range(3):
        rho = jnp.log(jnp.maximum(attack * slack / (eta * jnp.tanh(rho)) - 1, 3.0)) / 2
    return 2 * jnp.tanh(rho) / slack, rho


class _Coordinates(ObservableCoordinates):
    def peak(self, structure: Structure, params: Values, kappa: Any, b: Any, eta: Any) -> Peak:
        tau0, rho = _shape(kappa, params["attack"], eta)
        return Peak(tau0 * rho, tau0 / np.sqrt(2), eta * jnp.cosh(rho) ** 2)


class Sech2(RateLaw):
    """A symmetric wave of any size."""

    parameters = MappingProxyType(
        {"attack": Parameter(UNIT, "", "share of the susceptibles that the wave infects")}
    )
    example = MappingProxyType({"k": 0.8, "a0": 0.7, "attack": 0.05})
    coordinates = _Coordinates()
    is_exact = True
    models = ("sir", "sird")
    mechanistic = False
    takes_rollout = False

    def priors(self, spec: Settings, constant: Priors, primary: CurveFeatures, n_days: int) -> Priors:
        return constant | {"attack": Prior("logitnormal", median=0.05, sigma=2.0)}

    def closed_form(
        self, structure: Structure, tau: Array, p: Values, pool: ScaledRates
    ) -> tuple[Array, Array]:
        arguments = tau, *_shape(pool.kappa, p["attack"], pool.eta), pool.eta
        return sech2.log_j(*arguments), sech2.log_I(*arguments)

    def log_death_rate(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        return jnp.log(sech2.kappa(tau, *_shape(pool.kappa, p["attack"], pool.eta), pool.eta))
