"""A `LatentProcess`, and the `Problem` that sets one to work on a series."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special

from sirvfit.data import Series
from sirvfit.model import vaccination
from sirvfit.model.curve_features import CurveFeatures
from sirvfit.model.discrepancy import coverage
from sirvfit.model.generation import GenerationInterval
from sirvfit.model.likelihood.fast import chebyshev_weights
from sirvfit.model.options import ModelKind
from sirvfit.model.parameters import Parameter, Priors, Values
from sirvfit.model.priors import Prior, quantile
from sirvfit.model.reports import Daily, report_of_day, reports_on
from sirvfit.model.settings import Settings
from sirvfit.model.structure import BLOCK, Structure
from sirvfit.model.truncation.choice import completed
from sirvfit.records import Estimate, Findings, StartReport

Draws = Mapping[str, np.ndarray]  # by name, one row a draw
Candidates = Mapping[str, Mapping[float, float]]  # by name, some values with the prior probability of each


class Start(NamedTuple):
    """Where a search for the mode begins: values by name, and the observables that replace theirs."""

    origin: str
    values: Mapping[str, Any]
    observables: Mapping[str, float]


class Geometry(NamedTuple):
    """What a sampler can expect of the posterior.

    ``observables`` gives the variable and element that holds each of the wave's observable coordinates.
    A ``costly`` density is worth optimising, and a wave that ``depletes`` has a wall at its largest size.
    """

    kind: Literal["observable", "curved", "gaussian"]
    observables: Mapping[str, tuple[str, int]]
    costly: bool
    depletes: bool = False


class Generated(NamedTuple):
    """Generated quantities by draw, and the names that a fit reports as parameters and as derived."""

    draws: dict[str, np.ndarray]
    parameters: list[str]
    derived: list[str]
    growth_day: int  # the day for which the growth rate is stated


class ModeSummary(NamedTuple):
    """A mode of the posterior: the start that led to it, its Laplace log mass, and the scalars there."""

    origin: str
    log_mass: float
    values: dict[str, float]
    is_maximum: bool


# Moves a posterior's best mode to a related problem, and also searches that one from the starts.
ModeUnder = Callable[["Problem", Sequence[Start]], ModeSummary | None]


class Evidence(NamedTuple):
    """What checks may look at."""

    draws: Draws
    rows: Mapping[str, Estimate]
    bands: pd.DataFrame
    modes: Sequence[ModeSummary]
    mode_under: ModeUnder
    solver_error: float | None


class ModelParts(Protocol):
    """What `make_problem`, the ``pm.Model`` and the sampler need of a process.

    A method that takes a `Structure`, params and data is pure JAX, for one draw.
    """

    def default_priors(self, spec: Settings, features: Mapping[str, CurveFeatures], n_days: int) -> Priors:
        """A prior or number for each scalar. ``features`` holds the fitted signals, the primary one first."""

    def default_death_delay(self, spec: Settings, known: float | None) -> float:
        """The mean delay that it adds to its curve of deaths. ``known`` is a preset's mean days from infection."""

    def with_grid(self, problem: "Problem") -> "Problem":
        """The problem with its padded length, lookback and delayed signals set."""

    def data(self, problem: "Problem") -> dict[str, Any]:
        """The arrays that it needs beside those of every problem."""

    def derive_parameters(self, structure: Structure, params: Values, data: Values) -> dict[str, Any]:
        """The params, with the scalars that follow from them."""

    def daily_means(self, structure: Structure, params: Values, data: Values) -> dict[str, Daily]:
        """Each fitted signal's expected counts on the structure's days."""

    def geometry(self, structure: Structure) -> Geometry:
        """How its posterior is best sampled."""

    def initial_values(self, problem: "Problem") -> list[Start]:
        """Starts for the search, best first."""


class ReducedCurves(NamedTuple):
    """Reduced times, and curves by solver, name, draw and time."""

    tau: np.ndarray
    curves: dict[str, dict[str, np.ndarray]]


class ResultParts(Protocol):
    """What a fit, a forecast and a simulation need of a process, once there are draws."""

    def extend(self, problem: "Problem", params: Draws, rng: np.random.Generator) -> dict[str, Daily]:
        """`daily_means` by draw on a grid that reaches past the data, each draw with a future of its own."""

    def reported_names(self, structure: Structure) -> list[str]:
        """The scalars of `derive_parameters` that a fit reports, in order."""

    def generated_quantities(
        self, problem: "Problem", params: Draws, daily: Mapping[str, Daily]
    ) -> Generated:
        """The peak, the growth rate and the totals of each draw."""

    def trajectories(self, problem: "Problem", params: Draws) -> dict[str, np.ndarray]:
        """Rates that vary, by draw and day of the window."""

    def compartments(self, problem: "Problem", params: Draws) -> dict[str, np.ndarray]:
        """The shares S, I, R, V and D of the population, by draw and day of the window."""

    def checks(self, problem: "Problem", evidence: Evidence) -> tuple[StartReport, Findings]:
        """Where the search for the mode began, and what a user must be told about the fit."""

    def simulate(
        self, problem: "Problem", params: Draws, rng: np.random.Generator
    ) -> tuple[Draws, dict[str, Any], list[str]]:
        """For one draw of the scalars: that draw with its vectors, the epidemic's landmarks, and notes."""


