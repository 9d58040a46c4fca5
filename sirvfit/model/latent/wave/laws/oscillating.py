"""A k that swings about its mean, with a b that sets in on day t_v, as in SIRV24."""

from types import MappingProxyType

import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.errors import InputError
from sirvfit.model.curve_features import CurveFeatures, smoothed
from sirvfit.model.latent.protocol import Problem, Start
from sirvfit.model.latent.wave.coordinates import Coordinates
from sirvfit.model.latent.wave.initial_values import allowed
from sirvfit.model.latent.wave.laws.delayed import Delayed
from sirvfit.model.latent.wave.pool import ScaledRates
from sirvfit.model.parameters import POSITIVE, Parameter, Priors, Values
from sirvfit.model.priors import Prior, quantile
from sirvfit.model.settings import Settings
from sirvfit.model.structure import Structure
from sirvfit.theory import oscillating


def _swing(p: Values, pool: ScaledRates) -> tuple[Array, Array]:
    """The amplitude and the angular frequency in the pool's units."""
    return p["amplitude"] / p["chi"], 2 * jnp.pi / (p["period"] * pool.a0)


def _strongest_cycle(problem: Problem) -> tuple[float, float, float]:
    """Period, amplitude and day of a crest, by least squares on the log counts beside a parabola."""
    n_days, counts = problem.series.n_days, problem.series.counts(problem.structure.signals[0])
    log_counts = np.log(smoothed(counts, n_days, sigma=1.5) + 0.5)
    t = np.arange(n_days) + 0.5
    periods = np.unique(quantile(problem.spec.priors["period"], np.linspace(0.002, 0.998, 400)))
    trend = [t**0, t / n_days, (t / n_days) ** 2]
    designs = [np.stack([np.cos(2 * np.pi * t / T), np.sin(2 * np.pi * t / T), *trend], 1) for T in periods]
    fits = [np.linalg.lstsq(design, log_counts)[0] for design in designs]
    best = int(np.argmin([np.sum((x @ c - log_counts) ** 2) for x, c in zip(designs, fits, strict=True)]))
    period, (cosine, sine, *_) = periods[best], fits[best]
    return period, np.hypot(cosine, sine), np.arctan2(sine, cosine) * period / (2 * np.pi)


class Oscillating(Delayed):
    """Several waves, from k(tau) = k + amplitude sin(omega tau)."""

    parameters = MappingProxyType(
        {
            **Delayed.parameters,
            "amplitude": Parameter((-1.0, 1.0), "", "amplitude of k's oscillation", (1,)),
            "period": Parameter(POSITIVE, "days", "period of k's oscillation"),
        }
    )
    example = MappingProxyType(
        {"k": 1.0, "b": 0.01, "a0": 0.5, "t_v": 120.0, "amplitude": -0.8, "period": 60.0}
    )
    coordinates = Coordinates()
    models = ("sirv",)  # type: ignore[assignment]
    one_wave = False

    def priors(self, spec: Settings, constant: Priors, primary: CurveFeatures, n_days: int) -> Priors:
        if "gain" in spec.priors:
            raise InputError("oscillating rates take a prior on b, not on gain")
        return {name: prior for name, prior in constant.items() if name not in ("kappa", "gain")} | {
            "k": 1.0,
            "b": Prior("lognormal", median=0.01, sigma=1.5),
            "t0": Prior("normal", mean=0, sd=n_days / 4),
            "t_v": Prior("normal", mean=n_days, sd=n_days / 3),
            "amplitude": Prior("uniform", lower=-1, upper=1),
            "period": Prior("lognormal", median=n_days / 3, sigma=0.7),
        }

    def initial_values(self, problem: Problem) -> list[Start]:
        """Starts in phase with the strongest cycle of the log counts."""
        period, size, crest = _strongest_cycle(problem)
        centres = {name: problem.centre(name) for name in problem.structure.names}
        pace = size * 2 * np.pi / period
        a0, starts = max(centres.get("a0", 1.0), 1.5 * pace), []
        for half_turns in range(-3, 3):
            t0 = crest - problem.primary_delay + half_turns * period / 2
            for share in (0.5, 0.85):
                found = {"period": period, "amplitude": (-1) ** half_turns * pace / a0, "t0": t0, "a0": a0}
                found["t_v"] = share * problem.series.n_days
                starts.append(Start("moments", allowed(problem, centres | found), {}))
        return starts

    def closed_form(
        self, structure: Structure, tau: Array, p: Values, pool: ScaledRates
    ) -> tuple[Array, Array]:
        arguments = tau, *_swing(p, pool), pool.b, self.reduced_onset(p, pool), pool.eta
        shift = (1 - pool.kappa) * tau  # the paper's k swings about 1
        return oscillating.log_j(*arguments) + shift, oscillating.log_I(*arguments) + shift

    def removal_integral(self, tau: Array, p: Values, pool: ScaledRates) -> Array:
        amplitude, omega = _swing(p, pool)
        return pool.kappa * tau + amplitude * (1 - jnp.cos(omega * tau)) / omega
