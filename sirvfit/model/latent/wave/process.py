"""The latent process of one wave under a rate law."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirvfit.compilation import for_draws
from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.delays import discretise
from sirvfit.model.latent.protocol import Draws, Generated, Geometry, OptionalParts, Problem, Start
from sirvfit.model.latent.wave import checks, curves, generated_quantities, reduced_time, simulation, validity
from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.pool import PARAMETERS, wave_names
from sirvfit.model.observation import signals_including_deaths
from sirvfit.model.options import WAVE
from sirvfit.model.parameters import DISPERSION, EFFICACY, Parameter, Priors, Values, share_priors
from sirvfit.model.priors import Prior, quantile
from sirvfit.model.reports import Daily
from sirvfit.model.settings import Settings
from sirvfit.model.structure import BLOCK, Structure, padded_length

_IMPLIED = ("R0", "R0_sir", "generation_time")  # reported among the derived quantities
_DELAY_MASS = 0.9999  # that the lookback covers


@dataclass(frozen=True)
class WaveProcess(OptionalParts):
    """See `LatentProcess`."""

    law: RateLaw

    kind = WAVE
    has_stochastic_rates = False
    models = property(lambda self: self.law.models)
    one_wave = property(lambda self: self.law.one_wave)
    mechanistic = property(lambda self: self.law.mechanistic)
    takes_rollout = property(lambda self: self.law.takes_rollout)
    tracks_R = property(lambda self: self.law.tracks_R)

    derive_parameters = staticmethod(curves.derive_parameters)
    daily_means = staticmethod(curves.daily_means)
    solver_error = staticmethod(generated_quantities.solver_error)
    compartments = staticmethod(generated_quantities.compartments)
    trajectories = staticmethod(generated_quantities.trajectories)
    reduced_curves = staticmethod(reduced_time.reduced_curves)
    exact_twin = staticmethod(validity.exact_twin)
    fault_in_priors = staticmethod(validity.fault_in_priors)
    fault_at_mode = staticmethod(validity.fault_at_mode)
    checks = staticmethod(checks.run)
    example = staticmethod(simulation.example)
    simulate = staticmethod(simulation.simulate)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return {**PARAMETERS, **self.law.parameters}

    def default_priors(self, spec: Settings, features: Mapping[str, CurveFeatures], n_days: int) -> Priors:
        """Times, periods and background levels take their scale from the data."""
        primary = next(iter(features.values()))
        priors: Priors = {"kappa": Prior("beta", alpha=1, beta=1)}
        if "v" in spec.model:
            # A prior on b itself would pair most values of k with a wave far too small or too large.
            priors["gain"] = Prior("lognormal", median=8, sigma=0.8)
        priors["a0"] = Prior("lognormal", median=0.7, sigma=1.3)
        priors["t0"] = Prior(
            "normal", mean=primary.peak_day - 4 * primary.width, sd=max(60, 5 * primary.width)
        )
        priors |= share_priors(signals_including_deaths(tuple(features))) | {"efficacy": EFFICACY}
        priors = self.law.priors(spec, priors, primary, n_days)
        for signal, curve in features.items():
            priors[f"{signal}_dispersion"] = DISPERSION
            if spec.background:
                for part, mean in self.law.background(curve).items():
                    priors[f"{signal}_{part}"] = Prior("exponential", mean=mean)
        if spec.background:
            priors["tail_days"] = Prior("lognormal", median=20, sigma=0.3)
        return priors

    def default_death_delay(self, spec: Settings, known: float | None) -> float:
        if self.law.death_delay is not None:
            return self.law.death_delay if known is None else known
        if "d" not in spec.model:
            return 10.0 if known is None else known
        return max((known or 0.0) - float(quantile(spec.priors.get("generation_time", 0.0), 0.5)), 0.0)

    def admits(self, values: Values) -> Any:
        return self.law.admits(values)

    def with_grid(self, problem: Problem) -> Problem:
        structure = problem.structure
        delays = {
            s: delay
            for s in signals_including_deaths(structure.signals)
            if (delay := problem.spec.delay_to(s)).mean
        }
        reach = max((delay.quantile(_DELAY_MASS) for delay in delays.values()), default=0)
        closed_form = structure.solver == "analytic" and not structure.rollout
        days = padded_length(problem.series.n_days, closed_form=closed_form)
        lookback = BLOCK * math.ceil(reach / BLOCK)
        return problem.with_structure(
            delayed=tuple(delays),
            days=days,
            lookback_days=lookback,
            steps=max(days // 2, self.law.min_steps * (not structure.rollout)),
        )

    def data(self, problem: Problem) -> dict[str, Any]:
        delayed, lookback = problem.structure.delayed, problem.structure.lookback_days
        primary = problem.primary_features  # these place the coordinates, and nothing else
        return {
            "primary_total": primary.total,
            "primary_peak": primary.peak_day - problem.primary_delay,
            "primary_width": primary.width,
            **{f"{signal}_delay": discretise(problem.spec.delay_to(signal), lookback) for signal in delayed},
        }

    def bundles(self, structure: Structure) -> dict[str, tuple[str, ...]]:
        return {"wave": names} if (names := wave_names(structure)) else {}

    def add_bundles(self, problem: Problem, data: Values) -> dict[str, Any]:
        from sirvfit.model.latent.wave.variables import add_wave  # PyMC takes seconds to import

        if not wave_names(problem.structure):
            return {}
        return add_wave(self, problem.structure, data, self.initial_values(problem)[0].values)

    def geometry(self, structure: Structure) -> Geometry:
        names, roles = wave_names(structure), self.law.coordinates.roles(structure).single
        return Geometry(
            # The observable coordinates know nothing of observed vaccination, which leaves their ridges curved.
            "curved" if structure.rollout else "observable",
            {role: ("wave", names.index(name)) for role, name in roles.items()},
            costly=curves.is_integrated(structure),
            depletes=structure.solver == "exact" and not structure.rollout,
        )

    def initial_values(self, problem: Problem) -> list[Start]:
        return self.law.initial_values(problem)

    def reported_names(self, structure: Structure) -> list[str]:
        absent = {"gain", "kappa", *self.law.unreported} | {
            x.name for x in structure.forms if x.parameter.nuisance
        }
        absent |= set() if structure.has_q else {"q"}
        absent |= set() if structure.has_toll else {"f"}
        absent |= set() if structure.has_b or "b" in structure.names else {"b"}
        absent |= set() if "susceptible" in wave_names(structure) else {"susceptible"}
        ordered = dict.fromkeys(
            ["k", "b", "q", "a0", "t0", "f", *structure.names, *self.law.parameters, *_IMPLIED]
        )
        return [name for name in ordered if name not in absent]

    def extend(self, problem: Problem, params: Draws, rng: np.random.Generator) -> dict[str, Daily]:
        return for_draws(curves.daily_means, problem.structure, dict(params), problem.data())

    def generated_quantities(self, problem: Problem, params: Draws, daily: Mapping[str, Daily]) -> Generated:
        draws, growth_day = generated_quantities.derived(problem, params, daily)
        parameters = [name for name in self.reported_names(problem.structure) if name not in _IMPLIED]
        return Generated(draws, parameters, [*draws, *_IMPLIED], growth_day)