class OptionalParts(Protocol):
    """What a process may lack. It inherits these methods, which say that it has no such part."""

    def admits(self, values: Values) -> Any:
        """Whether the results of `derive_parameters` are possible."""
        return True

    def candidates(self, spec: Settings) -> Candidates:
        """The fixed numbers that the user has not stated, and that a fit estimates before it samples."""
        return {}

    def as_usual(self, problem: "Problem") -> "Problem":
        """The problem with its `candidates` left at the values that suit most series."""
        return problem

    def step_days(self, problem: "Problem") -> dict[str, int]:
        """By its parameter, the day of the window on which each intervention multiplies transmission."""
        return {}

    def vectors(self, structure: Structure) -> dict[str, int]:
        """The length of each of its latent vectors."""
        return {}

    def bundles(self, structure: Structure) -> dict[str, tuple[str, ...]]:
        """Each random variable that holds several scalars, with their names."""
        return {}

    def add_bundles(self, problem: "Problem", data: Values) -> dict[str, Any]:
        """Add its bundles to the ``pm.Model`` in context, and return their scalars by name."""
        return {}

    def add_vectors(self, problem: "Problem", scalars: Values, data: Values) -> dict[str, Any]:
        """Add its vectors to the ``pm.Model`` in context, and return them by name."""
        return {}

    def solver_error(self, problem: "Problem", params: Draws) -> float | None:
        """The largest relative error of the incidence, or None if the curves take no steps."""
        return None

    def exact_twin(self, problem: "Problem") -> "Problem | None":
        """The problem under the exact solver, if its checks compare the two."""
        return None

    def fault_in_priors(self, problem: "Problem") -> str | None:
        """Why its closed form will fail the check against `exact_twin`, if the priors and the counts show that."""
        return None

    def fault_at_mode(
        self, problem: "Problem", draws: Draws, mode: ModeSummary, mode_under: ModeUnder
    ) -> str | None:
        """Why its closed form will fail the check against `exact_twin`, if draws around the mode show that."""
        return None

    def with_future_steps(self, problem: "Problem", params: Draws, rng: np.random.Generator) -> Draws:
        """The draws, with random steps in any paths from the end of the data to the end of the problem's grid."""
        return params

    def curves_to_invert(
        self, structure: Structure, params: Values, data: Values
    ) -> tuple[Any, dict[str, Daily]]:
        """One draw's primary signal by the day of infection, from ``-lookback_days`` on, and its `daily_means`.

        A replay needs them. A process whose rates are not stochastic runs its own equations instead.
        """
        raise TypeError(f"{structure.rates} rates have no curve to invert")

    def reduced_curves(self, problem: "Problem", params: Draws, last_tau: float) -> ReducedCurves:
        """The papers' j, J, d and D under both solvers. A process whose rates are stochastic has none."""
        raise TypeError(f"{problem.structure.rates} rates have no reduced time")

    def example(self, spec: Settings) -> dict[str, float]:
        """Values for `simulate`, where the default priors' medians make no good epidemic."""
        return {}


class LatentProcess(ModelParts, ResultParts, OptionalParts, Protocol):
    """The unobserved epidemic, with all that depends on how its rates vary.

    A process is hashable, so that its methods key their compiled programs.
    """

    @property
    def kind(self) -> ModelKind:
        """The declaration of the options that it takes."""

    @property
    def models(self) -> tuple[str, ...]:
        """The models that have what it varies."""

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """All that can take a prior."""

    @property
    def one_wave(self) -> bool:
        """Whether a series with no window is cut to one wave for it."""

    @property
    def has_stochastic_rates(self) -> bool:
        """Whether its rates go on changing at random, so that its bands ahead are a forecast."""

    @property
    def tracks_R(self) -> bool:
        """Whether it has `trajectories`."""

    @property
    def mechanistic(self) -> bool:
        """Whether it says what would have happened otherwise, and does not just follow the curve."""

    @property
    def takes_rollout(self) -> bool:
        """Whether observed vaccinations can add to its b."""


