"""A `Spec` and a `Series` as a static structure and a dict of arrays.

Everything that differs from one place to the next is in the arrays, so that one compiled program
serves every problem of the same structure.
"""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sirvfit.data import Counts, Series
from sirvfit.errors import InputError
from sirvfit.model import drift_setup, vaccination
from sirvfit.model.defaults import DEFAULT_IFR, default_priors
from sirvfit.model.landmarks import Landmarks, landmarks
from sirvfit.model.parameters import QUANTITIES, SIGNALS, alternatives
from sirvfit.model.priors import Prior, quantile, support
from sirvfit.model.spec import Spec
from sirvfit.model.tally import tally

BLOCK = 16  # the grid grows by this many days at a time, so that few lengths are compiled
HORIZON = 28  # days past the data that bands cover
LEAST_REPORTS = 5
MOST_IMMUNE = 0.8


@dataclass(frozen=True)
class Structure:
    """All that decides the shape of the compiled program."""

    has_b: bool
    has_q: bool
    rates: str
    solver: str
    signals: tuple[str, ...]
    rollout: bool
    weekday: tuple[str, ...]  # the signals that have a pattern
    families: tuple[tuple[str, str], ...]  # each name with its prior's family, or "fixed"
    unbounded: frozenset[str]  # the names whose prior covers their whole domain
    days: int  # the window's length, padded
    lead: int  # days before the window that the delay reaches; 0 without one
    steps: int  # of the exact solver

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.families)

    @property
    def wave_names(self) -> tuple[str, ...]:
        """The free quantities of the wave itself, which are sampled as one vector."""
        if self.rates == "drifting":
            return ()
        return tuple(name for name, family in self.families if family != "fixed" and not is_nuisance(name))


def is_nuisance(name: str) -> bool:
    """Whether a quantity describes noise or background, and not the wave."""
    return name.startswith(SIGNALS) or name == "tail_days"


@dataclass(frozen=True)
class Problem:
    """One model on one series. ``spec`` has every default filled in."""

    series: Series
    spec: Spec
    structure: Structure
    marks: Mapping[str, Landmarks]
    neighbours: Mapping[str, np.ndarray]  # known counts a day from other waves, by signal
    notes: tuple[str, ...]
    ahead: int = 0  # days past the data that the solver covers

    def with_structure(self, **changes: object) -> "Problem":
        return replace(self, structure=replace(self.structure, **changes))  # type: ignore[arg-type]

    def reaching(self, days_ahead: int) -> "Problem":
        """The same problem on a grid that runs at least this far past the data."""
        days = self.structure.days + 2 * BLOCK * math.ceil(max(days_ahead, 1) / (2 * BLOCK))
        steps = math.ceil(self.structure.steps * days / self.structure.days)
        return replace(self.with_structure(days=days, steps=steps), ahead=days_ahead)

    def data(self) -> dict[str, np.ndarray]:
        """The arrays, all float64, whose shapes depend on the structure alone."""
        series, spec, days = self.series, self.spec, self.structure.days
        data: dict = {
            "population": series.population,
            "first_infections": spec.first_infections,
            "immune": spec.immune,
            "last_day": series.n_days + self.ahead,
            "first_weekday": series.start.weekday(),
            "vaccinated_at_start": vaccination.share_at_start(series, spec.vaccine_lag),
        }
        if self.structure.rollout:
            data["vaccinated"] = vaccination.share_at(series, spec.vaccine_lag, np.arange(days + 1))
        if spec.rates == "drifting":
            data |= drift_setup.drift_data(self) | {"delay": drift_setup.delay_weights(self)[::-1]}
        elif self.structure.lead:
            data["delay"] = _delay_weights(spec.delay or 0, spec.delay_shape, self.structure.lead)
        for signal in self.structure.signals:
            counts = getattr(series, signal)
            data[f"{signal}_count"] = _padded(counts.count, days)
            data[f"{signal}_tally"] = tally(counts.count)
            data[f"{signal}_log_factorials"] = special.gammaln(counts.count + 1).sum()
            data[f"{signal}_report"] = report_of_day(counts, days)
            data[f"{signal}_neighbours"] = _padded(self.neighbours.get(signal, np.zeros(0)), days)
        for name, prior in spec.priors.items():
            data[f"{name}_prior"] = prior.numbers if isinstance(prior, Prior) else prior
        return {name: np.asarray(value, dtype=float) for name, value in data.items()}

    @property
    def lead_delay(self) -> float:
        """The mean delay of the leading signal behind its curve."""
        return (self.spec.delay or 0.0) if self.structure.signals[0] == "deaths" else 0.0

    def centre(self, name: str) -> float:
        """The median of a prior."""
        return float(quantile(self.spec.priors[name], 0.5, QUANTITIES[name].domain))


