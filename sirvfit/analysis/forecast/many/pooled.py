"""From the places of a source to a `PooledForecast`."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast import quantities
from sirvfit.analysis.forecast.many.faults import fault_warnings
from sirvfit.analysis.forecast.many.result import PooledForecast
from sirvfit.analysis.forecast.many.season import season_horizons, season_paths
from sirvfit.analysis.forecast.many.summary import merged_notes, outside_notes, place_tables
from sirvfit.analysis.forecast.origin import places_at
from sirvfit.analysis.forecast.paths import known_pairs, only, positions, with_sums
from sirvfit.analysis.forecast.pooled import PooledOutlook, predict_pooled
from sirvfit.analysis.forecast.present import state_now
from sirvfit.analysis.forecast.record import Now
from sirvfit.analysis.forecast.request import NOWCAST_WEEKS, Request
from sirvfit.analysis.forecast.submit import Outputs, submit, with_gaps_filled
from sirvfit.analysis.hub.record import submission_notes
from sirvfit.data import Series, listing, plural
from sirvfit.inference.pooled.draws import RECENT_WEEKS, hyperparameter_draws
from sirvfit.inference.predictive import band_levels, interval
from sirvfit.jsonable import finished
from sirvfit.model.assumptions import on_the_interval
from sirvfit.model.pooled.panel import Panel
from sirvfit.model.pooled.places import PlaceSet

_STALE_WEEKS = 2  # without a report, from which a place's forecast is mostly the others'


def _trajectories(panel: Panel, rates: Mapping[str, np.ndarray]) -> tuple[pd.DataFrame, dict[str, Now]]:
    """Return the rates' bands by the day of infection, and their values at the origin."""
    first = max(panel.n_weeks - RECENT_WEEKS, 0)
    # A step from one week's count to the next is centred on the first one's last day.
    dates = panel.dates(first + np.arange(len(rates["R"]))) - np.timedelta64(round(panel.delay), "D")
    count = int((dates <= np.datetime64(panel.origin) + np.timedelta64(3, "D")).sum())
    unseen, tables = first + np.arange(count) >= panel.n_weeks - 1, []  # no report follows these steps yet
    for name, draws in rates.items():
        levels = {level: x.T.ravel() for level, x in band_levels(draws[:count], axis=1).items()}
        keys = {"location": np.repeat(panel.names, count), "date": np.tile(dates[:count], len(panel.names))}
        tables.append(
            pd.DataFrame(
                keys | {"quantity": name} | levels | {"mostly_prior": np.tile(unseen, len(panel.names))}
            )
        )
    last = zip(panel.names, rates["growth_rate"][count - 1].T, rates["R"][count - 1].T, strict=True)
    now = {place: state_now(growth, R, panel.interval, unseen[count - 1]) for place, growth, R in last}
    return pd.concat(tables, ignore_index=True), now


def _observed(place_set: PlaceSet, pairs: Iterable[tuple[str, str]]) -> Iterator[pd.DataFrame]:
    """Yield the weekly counts of each place and signal, with what each count will likely become."""
    panel, totals = place_set.panel, place_set.totals
    index, dates = positions(panel.names), panel.dates(np.arange(panel.n_weeks))
    columns = {
        signal: {"observed": weekly.observed, "final": weekly.likelihood.published(weekly.final)}
        for signal, weekly in panel.weekly.items()
    }
    for place, signal in pairs:
        counts = {
            name: totals.sums[place].of(x, index) if totals.adds(place, signal) else x[:, index[place]]
            for name, x in columns[signal].items()
        }
        yield pd.DataFrame({"location": place, "signal": signal, "date": dates} | counts).dropna()


def _late_places(panel: Panel) -> list[str]:
    """Return a note on the places that lack only the last week, if there are any."""
    weeks = np.isnan(panel.weekly[panel.earliest].counts[-_STALE_WEEKS:])
    late = listing(compress(panel.names, weeks[-1] & ~weeks.all(axis=0)), 5)
    return (
        [
            f"the week to {panel.origin} is unknown in {late}, and is estimated from earlier weeks and other places"
        ]
        if late
        else []
    )


