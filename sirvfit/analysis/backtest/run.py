"""`backtest`: the forecast from every seventh day, for every place, beside what was then reported."""

import datetime
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from sirvfit.analysis.backtest.record import FLAT, OURS, UNCORRECTED, BacktestResults, Failure, Skipped
from sirvfit.analysis.backtest.result import Backtest
from sirvfit.analysis.backtest.scores import log_offset, score
from sirvfit.analysis.backtest.tasks import Job, Outcome, Task, as_jobs, run_job, set_up
from sirvfit.analysis.backtest.text import backtest_notes
from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.origin import known_places
from sirvfit.analysis.forecast.quantities import rate_unit
from sirvfit.analysis.forecast.record import WEEKLY_MODEL
from sirvfit.analysis.forecast.request import CHECKED_WEEKS, Request, forecast_spec
from sirvfit.analysis.forecast.submit import Outputs
from sirvfit.analysis.forecast.truth import weekly_totals
from sirvfit.analysis.forecast.weekly import has_rate
from sirvfit.analysis.hub.matching import Matches, OtherForecasts, match, reasons
from sirvfit.data import RATE, DateLike, Series, parse_date
from sirvfit.errors import InputError, describe
from sirvfit.jsonable import finished
from sirvfit.model.latent.registry import MIXED_RATES
from sirvfit.model.observation import TARGETS
from sirvfit.model.pooled.places import Places, population_warnings, readable
from sirvfit.model.spec import ModelLike, ModelOptions
from sirvfit.notes import Note, unused_by_all
from sirvfit.parallel.tasks import Workers


