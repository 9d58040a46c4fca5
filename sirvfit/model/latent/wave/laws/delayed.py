"""A constant b that sets in on day t_v: SIRV24 (59-68)."""

from types import MappingProxyType
from typing import Any

import jax.numpy as jnp
from jax import Array

from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.latent.protocol import Problem, Start
from sirvfit.model.latent.wave.coordinates import ObservableCoordinates, Roles
from sirvfit.model.latent.wave.initial_values import matched_starts
from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.pool import ScaledRates
from sirvfit.model.parameters import REAL, Parameter, Priors, Values
from sirvfit.model.priors import Prior
from sirvfit.model.settings import Settings
from sirvfit.model.structure import Structure
from sirvfit.theory import delayed


class _Coordinates(ObservableCoordinates):
    """The time of growth before b sets in decides the height, and t_v the peak."""

    def roles(self, structure: Structure) -> Roles:
        usual = super().roles(structure)
        return usual._replace(peak=None, height=usual.peak, ratios=())

    def depletes(self, structure: Structure) -> bool:
        return False

    def by_size(self, structure: Structure) -> bool:
        return False

    def decode_height(
        self, structure: Structure, excess: Array, p: Values, pool: ScaledRates
    ) -> tuple[Any, Any]:
        growth = pool.a0 * (1 - pool.kappa)
        return p["t_v"] - (excess - self.log_share(structure, p, pool)) / growth, -jnp.log(growth)

    def encode_height(self, structure: Structure, p: Values, pool: ScaledRates) -> Array:
        return self.log_share(structure, p, pool) + (p["t_v"] - p["t0"]) * pool.a0 * (1 - pool.kappa)


class Delayed(RateLaw):
    """Free growth until t_v, and constant rates afterwards."""

    parameters = MappingProxyType({"t_v": Parameter(REAL, "day", "time at which b sets in")})
    example = MappingProxyType({"k": 0.7, "b": 0.03, "a0": 0.5, "t_v": 45.0})
    coordinates: Any = _Coordinates()
    models = ("sirv", "sirvd")
    takes_rollout = False

    def priors(self, spec: Settings, constant: Priors, primary: CurveFeatures, n_days: int) -> Priors:
        return constant | {
            "t_v": Prior("normal", mean=primary.peak_day - 1.5 * primary.width, sd=2 * primary.width),
            "gain": Prior("lognormal", median=2, sigma=1.0),
        }

    def initial_values(self, problem: Problem) -> list[Start]:
        def grown_before_onset(p: dict[str, float]) -> dict[str, float]:
            growth = (1 / p["kappa"] - 1) / p["generation_time"]
            return p | {"gain": 2.0, "b": p["b"] * p["gain"] / 2, "t0": p["t_v"] - p["gain"] / growth}

        return matched_starts(problem, grown_before_onset)

    def onset(self, p: Values) -> Any:
        return p["t_v"]

    def reduced_onset(self, p: Values, pool: ScaledRates) -> Array:
        """tau_v."""
        return jnp.maximum(pool.a0 * (p["t_v"] - p["t0"]), 0.0)

    def closed_form(
        self, structure: Structure, tau: Array, p: Values, pool: ScaledRates
    ) -> tuple[Array, Array]:
        arguments = tau, pool.kappa, pool.b, self.reduced_onset(p, pool), pool.eta
        return delayed.log_j(*arguments), delayed.log_I(*arguments)

    def loss_integral(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        return pool.b * jnp.maximum(tau - self.reduced_onset(p, pool), 0.0)
