"""From a `Spec` and a `Series` to a `Problem`: fill in the defaults, and refuse what cannot be fitted."""

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from sirvfit.data import COUNTED, Series, select_wave
from sirvfit.data.waves import no_wave_error, why_no_wave
from sirvfit.errors import InputError
from sirvfit.model import discrepancy, vaccination
from sirvfit.model.assumptions import assumptions, on_the_interval
from sirvfit.model.curve_features import curve_features
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.latent.registry import parameters
from sirvfit.model.latent.reproduction import notes_on_imports
from sirvfit.model.observation import DEATHS, OBSERVATIONS, signal_choice, signals_including_deaths
from sirvfit.model.options import CENTRES, spelt
from sirvfit.model.parameters import UNIT, Priors, alternatives
from sirvfit.model.priors import Prior, quantile, support
from sirvfit.model.spec import Spec, stated
from sirvfit.model.structure import PriorForm, Structure
from sirvfit.model.truncation import choice
from sirvfit.model.unused import not_fitted, unused_by_fit
from sirvfit.notes import Note

MIN_REPORTS = 5  # a wave has that many parameters
MAX_IMMUNE = 0.8  # a higher share follows from too low a fatality ratio, and would leave no one to infect
_NOTED_IMMUNE = 0.005  # a smaller share of immune people changes too little to be worth a note
_MIN_DAILY_REPORTS = 14  # two of each weekday, below which a weekday pattern cannot be told from noise
MAX_DAYS_AFTER = 31  # a series that ends longer before an origin cannot be forecast from it


def check_series(series: object) -> None:
    """Refuse anything but a `Series`."""
    if not isinstance(series, Series):
        raise InputError(f"expected a Series, not a {type(series).__name__}; make one with sirvfit.read")


def check_counts(series: Series, signals: Iterable[str]) -> None:
    """Refuse a rate among the signals of an analysis that needs counts."""
    if all(signal in COUNTED for signal in signals):
        return
    if not series.per:
        raise InputError(
            f"the data for {series.place} have no rate; name its column with --rate-column NAME --per N"
        )
    counted = [signal for signal in series.signals if signal in COUNTED]
    remedy = (
        f"--signal {counted[0]} leaves the rate out"
        if counted
        else "give the counts behind it if you have them"
    )
    raise InputError(
        f"this analysis needs counts, and the data for {series.place} hold a rate, which does not say how many people "
        f"were infected. Only forecast, nowcast and backtest take a rate; {remedy}"
    )


def known_window(series: Series, origin: datetime.date, days: int | None = None) -> Series:
    """Return so many days up to an origin, or all, cleaned from nothing dated after it."""
    if origin < series.start:
        raise InputError(
            f"the data for {series.place} start on {series.start}, so they do not cover {origin}"
        )
    end = series.end
    if (origin - end).days <= MAX_DAYS_AFTER:
        start = max(origin - datetime.timedelta(days - 1), series.start) if days else series.start
        window = replace(series, record=replace(series.record, newest=None)).window(start, origin)
        if (end := window.end) == origin:
            return window
    raise InputError(f"the data for {series.place} end on {end}, long before {origin}")


def candidate_signals(series: Series, spec: Spec) -> tuple[str, ...]:
    """Return the signals that are asked for.

    The default is deaths, with cases where rates drift. For a series without deaths it is all of its signals.
    """
    if spec.signals:
        return spec.signals
    if DEATHS.name not in series.signals:
        return series.signals or (DEATHS.name,)
    beside = tuple(
        signal for signal in series.signals if signal in COUNTED and OBSERVATIONS[signal].beside_deaths
    )
    return beside if spec.process.has_stochastic_rates else (DEATHS.name,)


def one_wave(series: Series, spec: Spec, wave: int | None) -> Series:
    """The series itself if it has a window or the model follows many waves; else one of its waves."""
    check_series(series)
    check_counts(series, candidate_signals(series, spec))
    series, primary = choice.as_newest(series), candidate_signals(series, spec)[0]
    if wave is None and not spec.process.one_wave:
        return series
    if wave is not None or not series.windowed:
        return select_wave(series, wave, primary)
    if why := why_no_wave(series, primary, plainly=True):
        raise no_wave_error(series, why)
    return series


