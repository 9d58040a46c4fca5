"""What a forecast may know at its origin: the window, the model and the seed."""

import datetime
import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sirvfit.data import Series, find_waves, to_day
from sirvfit.errors import InputError
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.latent.registry import FORECAST_RATES
from sirvfit.model.problem import candidate_signals, make_problem
from sirvfit.model.settings import MODELS
from sirvfit.model.spec import ModelLike, Spec, as_spec, file_settings
from sirvfit.validation import whole_number

METHODS = ("laplace", "nuts")
MAX_WEEKS = 26
_WINDOWS = (84, 168, 336, 672)  # days; a longer one is taken only when a shorter has too few reports
_ENOUGH_REPORTS = 8


def forecast_spec(model: ModelLike, options: Mapping[str, Any]) -> Spec:
    """As `as_spec`, but the rates drift unless a `Spec`, a model file or an option says otherwise."""
    stated = isinstance(model, Spec) or "rates" in file_settings(model) or options.get("rates")
    stated = stated or (isinstance(model, str) and model.partition("-")[0] in MODELS and "-" in model)
    return as_spec(model, **(options if stated else {**options, "rates": FORECAST_RATES}))


def check_settings(weeks: int, method: str, seed: int) -> None:
    """Refuse a horizon, method or seed that makes no sense."""
    whole_number("seed", seed, 0)
    if whole_number("weeks", weeks, 1) > MAX_WEEKS:
        raise InputError(f"a forecast reaches at most {MAX_WEEKS} weeks ahead, not {weeks}")
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


def check_pooling(pool: bool, method: str, seasonal: bool | None, total: str | None = None) -> None:
    """Refuse what needs ``pool`` without it, and what it cannot do."""
    if not isinstance(pool, bool) or not isinstance(seasonal, bool | None):
        raise InputError(
            f"pool and seasonal are true or false, not {seasonal if isinstance(pool, bool) else pool!r}"
        )
    if not pool and (seasonal is not None or total is not None):
        raise InputError(f"--{'seasonal' if total is None else 'total'} needs --pool")
    if total is not None and not (isinstance(total, str) and total.strip()):
        raise InputError(f"--total takes a name for the places' sum, not {total!r}")
    if pool and method == "nuts":
        raise InputError(
            "--pool has no --method nuts, which would take hours; for a few places, sample "
            "sirvfit.build_model(places, pool=True) with PyMC"
        )


def generator(seed: int, place: str, origin: datetime.date) -> np.random.Generator:
    """Random numbers that depend on the seed, the place and the origin alone."""
    name = int.from_bytes(hashlib.sha256(place.encode()).digest()[:8])
    return np.random.default_rng([seed, name, origin.toordinal()])


def known_at(series: Series, origin: datetime.date | None) -> Series:
    """The version of the data that a forecast from an origin uses. One named by ``known_on`` wins.

    With no origin it is the latest, unless the window ends before that does.
    """
    if series.versions is None or series.versions.chosen:
        return series
    if origin is None and to_day(series.end) >= series.versions.each[-1].reach:
        return series
    return series.as_known(origin or series.end)


def _until(series: Series, start: datetime.date, origin: datetime.date) -> Series:
    window = replace(series, record=replace(series.record, newest=None)).window(start, origin)
    if window.end != origin:
        raise InputError(f"the data for {series.place} end on {window.end}, long before {origin}")
    return window


def _recent(series: Series, spec: Spec, origin: datetime.date) -> Series:
    for days in _WINDOWS:
        window = _until(series, max(origin - datetime.timedelta(days - 1), series.start), origin)
        reports = max(len(window.counts(signal)) for signal in candidate_signals(window, spec))
        if window.start == series.start or reports >= _ENOUGH_REPORTS:
            break
    return window


def _latest_wave(series: Series, spec: Spec, origin: datetime.date) -> Series:
    known = _until(series, series.start, origin)
    waves = find_waves(known, candidate_signals(known, spec)[0])
    return known.window(waves[-1].start) if waves else known


def problem_at(series: Series, spec: Spec, origin: datetime.date) -> Problem:
    """The model on its own window, cleaned from nothing dated after the origin.

    Rates that drift take the last 12 weeks, and all others the latest wave.
    """
    if origin < series.start:
        raise InputError(f"the data for {series.place} start on {series.start}, after {origin}")
    if (origin - series.end).days > 31:
        raise InputError(f"the data for {series.place} end on {series.end}, long before {origin}")
    problem = make_problem(
        (_recent if spec.process.has_stochastic_rates else _latest_wave)(series, spec, origin), spec
    )
    if problem.auto_solver:  # a forecast makes no validity check, so it takes the solver that needs none
        problem = replace(make_problem(problem.series, as_spec(spec, solver="exact")), notes=problem.notes)
    notes = []
    for signal in problem.structure.signals:
        counts = problem.series.counts(signal)
        silent = problem.series.n_days - 1 - np.append(counts.day, counts.censored.day).max()
        if silent >= 7:
            notes.append(f"the last usable report of {signal} is {silent} days old, which widens the bands")
    return replace(problem, notes=(*problem.notes, *notes))