def padded_length(n_days: int, *, closed_form: bool = False) -> int:
    """The least of 128, 192, 256, 384, 512, ... that holds these days.

    A day of padding costs a closed form little beside one more program, so it takes powers of two.
    """
    power = 2 ** math.ceil(math.log2(max(n_days, 128)))
    return power * 3 // 4 if 128 < n_days <= power * 3 // 4 and not closed_form else power


def _padded(values: np.ndarray, length: int) -> np.ndarray:
    return np.pad(values[:length], (0, max(length - len(values), 0)))


def report_of_day(counts: Counts, days: int) -> np.ndarray:
    """For each day, the index of the report that covers it, or ``days`` where none does."""
    day = np.arange(days)
    index = np.searchsorted(counts.day, day)
    first = np.append(counts.day - counts.days + 1, days)
    return np.where(day >= first[index], index, days)


def _delay_weights(mean: float, shape: float, lead: int) -> np.ndarray:
    """The shares of deaths that come ``lead`` days after infection, a day sooner, and so on to none."""
    edges = np.maximum(np.arange(lead + 2) - 0.5, 0)
    weights = np.diff(special.gammainc(shape, edges * shape / mean))
    return weights[::-1] / weights.sum()


def _signals(series: Series, spec: Spec) -> tuple[str, ...]:
    choice = spec.signal or ("cases" if len(series.cases) and not len(series.deaths) else "deaths")
    signals = SIGNALS if choice == "both" else (choice,)
    where = f"{series.place} from {series.start} to {series.end}"
    for signal in signals:
        counts = getattr(series, signal)
        if not counts.total:
            other = "cases" if signal == "deaths" else "deaths"
            hint = f", or fit its {other} with --signal {other}" if getattr(series, other).total else ""
            source = "give --cases FILE" if signal == "cases" and not len(counts) else "choose another window"
            raise InputError(f"there are no {signal} for {where}; {source}{hint}")
        if len(counts) < LEAST_REPORTS:
            raise InputError(
                f"there are only {len(counts)} reports of {signal} for {where}, and a fit needs "
                f"{LEAST_REPORTS}; widen the window"
            )
    return signals


def _merged_priors(series: Series, spec: Spec, defaults: dict, notes: list[str]) -> dict:
    priors = {}
    for default, prior in defaults.items():
        name = next((other for other in alternatives(default) if other in spec.priors), default)
        value = spec.priors.get(name, prior)
        priors[name] = float((value - series.start).days) if isinstance(value, datetime.date) else value
    if "q" in priors and "d" not in spec.model:
        raise InputError(f"{spec.model} has no q; put the prior on f, or fit sird or sirvd")
    if spec.rates == "oscillating" and "gain" in priors:
        raise InputError("oscillating rates take a prior on b, not on gain")
    for name in [name for name in spec.priors if name not in priors]:
        # Whether these apply depends on the data, so that one model file must be allowed to name them.
        if not (is_nuisance(name) or name in ("reporting", "efficacy")):
            raise InputError(f"{spec.label} has no {name}; its priors are for {', '.join(priors)}")
        notes.append(f"the prior for {name} is not used, since this fit has no such quantity")
    for name, prior in priors.items():
        if is_nuisance(name) and isinstance(prior, Prior) and support(prior)[0] < 0:
            raise InputError(f"the prior for {name} must not allow negative values; use lognormal or gamma")
    return priors


def _centre(priors: Mapping[str, Prior | float], name: str, default: float) -> float:
    return float(quantile(priors.get(name, default), 0.5, QUANTITIES[name].domain))