def _fitted_signals(series: Series, spec: Spec, notes: list[str]) -> tuple[str, ...]:
    """Return the signals that have enough reports. Only rates that drift can fit a signal of nothing but zeros."""
    reports = {s: len(x := series.counts(s)) + len(x.censored) for s in candidate_signals(series, spec)}
    needs_counts = not spec.process.has_stochastic_rates
    usable = [
        s for s, n in reports.items() if n >= MIN_REPORTS and (series.counts(s).total or not needs_counts)
    ]
    signals = spec.signals or tuple(usable) or (max(reports, key=reports.__getitem__),)
    where = f"{series.place} from {series.start} to {series.end}"
    for signal in (signal for signal in signals if signal not in usable):
        if reports[signal] and (series.counts(signal).total or not needs_counts):
            raise InputError(
                f"there are only {reports[signal]} reports of {signal} for {where}, and a fit needs "
                f"{MIN_REPORTS}; widen the window"
            )
        own_file = not reports[signal] and signal != DEATHS.name
        remedies = [f"give --{signal} FILE" if own_file else "choose another window"]
        remedies += [f"fit its {s} with --signal {s}" for s in series.signals if series.counts(s).total][:1]
        raise InputError(f"there are no {signal} for {where}; {', or '.join(remedies)}")
    for signal in (signal for signal in series.signals if signal not in signals):
        if signal in reports:
            why = f"only {reports[signal]} reports" if reports[signal] < MIN_REPORTS else "nothing but zeros"
            notes.append(f"{signal} are left out, since the window holds {why}")
        else:
            notes.append(not_fitted(signal, signals))
    return signals


def _merged_priors(series: Series, spec: Spec, defaults: Priors, notes: list[str]) -> Priors:
    priors, known = {}, spec.disease.priors if spec.disease else {}
    for default, prior in defaults.items():
        # Of a preset's other ways to state a thing, only the generation time suits every kind of rates.
        preset = next(
            (x for x in alternatives(default) if x in known and x in (default, "generation_time")), default
        )
        name = next((other for other in alternatives(default) if other in spec.priors), preset)
        value = spec.priors.get(name, known.get(name, prior))
        priors[name] = float((value - series.start).days) if isinstance(value, datetime.date) else value
    if "q" in priors and "d" not in spec.model:
        raise InputError(f"{spec.model} has no q; put the prior on f, or fit sird or sirvd")
    for name in [name for name in spec.priors if name not in priors]:
        if not parameters()[name].optional:
            raise InputError(f"{spec.label} has no {name}; its priors are for {', '.join(priors)}")
        flags = "".join(f"{spelt(option)} or " for option, (prior, _, _) in CENTRES.items() if prior == name)
        notes.append(Note.unused(f"{flags}the prior for {name}", "this model has no such quantity"))
    for name, prior in priors.items():
        if parameters()[name].nuisance and isinstance(prior, Prior) and support(prior)[0] < 0:
            raise InputError(f"the prior for {name} must not allow negative values; use lognormal or gamma")
    return priors


def _check_totals(problem: Problem) -> None:
    series, first = problem.series, problem.spec.first_infections
    population = series.require_population()
    if first > population / 10:
        raise InputError(
            f"a population of {population:,.0f} is too small for {first:g} first "
            "infections; check --population, or lower first_infections in a model file"
        )
    for signal in problem.structure.signals:
        total, ifr = series.counts(signal).total, problem.centre("f", 1.0)
        if (
            (prior := problem.spec.priors.get("f"))
            and problem.spec.disease
            and prior == problem.spec.disease.priors["f"]
        ):
            # A preset spans times and places, so its centre says little.
            ifr = float(quantile(prior, 0.975, UNIT))
        if signal == DEATHS.name and total > ifr * population:
            raise InputError(
                f"{total:,.0f} deaths are more than a population of {population:,.0f} allows at "
                f"a fatality ratio of {ifr:.3g} ({ifr * population:,.0f} if everyone were infected); raise --ifr "
                f"above {total / population:.3g} or check --population"
            )
        if total > population:
            raise InputError(
                f"{total:,.0f} {signal} are more than the population of {population:,.0f}; check --population"
            )


def _immune(problem: Problem, notes: list[str]) -> float:
    """The share infected before the window, from the primary signal's earlier total at the prior's centre."""
    series, primary = problem.series, OBSERVATIONS[problem.structure.signals[0]]
    count, ratio = series.earlier(primary.name), problem.centre(primary.share, primary.median)
    share = max(count, 0) / (ratio * series.require_population() * problem.centre("susceptible"))
    if share >= _NOTED_IMMUNE:
        capped = f"; capped at {MAX_IMMUNE:.0%}, so the ratio is too low" if share > MAX_IMMUNE else ""
        notes.append(
            f"{share:.1%} of people count as infected before the window ({count:,.0f} earlier {primary.name} at "
            f"{ratio:.3g} per infection){capped}; set immune in a model file to change that"
        )
    return min(share, MAX_IMMUNE)


