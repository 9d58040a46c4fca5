"""The latent process with drifting rates.

The default sizes are those that forecast best on half of the European hub's countries.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from sirvfit.compilation import for_draws
from sirvfit.errors import InputError
from sirvfit.model.curve_features import CurveFeatures, peak_of_draws
from sirvfit.model.delays import discretise
from sirvfit.model.latent.protocol import Draws, Generated, Geometry, OptionalParts, Problem, Start
from sirvfit.model.latent.reproduction import reproduction_number
from sirvfit.model.observation import DEATHS, OBSERVATIONS, has_case_fatality, signals_including_deaths
from sirvfit.model.options import DRIFTING
from sirvfit.model.parameters import (
    COMMON,
    DISPERSION,
    EFFICACY,
    POSITIVE,
    UNIT,
    Parameter,
    Priors,
    Values,
    nuisance,
    pool_share,
    share_priors,
)
from sirvfit.model.priors import Prior, quantile, support
from sirvfit.model.reports import Daily
from sirvfit.model.settings import MODELS, Settings
from sirvfit.model.structure import BLOCK, Structure, padded_length

from . import checks, epidemic, grid, hyperparameters, interventions, paths
from .initial_values import initial_values
from .overdispersion import local_overdispersion

_REACH = 2.4  # mean delays, which hold 97% of a gamma delay of shape 3; each further week adds an unknown
_SHORT_GRID = 6 * BLOCK  # holds a forecast's 12 weeks; here every week of padding adds unknowns
_SHOWN = ("k", "q", "b", "growth_rate", "R", "infections", "fatality")

_PARAMETERS = (
    COMMON
    | hyperparameters.PARAMETERS
    | interventions.PARAMETERS
    | {
        "surge_exponent": Parameter(
            (0.0, 2.0), "", "power of the earliest signal to which later ones are proportional"
        ),
    }
)
for _signal in OBSERVATIONS.values():
    _stem = _signal.ratio_path
    _PARAMETERS |= {
        f"{_stem}_step": Parameter(
            POSITIVE, "per week", f"sd of a week's change in the {_stem} ratio's trend", optional=True
        ),
        f"{_stem}_memory": Parameter(UNIT, "", "share of that trend that lasts a week", (0,), optional=True),
        f"{_signal.name}_noise": nuisance("", "sd of the log of a week's reporting, in a typical place", 0),
    }


def _stay(spec: Settings, signal: str) -> float:
    """The mean days in I that come before a signal's own delay: with q, deaths are those who leave I."""
    if signal != DEATHS.name or "d" not in spec.model:
        return 0.0
    return float(quantile(spec.priors["generation_time"], 0.5, POSITIVE))


def _paths(problem: Problem, params: Draws) -> dict[str, np.ndarray]:
    """Return `epidemic.trajectories` by draw and day of the window, with R for the stated generation interval.

    The counts fix the curve, so a draw with a low share of infections counted can outgrow the population. As in a
    saturating wave, such a draw counts as infecting all susceptibles. `checks` warns of it.
    """
    data = problem.data()
    found = for_draws(epidemic.trajectories, problem.structure, dict(params), data)
    log_j, n_days = found.pop("log_j"), problem.series.n_days
    found = {name: x[:, :n_days] for name, x in found.items()}
    found["ever"] = np.minimum(found["ever"], pool_share(params, data)[:, None])
    log_j = log_j[:, : problem.structure.lookback_days + n_days]
    return found | {"R": reproduction_number(problem, params["generation_time"], log_j, found["R"])}


def _shares_as_fitted(problem: Problem, params: Draws) -> dict[str, np.ndarray]:
    """The later signals' shares of infections over the window, and with cases and deaths the case fatality ratio.

    The sampled value of such a share only centres the prior on its drifting ratio, and so says little.
    """
    signals = problem.structure.signals
    if len(signals) < 2:
        return {}
    first = grid.reference(signals)
    ratios = for_draws(epidemic.later_ratios, problem.structure, dict(params), problem.data())
    shares = {OBSERVATIONS[s].share: np.minimum(x * params[first.share], 1) for s, x in ratios.items()}
    return shares | ({"case_fatality": ratios[DEATHS.name]} if has_case_fatality(signals) else {})