def _warnings(panel: Panel, outlook: PooledOutlook) -> list[str]:
    said = []
    if not outlook.diagnostics["converged"]:
        said.append(
            f"the fit had not settled after {outlook.diagnostics['rounds']} rounds; do not rely on these bands"
        )
    for signal, weekly in panel.weekly.items():
        silent = np.isnan(weekly.counts[-_STALE_WEEKS:]).all(axis=0) & panel.reported(signal)
        if silent.any():
            names = listing(np.array(panel.names)[silent].tolist(), 5)
            source = "other places" if len(panel.places) > 1 else "earlier weeks"
            said.append(
                f"the last {_STALE_WEEKS} weeks' {plural(signal)} are unknown in {names}, so {source} stand in"
            )
    return said + fault_warnings(panel)


def forecast_pooled(
    places: Sequence[Series],
    unread: Mapping[str, str],
    as_of: datetime.date | None,
    request: Request,
    outputs: Outputs,
) -> PooledForecast:
    """Forecast all places in one model, and add them to a hub's round if there is one."""
    place_set = places_at(places, request, as_of, unread)
    panel, totals, named, weeks = place_set.panel, place_set.totals, place_set.named, request.weeks
    signals = panel.signals
    submission = outputs.submission(panel.origin, weeks, named, signals)
    thresholds = quantities.thresholds_by_signal(outputs.above, signals)
    locations = outputs.locations(named)

    first, last = season_horizons(panel) if panel.seasonal else (0, 0)
    drawn = first, max(last, panel.weeks_of_delay)
    outlook = predict_pooled(place_set, request, *(submission.covering(*drawn) if submission else drawn))
    ahead, summaries = outlook.paths.between(1, weeks), quantities.summaries(outlook, weeks, thresholds)
    trajectories, now = _trajectories(panel, outlook.drawn.rates)
    tables = place_tables(ahead, locations, _observed(place_set, known_pairs(ahead)))
    tables["trajectories"] = trajectories
    if panel.seasonal:
        season, rows = season_paths(outlook.paths, first, last, totals.sums), []
        for place, signal in known_pairs(ahead):
            summaries[place][signal]["peak"], chances = quantities.peak(season, place, signal)
            rows.append(
                pd.DataFrame({"location": place, "signal": signal, "date": season.dates, "chance": chances})
            )
        tables["peaks"] = pd.concat(rows, ignore_index=True)

    by_place = {place: {"now": now.get(place), "signals": found} for place, found in summaries.items()}
    listed = [
        x.place
        for x in named
        if x.place in by_place and not (x.place == totals.name and x.place in totals.sums)
    ]
    place_notes = {series.place: series.notes for series in panel.places}
    warnings = _warnings(panel, outlook) + request.horizon_warnings()
    rng = request.generator("parameters", panel.origin)
    results: dict[str, Any] = {
        "kind": "pooled forecast",
        "as_of": panel.origin,
        "start": min(series.start for series in panel.places),
        "weeks": weeks,
        "signals": signals,
        **quantities.rate_unit(panel.places, signals),
        "season": list(season.dates[[0, -1]]) if panel.seasonal else None,
        "places": {place: by_place[place] for place in listed},
        "total_name": totals.name,
        "total": by_place.get(totals.name),
        "parameters": {
            signal: {name: interval(x) for name, x in hyperparameter_draws(fit, rng).items()}
            for signal, fit in outlook.drawn.approximations.items()
        },
        "failures": outlook.failures,
        "diagnostics": outlook.diagnostics,
        "notes": [
            *merged_notes(place_notes),
            *dict.fromkeys([*panel.notes, *outlook.notes]),
            *_late_places(panel),
            on_the_interval(panel.interval),
            *outputs.notes,
            *warnings,
        ],
        "place_notes": place_notes,
        "warnings": [*(note for note in outlook.notes if note.level == "warning"), *warnings],
        **request.record(panel.spec),
    }
    if submission:
        filled, estimated = with_gaps_filled(
            submission,
            only(outlook.paths, panel.names),
            outlook.trend,
            request.generator("gaps", panel.origin),
        )
        results["submission"] = submitted = submit(submission, with_sums(filled, totals.sums))
        outside = [x.place for x in named if x.place in by_place and x.place not in submission.places]
        results["notes"] += [*outside_notes(outside), *submission_notes(submitted), *estimated]
        if submitted["lacking"].get("location") and totals.name in totals.sums and not request.total:
            results["notes"].append("if that is the sum of all places, --total NAME submits it")
    return PooledForecast(tables, finished(results), outlook.paths.between(NOWCAST_WEEKS[0], weeks))