def _check_toll(series: Series, spec: Spec, priors: Mapping, signals: tuple[str, ...]) -> None:
    population = series.require_population()
    if spec.first_infections > population / 10:
        raise InputError(
            f"a population of {population:,.0f} is too small for {spec.first_infections:g} first "
            "infections; check --population, or lower first_infections in a model file"
        )
    ifr = _centre(priors, "f", 1.0)
    if "deaths" in signals and series.deaths.total > ifr * population:
        raise InputError(
            f"{series.deaths.total:,.0f} deaths are more than a population of {population:,.0f} allows at "
            f"a fatality ratio of {ifr:.3g} ({ifr * population:,.0f} if everyone were infected); raise --ifr "
            f"above {series.deaths.total / population:.3g} or check --population"
        )
    if "cases" in signals and series.cases.total > population:
        raise InputError(
            f"{series.cases.total:,.0f} cases are more than the population of {population:,.0f}; "
            "check --population"
        )


def _immune(series: Series, priors: Mapping, signals: tuple[str, ...], notes: list[str]) -> float:
    """The share infected before the window, from the earlier toll at the prior's centre."""
    if "deaths" in signals:
        count, what, ratio = series.earlier_deaths, "deaths", _centre(priors, "f", DEFAULT_IFR)
    else:
        count, what, ratio = series.earlier_cases, "cases", _centre(priors, "reporting", 1.0)
    share = max(count, 0) / (ratio * series.require_population() * _centre(priors, "susceptible", 1.0))
    if share >= 0.005:
        capped = f"; capped at {MOST_IMMUNE:.0%}, so the ratio is too low" if share > MOST_IMMUNE else ""
        notes.append(
            f"{share:.1%} of people count as infected before the window ({count:,.0f} earlier {what} at "
            f"{ratio:.3g} per infection){capped}; set immune in a model file to change that"
        )
    return min(share, MOST_IMMUNE)


def _covers_domain(name: str, prior: Prior | float) -> bool:
    low, high = QUANTITIES[name].domain
    return isinstance(prior, Prior) and support(prior)[0] <= low and support(prior)[1] >= high


def make_problem(series: Series, spec: Spec, neighbours: Mapping[str, np.ndarray] | None = None) -> Problem:
    """Fill in the defaults, and refuse what cannot be fitted."""
    if not isinstance(series, Series):
        raise InputError(f"expected a Series, not a {type(series).__name__}; make one with sirvfit.read")
    notes: list[str] = []
    drifting = spec.rates == "drifting"
    signals = (
        drift_setup.fitted_signals(series, spec, LEAST_REPORTS, notes) if drifting else _signals(series, spec)
    )
    marks = {signal: landmarks(getattr(series, signal), series.n_days) for signal in signals}
    rollout = vaccination.uses_rollout(series, spec)
    vaccines = rollout or vaccination.share_at_start(series, spec.vaccine_lag) > 0
    priors = _merged_priors(series, spec, default_priors(spec, marks, series.n_days, vaccines), notes)
    _check_toll(series, spec, priors, signals)
    has_q = "d" in spec.model
    delay = (0.0 if has_q else 10.0) if spec.delay is None else spec.delay
    infectious = has_q * _centre(priors, "generation_time", 0.0)
    if drifting and spec.delay is None:
        delay = max(drift_setup.DAYS_TO_DEATH - infectious, 0.0)
    spec = replace(
        spec,
        priors=priors,
        solver=spec.solver or ("exact" if rollout else "analytic"),
        signal="both" if len(signals) > 1 else signals[0],
        delay=delay,
        rollout=rollout,
        immune=_immune(series, priors, signals, notes) if spec.immune is None else spec.immune,
    )
    reach = special.gammaincinv(spec.delay_shape, 0.9999) * delay / spec.delay_shape
    days = padded_length(series.n_days, closed_form=spec.solver == "analytic" and not (drifting or rollout))
    structure = Structure(
        has_b="v" in spec.model and priors.get("b") != 0,
        has_q=has_q,
        rates=spec.rates,
        solver=str(spec.solver),
        signals=signals,
        rollout=rollout,
        weekday=tuple(s for s in signals if spec.weekday and (getattr(series, s).days < 7).sum() >= 14),
        families=tuple((name, p.dist if isinstance(p, Prior) else "fixed") for name, p in priors.items()),
        unbounded=frozenset(name for name, prior in priors.items() if _covers_domain(name, prior)),
        days=days,
        lead=BLOCK * math.ceil(reach / BLOCK),
        steps=days // 2,
    )
    if drifting:
        structure = drift_setup.fitted_grid(structure, series.n_days, delay + infectious, BLOCK)
    return Problem(series, spec, structure, marks, neighbours or {}, tuple(notes))
