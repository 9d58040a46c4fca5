"""One place by itself in the weekly model, which is the only model that takes a rate."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from sirvfit.analysis.forecast.many.pooled import forecast_pooled
from sirvfit.analysis.forecast.paths import Paths, only, quantiles
from sirvfit.analysis.forecast.record import WEEKLY_MODEL, SignalForecast
from sirvfit.analysis.forecast.request import Request
from sirvfit.analysis.forecast.result import BAND_COLUMNS, Forecast
from sirvfit.analysis.forecast.submit import Outputs
from sirvfit.data import RATE, Series
from sirvfit.inference.predictive import FINAL, FORECAST, SPAN_LEVELS
from sirvfit.jsonable import finished
from sirvfit.model.observation import signal_choice
from sirvfit.model.problem import candidate_signals
from sirvfit.model.spec import Spec

_SHARED_KEYS = ("as_of", "start", "per", "unit", "diagnostics", "warnings", "seed", "versions", "spec")


def has_rate(places: Iterable[Series], spec: Spec) -> bool:
    """Tell whether a rate is among the signals that are to be forecast."""
    return any(RATE in candidate_signals(series, spec) for series in places)


class WeeklyPlace(NamedTuple):
    """The keys of `OriginResults` and what else a result says of the place, from a pool that holds only this place."""

    record: dict[str, Any]
    signals: dict[str, SignalForecast]
    observed: pd.DataFrame
    hubverse: pd.DataFrame
    paths: Paths


def _observed(weeks: pd.DataFrame, paths: Paths, signals: Mapping[str, SignalForecast]) -> pd.DataFrame:
    """Return the table of `Forecast.observed`. Only the weeks that have draws get bounds on their final value."""
    (place,), tables = paths.places, []
    for signal, found in signals.items():
        rows = weeks[(weeks.location == place) & (weeks.signal == signal)].set_index("date")
        table = rows.assign(period="week", days=7)[["signal", "period", "days", "observed"]]
        if "nowcast" in found:
            final = pd.DataFrame(quantiles(paths.of(place, signal), SPAN_LEVELS), paths.dates, FINAL)
            table = table.join(final).fillna({"final": rows.final})
        tables.append(table.reset_index())
    return pd.concat(tables, ignore_index=True)


def fit_weekly(
    series: Series, as_of: datetime.date | None, request: Request, outputs: Outputs
) -> WeeklyPlace:
    """Fit one place, and add it to a hub's round if there is one."""
    pooled = forecast_pooled([series], {}, as_of, request, outputs)
    found: Mapping[str, Any] = pooled.to_dict()
    place, paths = found["places"][series.place], only(pooled.paths, [series.place])
    record = {key: found[key] for key in (*_SHARED_KEYS, "submission") if key in found}
    record |= {"place": series.place, "now": place["now"], "notes": list(pooled.notes)}
    observed = _observed(pooled.observed, paths.between(paths.horizons[0], 0), place["signals"])
    return WeeklyPlace(record, place["signals"], observed, pooled.hubverse, paths)


def forecast_weekly(
    series: Series, as_of: datetime.date | None, request: Request, outputs: Outputs
) -> Forecast:
    """Forecast one place's weeks. Its bands have no days, and a rate's have no running totals."""
    place = fit_weekly(series, as_of, request, outputs)
    bands = pd.DataFrame(
        {"signal": signal, "period": "week", "quantity": quantity, **week}
        for signal, found in place.signals.items()
        for quantity, weeks in (("new", found["new"]), ("cumulative", found["cumulative"]))
        for week in weeks
    ).astype({"date": "datetime64[s]"})
    results = {
        "kind": "forecast",
        "label": FORECAST,
        "weeks": request.weeks,
        "population": series.population,
        "model": WEEKLY_MODEL,
        "solver": None,
        "rates": request.spec.rates,
        "signal": signal_choice(tuple(place.signals)),
        "signals": place.signals,
        **place.record,
    }
    tables = {"bands": bands[BAND_COLUMNS], "observed": place.observed, "hubverse": place.hubverse}
    return Forecast(tables, finished(results), place.paths)
