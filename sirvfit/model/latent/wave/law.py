"""What a rate law says. The base class is the law of constant rates; another overrides what differs."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import jax.numpy as jnp
from jax import Array

from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.latent.protocol import Problem, Start
from sirvfit.model.latent.wave.coordinates import Coordinates, ObservableCoordinates
from sirvfit.model.latent.wave.initial_values import matched_starts
from sirvfit.model.latent.wave.pool import Pool
from sirvfit.model.parameters import Parameter, Priors, Values
from sirvfit.model.settings import MODELS, Settings
from sirvfit.model.structure import Structure
from sirvfit.theory import sir, sirvd


class RateLaw:
    """How k, b and q vary in one wave.

    In the JAX methods, ``tau`` is the pool's reduced time since t0, and ``p`` holds the derived parameters.

    Attributes
    ----------
    parameters : mapping
        Its own quantities, beside k, b, q, a0 and t0.
    example : mapping
        Values that make a modest wave, for `simulate`.
    coordinates : Coordinates
        In which its wave is sampled.
    is_exact : bool
        Whether its closed form solves the full equations.
    models, one_wave, mechanistic, takes_rollout
        As for `LatentProcess`.
    """

    parameters: Mapping[str, Parameter] = MappingProxyType({})
    example: Mapping[str, float] = MappingProxyType({})
    coordinates: Coordinates = ObservableCoordinates()
    is_exact = False
    models: tuple[str, ...] = MODELS
    one_wave = True
    mechanistic = True
    takes_rollout = True

    def priors(self, spec: Settings, constant: Priors, primary: CurveFeatures, n_days: int) -> Priors:
        """Its default priors, given those for ``constant`` rates."""
        return constant

    def initial_values(self, problem: Problem) -> list[Start]:
        """Starts for the search, best first."""
        return matched_starts(problem)

    def closed_form(self, structure: Structure, tau: Array, p: Values, pool: Pool) -> tuple[Array, Array]:
        """ln j and ln I from the papers."""
        if structure.has_b:
            return sirvd.log_j(tau, pool.kappa, pool.b, pool.eta), sirvd.log_I(
                tau, pool.kappa, pool.b, pool.eta
            )
        return sir.log_j(tau, pool.kappa, pool.eta), sir.log_I(tau, pool.kappa, pool.eta)

    def removal_integral(self, tau: Array, p: Values, pool: Pool) -> Array:
        """K, the integral of k + q, for the exact solver."""
        return pool.kappa * tau

    def loss_integral(self, tau: Array, p: Values, pool: Pool) -> Array:
        """B, the integral of b, for the exact solver."""
        return pool.b * tau

    def onset(self, p: Values) -> Any:
        """The day on which b sets in, where the solver needs a node; None if it is there from t0."""
        return None

    def log_death_rate(self, tau: Array, p: Values, pool: Pool) -> Array:
        """ln(q(tau)/f), for the models with q."""
        return jnp.log(pool.kappa)