def _form(name: str, prior: Prior | float) -> PriorForm:
    parameter = parameters()[name]
    if not isinstance(prior, Prior):
        return PriorForm(name, parameter, "fixed", False)
    (low, high), (lowest, highest) = support(prior), parameter.domain
    return PriorForm(name, parameter, prior.dist, low <= lowest and high >= highest)


def _censored(series: Series, signals: tuple[str, ...]) -> tuple[tuple[str, int, int], ...]:
    def padded(count: float) -> int:
        return 2 ** math.ceil(math.log2(max(count, 16)))

    found = ((signal, series.counts(signal).censored) for signal in signals)
    return tuple((s, padded(len(x)), padded((x.upper - x.lower).max() + 1)) for s, x in found if len(x))


def _with_delays(spec: Spec, signals: tuple[str, ...], notes: list[str]) -> Spec:
    others = [OBSERVATIONS[signal] for signal in signals if signal != DEATHS.name]
    known = spec.disease.delays if spec.disease else {}
    delays = {x.name: known.get(x.name, x.delay) for x in others if x.delay or x.name in known} | dict(
        spec.delays or {}
    )
    if DEATHS.name not in signals_including_deaths(signals):
        if spec.delay is not None:
            remedy = f"--delays {signals[0]}=DAYS sets that of {signals[0]}"
            notes.append(Note(f"--delay is given, but the delay to death is not used; {remedy}", "unused"))
        return replace(spec, delay=None, delays=delays)
    delay = (
        spec.process.default_death_delay(spec, known[DEATHS.name].mean if known else None)
        if spec.delay is None
        else spec.delay
    )
    return replace(spec, delay=delay, delays=delays)


def make_problem(series: Series, spec: Spec, neighbours: Mapping[str, np.ndarray] | None = None) -> Problem:
    """Set a model to work on a series. ``neighbours`` holds other waves' counts a day, by signal."""
    check_series(series)
    check_counts(series, candidate_signals(series, spec))
    given = stated(spec)
    notes: list[str] = [*spec.process.kind.check(given)]
    process, signals = spec.process, _fitted_signals(series, spec, notes)
    truncation = choice.truncations(series, spec, signals, notes)
    features = {signal: curve_features(choice.completed(series, truncation), signal) for signal in signals}
    rollout = vaccination.uses_rollout(series, spec, process.takes_rollout)
    defaults = process.default_priors(spec, features, series.n_days)
    if not rollout and not vaccination.share_at_start(series, spec.vaccine_lag):
        del defaults["efficacy"]
    by_disease = spec.disease is not None and not process.has_stochastic_rates
    candidates = process.candidates(spec)
    wanders = by_disease if spec.discrepancy is None else spec.discrepancy
    priors = _merged_priors(
        series, spec, defaults | (discrepancy.default_priors(signals) if wanders else {}), notes
    )
    auto = not rollout and (spec.solver == "auto" or (by_disease and spec.solver is None))
    solver = spec.solver if spec.solver in ("analytic", "exact") else "exact" if rollout else "analytic"
    spec = replace(spec, discrepancy=wanders or spec.discrepancy, truncation=truncation, estimated=candidates)
    spec = replace(spec, priors=priors, solver=solver, signal=signal_choice(signals), rollout=rollout)
    spec = _with_delays(spec, signals, notes)
    structure = Structure(
        rates=spec.rates,
        solver=solver,
        has_b="v" in spec.model and priors.get("b") != 0,
        has_q="d" in spec.model and DEATHS.name in signals_including_deaths(signals),
        rollout=rollout,
        discrepancy=wanders,
        signals=signals,
        weekday=tuple(
            s for s in signals if spec.weekday and (series.counts(s).days < 7).sum() >= _MIN_DAILY_REPORTS
        ),
        censored=_censored(series, signals),
        truncated=tuple(signal for signal, x in truncation.items() if x.log_share),
        interval_size=len(spec.interval(np.nan).form),
        interventions=len(spec.intervention or ()),
        forms=tuple(_form(name, prior) for name, prior in priors.items()),
    )
    problem = Problem(
        series, spec, process, structure, features, neighbours or {}, auto_solver=auto, candidates=candidates
    )
    _check_totals(problem)
    if spec.immune is None:
        spec = replace(spec, immune=_immune(problem, notes))
    notes += [
        *unused_by_fit(problem, given),
        on_the_interval(problem.interval),
        *assumptions(spec, signals),
        *notes_on_imports(problem),
    ]
    return process.with_grid(replace(problem, spec=spec, notes=tuple(notes)))