def backtest(
    places: Places,
    model: ModelLike = "sirvd",
    *,
    first: DateLike,
    last: DateLike,
    weeks: int | None = None,
    nowcast: bool = False,
    pool: bool = False,
    seasonal: bool | None = None,
    against: OtherForecasts | None = None,
    baseline: str = FLAT,
    target: str | None = None,
    hub_lag: int | None = None,
    method: str = "laplace",
    location_codes: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> Backtest:
    """Forecast from every seventh day of the past, and score the forecasts.

    Parameters
    ----------
    places : Series, several of them, or the result of `sirvfit.read_all`
    model, weeks, pool, seasonal, method, location_codes, seed, **options
        As for `forecast`, which gives the very same quantiles for any one place and day.
    first, last : str or datetime.date
        The first origin, and the day after which there are none.
    nowcast : bool
        Score `nowcast` in place of `forecast`. The baseline that is built here is then ``"uncorrected"``.
    against : path or pandas.DataFrame, optional
        Other models' forecasts, to be scored on the same targets: a hubverse hub, its ``model-output``
        folder, or one table. All models are then scored on its quantile levels.
    baseline : str
        The model that scores are divided by: ``"flat"``, which is built here, or one in ``against``.
    target : str, optional
        The target of ``against`` to read, where it has several for one signal.
    hub_lag : int, optional
        Days from the last day of data to a round's date in ``against``, where its files do not settle it.
    workers : int, optional
        Processes on this machine. The default is one a core.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    progress : bool
        Whether to show progress on standard error: a bar on a terminal, and elsewhere a line every 30 seconds.

    Returns
    -------
    Backtest
        An origin that fails gets the flat forecast, is scored with the rest, and is in ``failures``.
        With data versions, each origin uses only what was then published, and is scored against the latest
        version; one with no version within 7 days is in ``skipped``.

    Raises
    ------
    InputError
        For bad options, or if no origin can be forecast or no target scored, or the baseline has none.
    """
    ahead = 1 if nowcast else CHECKED_WEEKS if weeks is None else weeks
    (spec, mixed), (series, unread) = forecast_spec(model, options), readable(places)
    weekly = not pool and has_rate(series, spec)
    request = Request(spec, mixed, ahead, method, seed, pool, seasonal, nowcast=nowcast, weekly=weekly)
    origins, processes = _origins(first, last), Workers(workers, scheduler, progress)
    locations = Outputs(location_codes=location_codes).locations(series)
    tasks, skipped = _tasks(series, origins, request)
    keys, truth = _targets(tasks, {one.place: one for one in series})
    unit = rate_unit(series, {signal for task in tasks for signal in task.signals})
    naive_name = UNCORRECTED if nowcast else FLAT
    baseline = naive_name if baseline == FLAT else baseline
    others = _others(against, series, keys, truth >= 0, baseline, naive_name, target, hub_lag)
    levels = others.levels if len(others.levels) else hubverse.QUANTILES
    every = np.union1d(levels, hubverse.QUANTILES)
    jobs = as_jobs(tasks)
    _require_one_problem(jobs)
    outcomes = processes.map(partial(run_job, every), jobs, "forecasting")

    by_task = {
        (x.series.place, x.origin): outcome for job, outcome in zip(jobs, outcomes, strict=True) for x in job
    }
    ours, naive, failures = _collected(tasks, by_task, every)
    by_model = {OURS: ours[:, np.isin(every, levels)], naive_name: naive[:, np.isin(every, levels)]}
    by_model |= {_given(name): x for name, x in others.quantiles.items() if np.isfinite(x).any()}
    checks = [outcome.diagnostics for outcome in by_task.values() if isinstance(outcome, Outcome)]
    pool_notes, unused = _model_notes(outcomes)
    if nowcast and weeks is not None:
        unused.append(Note.unused("--weeks", "a nowcast is always of the last four weeks"))
    results: BacktestResults = {
        "kind": "backtest",
        "from": str(origins[0]),
        "to": str(origins[-1]),
        "weeks": len(request.horizons),
        "nowcast": nowcast,
        "pool": pool,
        "pool_notes": pool_notes,
        "places": list(locations),
        "origins": len(tasks),
        "model": WEEKLY_MODEL if weekly else spec.model,
        "rates": MIXED_RATES if request.mixed else spec.rates,
        "method": method,
        "baseline": baseline,
        "levels": levels.tolist(),
        "against": [account | {"model": _given(account["model"])} for account in others.rows],
        "against_notes": others.notes,
        "unscored_targets": int((~(truth >= 0)).sum()),
        "unconverged": sum(not check.get("converged", True) for check in checks),
        "uncorrected": 0,
        "sampled": sum(not check.get("reweighted", True) for check in checks),
        "failures": failures,
        "skipped": skipped,
        "known_on": max((str(x.published) for x in series if x.versions and x.versions.chosen), default=None),
        "unread_places": unread,
        "seed": seed,
        "spec": spec.to_dict(),
        **unit,
    }
    offsets = np.ones(len(keys))
    if unit:
        results["log_offsets"] = {x.place: log_offset(x.record[RATE].value, x.per) for x in series if x.per}
        offsets = np.where(keys.target == TARGETS[RATE], keys.location.map(results["log_offsets"]), offsets)
    notes = [*backtest_notes(results), *unused, *(() if pool else population_warnings(series))]
    named = keys.assign(location=keys.location.map(locations))
    table = hubverse.long_form(named, ours[:, np.isin(every, hubverse.QUANTILES)]).dropna()
    return Backtest(
        table, _scores(keys, truth, by_model, levels, offsets), finished({**results, "notes": notes})
    )


def _origins(first: DateLike, last: DateLike) -> list[datetime.date]:
    start, end = parse_date(first), parse_date(last)
    if start > end:
        raise InputError(f"the first origin, {start}, comes after the last, {end}")
    return [start + datetime.timedelta(day) for day in range(0, (end - start).days + 1, 7)]


def _tasks(
    places: list[Series], origins: list[datetime.date], request: Request
) -> tuple[list[Task], list[Skipped]]:
    """Return each place as it was known at each origin, and the origins that have no version of the data."""
    at = {origin: known_places(places, origin, with_late=request.pool) for origin in origins}
    known = []
    skipped: list[Skipped] = []
    for place, origin in itertools.product((series.place for series in places), origins):
        found, left_out = at[origin]
        if place not in left_out:
            known.append(Task(found[place], origin, request))
        else:
            skipped.append({"place": place, "origin": str(origin), "reason": left_out[place]})
    if not known:
        raise InputError(f"no origin can be forecast: {skipped[-1]['reason']}")
    return known, skipped


def _given(model: str) -> str:
    return f"{model} (given)" if model in (OURS, FLAT, UNCORRECTED) else model


def _others(
    against: OtherForecasts | None,
    places: list[Series],
    keys: pd.DataFrame,
    scored: np.ndarray,
    baseline: str,
    naive: str,
    target: str | None,
    lag: int | None,
) -> Matches:
    """Match other models' forecasts to our targets. Refuse a baseline that matches none."""
    others = Matches(np.empty(0), {}, [], [])
    if against is not None:
        theirs = None if baseline == naive else baseline.removesuffix(" (given)")
        others = match(against, places, keys, scored, baseline=theirs, target=target, lag=lag)
    elif target is not None or lag is not None:
        raise InputError("--target and --hub-lag say how to read other models' forecasts, and need --against")
    accounts = {_given(account["model"]): account for account in others.rows}
    if baseline not in (naive, *accounts):
        raise InputError(f"unknown baseline {baseline!r}; choose from {', '.join([naive, *accounts])}")
    if baseline != naive and not accounts[baseline]["targets"]:
        dropped = (
            f"the baseline {baseline!r} matches none of the targets; dropped: {reasons(accounts[baseline])}"
        )
        raise InputError("; ".join([dropped, *others.notes]))
    return others


def _targets(tasks: list[Task], latest: Mapping[str, Series]) -> tuple[pd.DataFrame, np.ndarray]:
    """The keys of every target in the tasks' order, and what the latest version reports for each."""
    pairs = [(task, signal) for task in tasks for signal in task.signals]
    truth = [
        weekly_totals(latest[t.series.place], signal, t.origin, t.request.horizons) for t, signal in pairs
    ]
    if not any((totals >= 0).any() for totals in truth):
        series = latest[tasks[0].series.place]
        raise InputError(
            "no week after any origin has a reported total to score against. The data for "
            f"{series.place} cover {series.start} to {series.end}; with weekly reports, the first origin "
            "must be a day on which one ends"
        )
    return pd.concat([task.keys(signal) for task, signal in pairs], ignore_index=True), np.concatenate(truth)


def _model_notes(outcomes: Sequence[Outcome | Exception]) -> tuple[list[str], list[Note]]:
    """Return what the model said, with how often, and the options that it used at no origin."""
    fitted = [outcome for outcome in outcomes if isinstance(outcome, Outcome)]
    counts = Counter(note for outcome in fitted for note in outcome.notes)
    said = [
        note if count == len(outcomes) else f"at {count} of {len(outcomes)} origins, {note}"
        for note, count in sorted(counts.items())
        if note.level != "unused"
    ]
    return said, unused_by_all([outcome.notes for outcome in fitted])


def _require_one_problem(jobs: Sequence[Job]) -> None:
    """A mistake that fails every origin is bad input, and not a backtest of the flat forecast."""
    for job in jobs:
        try:
            set_up(job)
            return
        except InputError as error:
            reason = error
    raise InputError(f"no origin can be forecast: {reason.message}")


def _collected(
    tasks: list[Task], outcomes: Mapping[tuple[str, datetime.date], Outcome | Exception], levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[Failure]]:
    """Return our quantiles and the baseline's by target, and the origins at which the baseline stands in."""
    ours, naive = [], []
    failures: list[Failure] = []
    for task in tasks:
        place, outcome = task.series.place, outcomes[task.series.place, task.origin]
        found = outcome.quantiles if isinstance(outcome, Outcome) else {}
        for signal in task.signals:
            naive.append(task.naive(signal, levels))
            ours.append(found.get((place, signal), naive[-1]))
        if missing := [signal for signal in task.signals if (place, signal) not in found]:
            left_out = f"the fit leaves out {missing[0]}"
            reason = (
                outcome.failures.get(place, left_out) if isinstance(outcome, Outcome) else describe(outcome)
            )
            failures.append(
                {"place": place, "origin": str(task.origin), "signals": missing, "reason": reason}
            )
    return np.concatenate(ours), np.concatenate(naive), failures


def _scores(
    keys: pd.DataFrame,
    truth: np.ndarray,
    by_model: Mapping[str, np.ndarray],
    levels: np.ndarray,
    offsets: np.ndarray,
) -> pd.DataFrame:
    tables = []
    for name, values in by_model.items():
        # As at the hubs, a week that corrections make negative is not scored.
        kept = (truth >= 0) & np.isfinite(values).all(axis=1)
        rows = keys[kept].reset_index(drop=True)
        tables.append(
            pd.concat([rows, score(truth[kept], values[kept], levels, offsets[kept])], axis=1).assign(
                model=name
            )
        )
    table = pd.concat(tables, ignore_index=True)
    return table[["model", *table.columns[:-1]]]
