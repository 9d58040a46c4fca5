"""`forecast`: from a series to bands for the coming weeks."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Unpack, overload

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.origin import (
    check_pooling,
    check_settings,
    forecast_spec,
    generator,
    known_at,
    problem_at,
)
from sirvfit.analysis.forecast.pooled.result import PooledForecast
from sirvfit.analysis.forecast.pooled.run import forecast_pool, pool_at
from sirvfit.analysis.forecast.predictive_draws import PredictiveDraws, predictive_draws, quantiles, weekly
from sirvfit.analysis.forecast.present import cautions_for, final_week_bands, observed_table, state_now
from sirvfit.analysis.forecast.record import ForecastResults, SignalForecast
from sirvfit.analysis.forecast.result import Forecast
from sirvfit.analysis.forecast.truth import total_so_far, weekly_totals
from sirvfit.analysis.hub.submission import prepare, submission_notes
from sirvfit.analysis.versions import versions
from sirvfit.data import DateLike, Series, parse_date
from sirvfit.errors import InputError
from sirvfit.inference.predictive import LEVELS
from sirvfit.jsonable import to_jsonable
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.pooled.places import Places, readable
from sirvfit.model.problem import check_series
from sirvfit.model.spec import ModelLike, ModelOptions
from sirvfit.validation import is_number

Thresholds = float | Iterable[float]
_RECENT_DAYS = 28  # a peak has passed if the curve stays below its highest of these days


class ForecastOptions(ModelOptions, total=False):
    """The keywords of `forecast` that do not decide its kind of result."""

    as_of: DateLike | None
    weeks: int
    above: Thresholds | Mapping[str, Thresholds]
    method: str
    seasonal: bool | None
    total: str | None
    location_codes: bool
    hub: str | os.PathLike[str] | None
    model_id: str | None
    target: str | None
    hub_lag: int | None
    overwrite: bool
    seed: int
    progress: bool


@overload
def forecast(
    series: Series, model: ModelLike = ..., *, pool: Literal[False] = ..., **options: Unpack[ForecastOptions]
) -> Forecast: ...
@overload
def forecast(
    series: Places, model: ModelLike = ..., *, pool: Literal[True], **options: Unpack[ForecastOptions]
) -> PooledForecast: ...
def forecast(
    series: Any,
    model: ModelLike = "sirvd",
    *,
    pool: bool = False,
    as_of: DateLike | None = None,
    weeks: int = 4,
    above: Thresholds | Mapping[str, Thresholds] = (),
    method: str = "laplace",
    seasonal: bool | None = None,
    total: str | None = None,
    location_codes: bool = False,
    hub: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    target: str | None = None,
    hub_lag: int | None = None,
    overwrite: bool = False,
    seed: int = 0,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> Forecast | PooledForecast:
    """Forecast the reported counts of the coming weeks.

    Parameters
    ----------
    series : Series
        From `read`. The forecast takes its last 12 weeks, cleaned anew from nothing after ``as_of``. With ``pool``,
        several, or the result of `read_all`.
    model : str, path or Spec
        As for `fit`, except that the rates drift unless something says otherwise.
    pool : bool
        Forecast all places in one model, which learns from them all and from up to three years.
    as_of : str or datetime.date, optional
        The last day of data to use. The default is the series' last. With data versions, the earliest one
        that reaches this day is used, unless the series was read with ``known_on``.
    weeks : int
        How far ahead, up to 26.
    above : number, numbers, or a mapping of them by signal
        Weekly counts whose chance of being exceeded is wanted. Plain numbers are of the primary
        signal: deaths, or else the first that is fitted.
    method : {"laplace", "nuts"}
        A Gaussian approximation, from which NUTS takes over if it fails an importance check; or NUTS at once.
    seasonal : bool, optional
        With ``pool``: whether to learn a season from earlier years. By default, the ``disease`` decides.
    total : str, optional
        With ``pool``: a name under which the places' sum joins the hubverse table and a submission.
    location_codes : bool
        Whether the hubverse table names the place by its ISO code.
    hub : path, optional
        A hubverse hub. The forecast is added to its file of the round whose data end on ``as_of``.
    model_id, target : str, optional
        With ``hub``: your model, as ``"team-model"``, and the hub's name for the target.
    hub_lag : int, optional
        Days from the last day of data to a round's date, where the hub's files do not settle it.
    overwrite : bool
        Whether to replace other quantiles that this file has for the place and target.
    seed : int
        The same seed, place and day give the same forecast.
    progress : bool
        Whether NUTS shows a bar when standard error is a terminal.
    **options
        As for `fit`. With ``rates="constant"`` the bands are a projection of the latest wave.

    Returns
    -------
    Forecast or PooledForecast

    Raises
    ------
    InputError
        For input that cannot be forecast.
    """
    check_settings(weeks, method, seed)
    check_pooling(pool, method, seasonal, total)
    if pool:
        if any(_thresholds(above, tuple(OBSERVATIONS)).values()):
            raise InputError("--above is a count for one place; leave it out with --pool")
        places, unread = readable(series)
        day = None if as_of is None else parse_date(as_of)
        found = pool_at(places, forecast_spec(model, options), day, seasonal, total)
        submission = prepare(hub, model_id, target, hub_lag, found.panel.origin, weeks)
        found = found._replace(left_out=found.left_out | unread)
        return forecast_pool(found, weeks, seed, location_codes, submission, overwrite)
    check_series(series)
    origin = series.end if as_of is None else parse_date(as_of)
    submission = prepare(hub, model_id, target, hub_lag, origin, weeks)
    series = known_at(series, None if as_of is None else origin)
    problem = problem_at(series, forecast_spec(model, options), origin)
    thresholds = _thresholds(above, problem.structure.signals)
    location = hubverse.location_codes([series])[series.place] if location_codes else series.place
    hub_location = submission.location(series, problem.structure.signals) if submission else ""

    drawn = predictive_draws(problem, weeks, method, generator(seed, series.place, origin), progress)
    bands, cautions = _bands(problem, drawn), cautions_for(drawn, weeks)
    results: ForecastResults = {
        "kind": "forecast",
        "label": drawn.prediction.label,
        "place": series.place,
        "as_of": str(origin),
        "start": str(problem.series.start),
        "weeks": weeks,
        "population": problem.series.population,
        "model": problem.spec.model,
        "solver": problem.spec.solver,
        "rates": problem.spec.rates,
        "signal": problem.spec.signal,
        "now": state_now(drawn.prediction),
        "signals": {s: _signal(problem, drawn, bands, s, thresholds.get(s, [])) for s in drawn.counts},
        "diagnostics": drawn.diagnostics,
        "seed": seed,
        "notes": [*problem.series.notes, *problem.notes, *cautions],
        "warnings": cautions,
        "versions": versions(),
        "spec": problem.spec.to_dict(),
    }
    if submission:
        values = quantiles(weekly(drawn.counts[submission.signal]), submission.levels)
        results["submission"] = submission.write({hub_location: values}, overwrite=overwrite)
        results["notes"] += submission_notes(results["submission"])
    return Forecast(bands, observed_table(drawn), _quantiles(problem, drawn, location), to_jsonable(results))


def _thresholds(above: Any, signals: tuple[str, ...]) -> dict[str, list[float]]:
    result = {}
    for signal, given in (above if isinstance(above, Mapping) else {signals[0]: above}).items():
        counts = list(given) if isinstance(given, Iterable) else [given]
        if counts and signal not in signals:
            raise InputError(
                f"a threshold is given for {signal}, but only {' and '.join(signals)} are fitted"
            )
        if not all(is_number(count) and count >= 0 for count in counts):
            raise InputError(f"a threshold is a weekly count from 0 up, not {given!r}")
        result[signal] = sorted(set(map(float, counts)))
    return result


def _after(problem: Problem, days: np.ndarray) -> np.ndarray:
    return (np.datetime64(problem.series.end) + days).astype("datetime64[s]")


def _bands(problem: Problem, drawn: PredictiveDraws) -> pd.DataFrame:
    tables = []
    for signal, daily in drawn.counts.items():
        late = drawn.late[signal].added.sum(axis=1, keepdims=True) if signal in drawn.late else 0
        so_far = total_so_far(problem.series, signal) + late
        for period, days, new in (("week", 7, weekly(daily)), ("day", 1, daily)):
            horizon = np.arange(1, new.shape[1] + 1)
            for quantity, draws in (("new", new), ("cumulative", so_far + new.cumsum(axis=1))):
                columns = {"date": _after(problem, days * horizon), "signal": signal, "period": period}
                levels = dict(zip(LEVELS, quantiles(draws, list(LEVELS.values())).T, strict=True))
                tables.append(pd.DataFrame(columns | {"quantity": quantity, "horizon": horizon} | levels))
    return pd.concat(tables, ignore_index=True)


def _quantiles(problem: Problem, drawn: PredictiveDraws, location: str) -> pd.DataFrame:
    tables = []
    for signal, daily in drawn.counts.items():
        values = quantiles(weekly(daily))
        keys = hubverse.targets(location, problem.series.end, signal, len(values))
        tables.append(hubverse.long_form(keys, values))
    return pd.concat(tables, ignore_index=True)


def _signal(
    problem: Problem, drawn: PredictiveDraws, bands: pd.DataFrame, signal: str, thresholds: list[float]
) -> SignalForecast:
    n, curve, weeks = problem.series.n_days, drawn.prediction.daily[signal].wave, weekly(drawn.counts[signal])
    recent = curve[:, max(n - _RECENT_DAYS, 0) : n]
    rows = bands[(bands.signal == signal) & (bands.period == "week")].drop(columns=["signal", "period"])
    by_quantity: Any = {
        name: x.drop(columns="quantity").to_dict("records") for name, x in rows.groupby("quantity")
    }
    last_week = weekly_totals(problem.series, signal, problem.series.end, np.zeros(1, int))[0]
    found: SignalForecast = {
        "last_week": last_week,
        "total_so_far": total_so_far(problem.series, signal),
        "cumulative": by_quantity["cumulative"],
        "new": by_quantity["new"],
        "chance_peak_passed": (curve[:, n:].max(axis=1) < recent.max(axis=1)).mean(),
        "chance_above": [
            {"threshold": x, "any_week": (weeks > x).any(axis=1).mean(), "by_week": (weeks > x).mean(axis=0)}
            for x in thresholds
        ],
    }
    if signal in problem.structure.truncated:
        found["nowcast"] = final_week_bands(drawn, signal)
    return found