@dataclass(frozen=True)
class Problem:
    """One model on one series. ``spec`` has every default filled in."""

    series: Series
    spec: Settings
    process: LatentProcess
    structure: Structure
    features: Mapping[str, CurveFeatures]
    neighbours: Mapping[str, np.ndarray] = field(default_factory=dict)  # other waves' counts a day, by signal
    notes: tuple[str, ...] = ()
    ahead: int = 0  # days past the data that the solver covers
    auto_solver: bool = False  # whether the exact solver takes over if the approximant fails its check
    held_out: np.ndarray | None = None  # the days whose reports were taken out of the series
    candidates: Candidates = field(default_factory=dict)  # for the fixed numbers that are yet to be estimated

    def with_structure(self, **changes: Any) -> "Problem":
        return replace(self, structure=replace(self.structure, **changes))

    def with_horizon(self, days_ahead: int) -> "Problem":
        """The same problem on a grid that runs at least this far past the data."""
        days = self.structure.days + 2 * BLOCK * math.ceil(max(days_ahead, 1) / (2 * BLOCK))
        steps = math.ceil(self.structure.steps * days / self.structure.days)
        return replace(self.with_structure(days=days, steps=steps), ahead=days_ahead)

    def without(self, days: np.ndarray) -> "Problem":
        """The same priors and program, without the reports that end on the days of a mask."""
        kept: dict[str, Any] = {s: reports_on(self.series.counts(s), ~days) for s in self.structure.signals}
        return replace(self, series=replace(self.series, **kept), held_out=days)

    @property
    def param_names(self) -> list[str]:
        """The quantities that define a draw: those that have a prior or are fixed."""
        weekdays = (f"{signal}_weekday" for signal in self.structure.weekday)
        return [*self.structure.names, *weekdays, *self.vectors]

    @property
    def vectors(self) -> list[str]:
        """The latent vectors: the process's, and each signal's discrepancy and truncation."""
        wandering = self.structure.signals if self.structure.discrepancy else ()
        own = [f"{s}_discrepancy" for s in wandering] + [f"{s}_truncation" for s in self.structure.truncated]
        return [*self.process.vectors(self.structure), *own]

    @property
    def completed(self) -> Series:
        """The series with rough final counts in place of incomplete ones."""
        return completed(self.series, self.spec.truncation)

    def completeness(self, signal: str, days: int) -> np.ndarray:
        """`Truncation.arrays` of a truncated signal."""
        return (self.spec.truncation or {})[signal].arrays(self.series.n_days, days)

    @property
    def primary_features(self) -> CurveFeatures:
        return self.features[self.structure.signals[0]]

    @property
    def primary_delay(self) -> float:
        """The mean delay of the primary signal behind its curve."""
        return self.spec.delay_to(self.structure.signals[0]).mean

    @property
    def interval(self) -> GenerationInterval:
        """The generation interval at the centre of its prior. Its mean is NaN where the counts decide it."""
        return self.spec.interval(self.centre("generation_time"))

    def centre(self, name: str, default: float = np.nan) -> float:
        """The median of a prior, or the default if there is none."""
        return float(quantile(self.spec.priors.get(name, default), 0.5, self.process.parameters[name].domain))

    def data(self) -> dict[str, np.ndarray]:
        """The arrays from which the means follow: all float64, of shapes that the structure alone decides."""
        series, spec, days = self.series, self.spec, self.structure.days
        data: dict[str, Any] = {
            "population": series.population,
            "first_infections": spec.first_infections,
            "immune": spec.immune,
            "interval": self.interval.form,
            "last_day": series.n_days + self.ahead,
            "first_weekday": series.start.weekday(),
            "vaccinated_at_start": vaccination.share_at_start(series, spec.vaccine_lag),
            **self.process.data(self),
        }
        if self.structure.rollout:
            data["vaccinated"] = vaccination.share_at(series, spec.vaccine_lag, np.arange(days + 1))
        for signal in self.structure.signals:
            data[f"{signal}_report"] = report_of_day(series.counts(signal), days, days)
            data[f"{signal}_neighbours"] = _padded(self.neighbours.get(signal, np.zeros(0)), days)
        data |= {
            f"{signal}_completeness": self.completeness(signal, days) for signal in self.structure.truncated
        }
        for signal, count, _ in self.structure.censored:
            censored = series.counts(signal).censored
            data[f"{signal}_censored_report"] = report_of_day(censored, days, count)
            data[f"{signal}_bounds"] = [_padded(x, count) for x in (censored.lower, censored.upper)]
        data |= prior_numbers(spec.priors)
        return {name: np.asarray(value, dtype=float) for name, value in data.items()}

    def observed(self) -> dict[str, np.ndarray]:
        """The counts, padded, with the sums that the fast likelihood takes from them."""
        data = {}
        for signal in self.structure.signals:
            count = self.series.counts(signal).count
            data[f"{signal}_count"] = _padded(count, self.structure.days)
            data[f"{signal}_quadrature"] = chebyshev_weights(count)
            data[f"{signal}_log_factorials"] = np.asarray(special.gammaln(count + 1).sum())
            if self.structure.discrepancy:
                data[f"{signal}_coverage"] = coverage(self.series.counts(signal), self.structure.days)
        return data


def prior_numbers(priors: Mapping[str, Prior | float]) -> dict[str, np.ndarray]:
    """The part of a problem's data that holds these priors, or fixed values."""
    return {f"{name}_prior": np.asarray(getattr(x, "numbers", x), float) for name, x in priors.items()}


def _padded(values: np.ndarray, length: int) -> np.ndarray:
    return np.pad(values[:length], (0, max(length - len(values), 0)))
