"""`backtest`: the forecast from every seventh day, for every place, beside what was then reported."""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sirvfit.analysis.backtest.pooled import PooledTask, by_origin, run_pooled
from sirvfit.analysis.backtest.record import FLAT, OURS, UNCORRECTED, BacktestResults, Failure, Skipped
from sirvfit.analysis.backtest.result import Backtest
from sirvfit.analysis.backtest.scores import score
from sirvfit.analysis.backtest.tasks import NowcastTask, Outcome, Task, run_task
from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.origin import check_pooling, check_settings, forecast_spec, known_at
from sirvfit.analysis.forecast.truth import weekly_totals
from sirvfit.analysis.hub.matching import Forecasts, Matches, match, reasons
from sirvfit.data import DateLike, Series, parse_date
from sirvfit.errors import InputError, describe
from sirvfit.jsonable import to_jsonable
from sirvfit.model.pooled.places import Places, readable
from sirvfit.model.spec import ModelLike, ModelOptions
from sirvfit.parallel.tasks import check_workers, run_tasks
from sirvfit.progress import progress_bar


def backtest(
    places: Places,
    model: ModelLike = "sirvd",
    *,
    first: DateLike,
    last: DateLike,
    weeks: int = 4,
    nowcast: bool = False,
    pool: bool = False,
    seasonal: bool | None = None,
    against: Forecasts | None = None,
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
        Whether to show a bar when standard error is a terminal.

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
    check_settings(weeks, method, seed)
    check_pooling(pool, method, seasonal)
    if pool and nowcast:
        raise InputError("nowcasts are made place by place; leave out --pool or --nowcast")
    check_workers(workers, scheduler)
    spec, origins = forecast_spec(model, options), _origins(first, last)
    series, unread = readable(places)
    names = [one.place for one in series]
    codes = hubverse.location_codes(series) if location_codes else {}
    known, skipped = _as_known(series, origins)
    kind, weeks = (NowcastTask, 1) if nowcast else (Task, weeks)
    baseline = kind.naive_name if baseline == FLAT else baseline
    tasks = [kind(one, origin, spec, weeks, method, seed) for one, origin in known]
    keys, truth = _targets(tasks, dict(zip(names, series, strict=True)))
    others = _others(against, series, keys, truth >= 0, baseline, kind.naive_name, target, hub_lag)
    levels = others.levels if len(others.levels) else hubverse.QUANTILES
    every = np.union1d(levels, hubverse.QUANTILES)
    tasks = [replace(task, levels=every) for task in tasks]
    jobs = by_origin(tasks, seasonal) if pool else tasks
    _require_one_problem(jobs)
    outcomes, pool_notes = _outcomes(jobs, workers, scheduler, progress)

    ours, flat, failures = _collected(tasks, outcomes)
    by_model = {OURS: ours[:, np.isin(every, levels)], kind.naive_name: flat[:, np.isin(every, levels)]}
    by_model |= {_given(name): x for name, x in others.quantiles.items() if np.isfinite(x).any()}
    checks = [outcome.diagnostics for outcome in outcomes if isinstance(outcome, Outcome)]
    results: BacktestResults = {
        "kind": "backtest",
        "from": str(origins[0]),
        "to": str(origins[-1]),
        "weeks": len(tasks[0].horizons),
        "nowcast": nowcast,
        "pool": pool,
        "pool_notes": pool_notes,
        "places": names,
        "origins": len(tasks),
        "model": spec.model,
        "rates": spec.rates,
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
    }
    named = keys.assign(location=keys.location.map(lambda x: codes.get(x, x)))
    table = hubverse.long_form(named, ours[:, np.isin(every, hubverse.QUANTILES)]).dropna()
    return Backtest(table, _scores(keys, truth, by_model, levels), to_jsonable(results))


def _origins(first: DateLike, last: DateLike) -> list[datetime.date]:
    start, end = parse_date(first), parse_date(last)
    if start > end:
        raise InputError(f"the first origin, {start}, comes after the last, {end}")
    return [start + datetime.timedelta(day) for day in range(0, (end - start).days + 1, 7)]


def _as_known(
    places: list[Series], origins: list[datetime.date]
) -> tuple[list[tuple[Series, datetime.date]], list[Skipped]]:
    """Each place as it was known at each origin, and the origins that have no version of the data."""
    known = []
    skipped: list[Skipped] = []
    for series in places:
        for origin in origins:
            try:
                known.append((known_at(series, origin), origin))
            except InputError as error:
                skipped.append({"place": series.place, "origin": str(origin), "reason": error.message})
    if not known:
        raise InputError(f"no origin can be forecast: {skipped[-1]['reason']}")
    return known, skipped


def _given(model: str) -> str:
    return f"{model} (given)" if model in (OURS, FLAT, UNCORRECTED) else model


def _others(
    against: Forecasts | None,
    places: list[Series],
    keys: pd.DataFrame,
    scored: np.ndarray,
    baseline: str,
    naive: str,
    target: str | None,
    lag: int | None,
) -> Matches:
    """Other models on our targets. A baseline among them must have some."""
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
    truth = [weekly_totals(latest[t.series.place], signal, t.origin, t.horizons) for t, signal in pairs]
    if not any((totals >= 0).any() for totals in truth):
        series = latest[tasks[0].series.place]
        raise InputError(
            "no week after any origin has a reported total to score against. The data for "
            f"{series.place} cover {series.start} to {series.end}; with weekly reports, the first origin "
            "must be a day on which one ends"
        )
    return pd.concat([task.keys(signal) for task, signal in pairs], ignore_index=True), np.concatenate(truth)


def _outcomes(
    jobs: Sequence[Task] | Sequence[PooledTask], workers: int | None, scheduler: str | None, progress: bool
) -> tuple[list[Any], list[str]]:
    """What came of each place and origin, in their tasks' order, and the notes on any pools."""
    run: Any = run_pooled if isinstance(jobs[0], PooledTask) else run_task
    outcomes: dict[int, Any] = {}
    notes: Counter[str] = Counter()
    with (
        progress_bar("forecasting", len(jobs), progress) as advance,
        closing(run_tasks(run, jobs, workers=workers, scheduler=scheduler)) as finished,
    ):
        for index, outcome in finished:
            if not isinstance(job := jobs[index], PooledTask):
                outcomes[index] = outcome
            elif isinstance(outcome, Exception):
                outcomes |= dict.fromkeys(job.tasks, outcome)
            else:
                outcomes |= outcome[0]
                notes.update(outcome[1])
            advance()
    said = [
        x if count == len(jobs) else f"at {count} of {len(jobs)} origins, {x}"
        for x, count in sorted(notes.items())
    ]
    return [outcomes[index] for index in sorted(outcomes)], said


def _require_one_problem(tasks: Sequence[Task] | Sequence[PooledTask]) -> None:
    """A mistake that fails every origin is bad input, and not a backtest of the flat forecast."""
    for task in tasks:
        try:
            task.problem()
            return
        except InputError as error:
            reason = error
    raise InputError(f"no origin can be forecast: {reason.message}")


def _collected(tasks: list[Task], outcomes: list[Any]) -> tuple[np.ndarray, np.ndarray, list[Failure]]:
    """Our quantiles and the flat ones by target, and the origins at which those stand in for ours."""
    ours, flat = [], []
    failures: list[Failure] = []
    for task, outcome in zip(tasks, outcomes, strict=True):
        found = outcome.quantiles if isinstance(outcome, Outcome) else {}
        for signal in task.signals:
            flat.append(task.naive(signal))
            ours.append(found.get(signal, flat[-1]))
        if missing := [signal for signal in task.signals if signal not in found]:
            reason = f"the fit leaves out {missing[0]}" if found else describe(outcome)
            failures.append(
                {"place": task.series.place, "origin": str(task.origin), "signals": missing, "reason": reason}
            )
    return np.concatenate(ours), np.concatenate(flat), failures


def _scores(
    keys: pd.DataFrame, truth: np.ndarray, by_model: Mapping[str, np.ndarray], levels: np.ndarray
) -> pd.DataFrame:
    tables = []
    for name, values in by_model.items():
        # As at the hubs, a week that corrections make negative is not scored.
        kept = (truth >= 0) & np.isfinite(values).all(axis=1)
        rows = keys[kept].reset_index(drop=True)
        tables.append(pd.concat([rows, score(truth[kept], values[kept], levels)], axis=1).assign(model=name))
    table = pd.concat(tables, ignore_index=True)
    return table[["model", *table.columns[:-1]]]