@dataclass(frozen=True)
class DriftingProcess(OptionalParts):
    """See `LatentProcess`."""

    kind = DRIFTING
    models = MODELS
    parameters = MappingProxyType(_PARAMETERS)
    one_wave = False
    has_stochastic_rates = True
    tracks_R = True
    mechanistic = False
    takes_rollout = True

    daily_means = staticmethod(epidemic.daily_means)
    curves_to_invert = staticmethod(epidemic.curves_to_invert)
    vectors = staticmethod(grid.vector_sizes)
    candidates = staticmethod(hyperparameters.candidates)
    as_usual = staticmethod(hyperparameters.as_usual)
    step_days = staticmethod(interventions.step_days)
    checks = staticmethod(checks.run)

    def default_priors(self, spec: Settings, features: Mapping[str, CurveFeatures], n_days: int) -> Priors:
        if constant := {"a0", "q"} & spec.priors.keys():
            raise InputError(
                f"{constant.pop()} varies in a drifting model; set generation_time and f instead"
            )
        for name in spec.priors.keys() & self.parameters.keys():
            prior, (low, high) = spec.priors[name], self.parameters[name].domain
            if isinstance(prior, Prior) and not low <= support(prior)[0] < support(prior)[1] <= high:
                raise InputError(
                    f"with drifting rates, the prior for {name} must lie within {low:g} to {high:g}"
                )
        signals = tuple(features)
        first, later = grid.reference(signals), list(grid.ratio_paths(signals).values())
        priors: Priors = {"generation_time": 5.0, **share_priors(signals_including_deaths(signals))}
        priors |= hyperparameters.defaults(spec)
        priors |= dict.fromkeys(interventions.NAMES[: len(spec.intervention or ())], interventions.PRIOR)
        for observation in [DEATHS, *later] if "f" in priors else later:
            priors |= {f"{observation.ratio_path}_step": 0.085, f"{observation.ratio_path}_memory": 0.68}
        priors |= {"surge_exponent": first.surge_exponent, "efficacy": EFFICACY}
        # In the earliest signal, a rough week may as well be the epidemic's own doing.
        priors |= {
            f"{x.name}_noise": 0.06 if x is first else 0.11 for x in grid.weekly_noises(signals).values()
        }
        return priors | {f"{signal}_dispersion": DISPERSION for signal in signals}

    def default_death_delay(self, spec: Settings, known: float | None) -> float:
        return max((DEATHS.delay if known is None else known) - _stay(spec, DEATHS.name), 0.0)

    def with_grid(self, problem: Problem) -> Problem:
        interventions.check(problem)
        spec, n_days = problem.spec, problem.series.n_days
        means = {
            s: spec.delay_to(s).mean + _stay(spec, s)
            for s in signals_including_deaths(problem.structure.signals)
        }
        return problem.with_structure(
            delayed=tuple(signal for signal in problem.structure.signals if means[signal]),
            days=_SHORT_GRID if n_days <= _SHORT_GRID else padded_length(n_days),
            lookback_days=BLOCK * max(math.ceil(_REACH * max(means.values()) / BLOCK - 1e-9), 1),
            steps=padded_length(n_days) // 2,
        )

    def data(self, problem: Problem) -> dict[str, Any]:
        series, structure, spec = problem.completed, problem.structure, problem.spec
        first = series.counts(grid.reference(structure.signals).name)
        level = math.log((first.total + 0.5) / (first.days.sum() + first.censored.days.sum()))
        data: dict[str, Any] = {
            "n_days": series.n_days,
            "typical_level": level,
            **interventions.arrays(problem),
        }
        if "start_step" in structure.names:
            data["starting"] = hyperparameters.starting(problem)
        for signal in structure.delayed:
            data[f"{signal}_delay"] = discretise(
                spec.delay_to(signal), structure.lookback_days, _stay(spec, signal)
            )
        for noisy in grid.weekly_noises(structure.signals).values():
            ratio = local_overdispersion(series.counts(noisy.name), series.n_days, problem.held_out)
            data[f"{noisy.name}_overdispersion"] = np.pad(
                ratio, (0, grid.weeks_of(structure.days) - len(ratio)), "edge"
            )
        return data

    def add_vectors(self, problem: Problem, scalars: Values, data: Values) -> dict[str, Any]:
        from .variables import add_vectors  # PyMC takes seconds to import

        return add_vectors(problem.structure, scalars, data, initial_values(problem))

    def geometry(self, structure: Structure) -> Geometry:
        return Geometry("gaussian", {}, costly=True)

    def initial_values(self, problem: Problem) -> list[Start]:
        return [Start("smoothed counts", initial_values(problem), {})]

    def reported_names(self, structure: Structure) -> list[str]:
        later = grid.ratio_paths(structure.signals).values()
        idle = {
            f"{x.ratio_path}_{y}" for x in OBSERVATIONS.values() if x not in later for y in ("step", "memory")
        }
        idle |= {"start_step"} if later else {"start_step", "surge_exponent"}
        return [x.name for x in structure.forms if x.name not in idle and not x.parameter.nuisance]

    def derive_parameters(self, structure: Structure, params: Values, data: Values) -> dict[str, Any]:
        """The rates are curves, which `trajectories` gives."""
        return {"chi": pool_share(params, data), **params}

    def with_future_steps(self, problem: Problem, params: Draws, rng: np.random.Generator) -> Draws:
        fitted, longer = grid.fitted_sizes(problem.structure, problem.series.n_days), dict(params)
        for name, size in grid.vector_sizes(problem.structure).items():
            steps = rng.normal(size=(len(params[name]), size - fitted[name]))
            longer[name] = np.concatenate([params[name][:, : fitted[name]], steps], axis=1)
        return longer

    def extend(self, problem: Problem, params: Draws, rng: np.random.Generator) -> dict[str, Daily]:
        longer = self.with_future_steps(problem, params, rng)
        return for_draws(epidemic.daily_means_ahead, problem.structure, longer, problem.data())

    def generated_quantities(self, problem: Problem, params: Draws, daily: Mapping[str, Daily]) -> Generated:
        """The rates are those of the last day."""
        last = {name: x[:, -1].copy() for name, x in _paths(problem, params).items()}
        curve = daily[problem.structure.signals[0]].wave[:, : problem.series.n_days]
        day, height, inside = peak_of_draws(curve)
        rates = {name: last[name] for name in ("k", "b", "q") if name in last}
        derived = {
            "peak_day": np.where(inside, day, curve.argmax(axis=1) + 0.5),
            "peak_height": np.where(inside, height, curve.max(axis=1)),
            "growth_rate": last["growth_rate"],
            "R": last["R"],
            "share_infected": last["ever"],
        }
        shares = _shares_as_fitted(problem, params)
        derived |= {"case_fatality": shares.pop("case_fatality")} if "case_fatality" in shares else {}
        derived |= {
            f"cut_{i + 1}": 1 - params[x] for i, x in enumerate(interventions.names(problem.structure))
        }
        parameters = [*rates, *self.reported_names(problem.structure)]
        return Generated(
            rates | shares | derived | {"used": last["used"]},
            parameters,
            list(derived),
            problem.series.n_days - 1,
        )

    def trajectories(self, problem: Problem, params: Draws) -> dict[str, np.ndarray]:
        found = _paths(problem, params)
        return {name: found[name] for name in _SHOWN if name in found}

    def compartments(self, problem: Problem, params: Draws) -> dict[str, np.ndarray]:
        """See `LatentProcess`. V is the share that a vaccine has removed from the susceptibles."""
        found, structure, at_risk = _paths(problem, params), problem.structure, params["susceptible"][:, None]
        # The small-J form leaves the infected among the susceptibles.
        S = found["S"] * (1.0 if structure.solver == "exact" else np.maximum(1 - found["used"], 0.0))
        earlier = np.maximum((problem.spec.immune or 0.0) * at_risk, found["I"][:, :1])
        ever, infected = (np.minimum(x, at_risk) for x in (earlier + found["ever"], found["I"]))
        shares = {"S": S, "I": infected, "R": np.maximum(ever - infected - found["D"], 0)}
        if "efficacy" in structure.names:
            shares["V"] = np.maximum(at_risk - sum(shares.values()) - found["D"], 0.0)
        return shares | ({"D": found["D"]} if structure.has_q else {})

    def simulate(
        self, problem: Problem, params: Draws, rng: np.random.Generator
    ) -> tuple[Draws, dict[str, Any], list[str]]:
        """The paths come from their prior, with their levels held at its centre."""
        structure, scalars = problem.structure, {name: x[0] for name, x in params.items()}
        vectors = {name: rng.normal(size=(1, size)) for name, size in grid.vector_sizes(structure).items()}
        for name, walk in paths.walks(structure, scalars, problem.data()).items():
            vectors[name] = np.asarray(walk._replace(sd=1e-9).draw(vectors[name], np.zeros(1)))[None]
        found = {name: x[0] for name, x in _paths(problem, {**params, **vectors}).items()}
        landmarks = {
            "outburst": bool(found["growth_rate"][0] > 0),
            "peak_day": found["infections"].argmax() + 0.5,
            "peak_infections": found["infections"].max(),
            "final_size": found["ever"][-1],
        }
        notes = [
            "the growth rate is one random walk, which --seed changes; the landmarks are those of the window"
        ]
        if structure.solver != "exact" and found["used"][-1] > 1:
            notes.append("this walk infects more people than there are; use --solver exact")
        return {**params, **vectors}, landmarks, notes
