"""From the places of a source to a `PooledForecast`."""

import datetime
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.origin import generator, known_at
from sirvfit.analysis.forecast.pooled import peaks, submit
from sirvfit.analysis.forecast.pooled.counts import JointCounts, joint_counts, total_name
from sirvfit.analysis.forecast.pooled.record import PlaceForecast, PooledResults
from sirvfit.analysis.forecast.pooled.result import PooledForecast
from sirvfit.analysis.forecast.predictive_draws import quantiles
from sirvfit.analysis.forecast.record import Now
from sirvfit.analysis.hub.submission import Submission
from sirvfit.analysis.versions import versions
from sirvfit.data import Series, listing
from sirvfit.errors import InputError
from sirvfit.inference.pooled.draws import RECENT_WEEKS, hyperparameter_draws
from sirvfit.inference.predictive import LEVELS, interval
from sirvfit.jsonable import to_jsonable
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.pooled.panel import Panel
from sirvfit.model.pooled.places import PlaceSet, gather
from sirvfit.model.spec import Spec

_STALE_WEEKS = 2  # without a report, from which a place's forecast is mostly the others'


def pool_at(
    places: list[Series], spec: Spec, as_of: datetime.date | None, seasonal: bool | None, total: str | None
) -> PlaceSet:
    """The places as they were known on a day; by default, on the last day of any."""
    known, left_out = [], {}
    for series in places:
        try:
            known.append(known_at(series, as_of))
        except InputError as error:
            left_out[series.place] = error.message
    if not known:
        raise InputError(next(iter(left_out.values())))
    pool = gather(known, spec, as_of or max(x.end for x in places), seasonal, total)
    return pool._replace(left_out=pool.left_out | left_out)


def _bands(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(LEVELS, quantiles(draws, list(LEVELS.values())).T, strict=True))


def _trajectories(panel: Panel, joint: JointCounts) -> tuple[pd.DataFrame, dict[str, Now]]:
    """The rates' bands by the day of infection, and their values at the origin."""
    rates, first = joint.drawn.rates, max(panel.n_weeks - RECENT_WEEKS, 0)
    # A step from one week's count to the next is centred on the first one's last day.
    dates = panel.dates(first + np.arange(len(rates["R"]))) - np.timedelta64(round(panel.delay), "D")
    count = int((dates <= np.datetime64(panel.origin) + np.timedelta64(3, "D")).sum())
    tables = []
    for name, draws in rates.items():
        levels = np.quantile(draws[:count], list(LEVELS.values()), axis=1).mT.reshape(len(LEVELS), -1)
        keys = {"location": np.repeat(panel.names, count), "date": np.tile(dates[:count], len(panel.names))}
        tables.append(pd.DataFrame(keys | {"quantity": name} | dict(zip(LEVELS, levels, strict=True))))
    now = {
        place: Now(
            growth_rate=interval(growth),
            R=interval(R),
            generation_time=panel.generation_time,
            chance_growing=(growth > 0).mean(),
        )
        for place, growth, R in zip(
            panel.names, rates["growth_rate"][count - 1].T, rates["R"][count - 1].T, strict=True
        )
    }
    return pd.concat(tables, ignore_index=True), now


def _by_place(pool: PlaceSet, values: np.ndarray) -> dict[str, np.ndarray]:
    """An array with the places first, by their names and with their total."""
    return dict(zip(pool.panel.names, values, strict=True)) | {total_name(pool): values.sum(axis=0)}


def _cautions(pool: PlaceSet, joint: JointCounts, weeks: int) -> list[str]:
    panel, said = pool.panel, []
    if not joint.diagnostics["converged"]:
        said.append(
            f"the fit had not settled after {joint.diagnostics['rounds']} rounds; do not rely on these bands"
        )
    for signal, weekly in panel.weekly.items():
        silent = np.isnan(weekly.counts[-_STALE_WEEKS:]).all(axis=0) & panel.reported(signal)
        if silent.any():
            names = listing(np.array(panel.names)[silent].tolist(), 5)
            said.append(
                f"the last {_STALE_WEEKS} weeks' {signal} are unknown in {names}, so other places stand in"
            )
    return said + ["the bands have been checked against real epidemics up to 4 weeks ahead only"] * (
        weeks > 4
    )


def forecast_pool(
    pool: PlaceSet,
    weeks: int,
    seed: int,
    location_codes: bool,
    submission: Submission | None,
    overwrite: bool,
) -> PooledForecast:
    """Forecast a pool, and add it to a hub's round if there is one."""
    panel, n, total = pool.panel, pool.panel.n_weeks, total_name(pool)
    codes = hubverse.location_codes(submit.named_places(pool)) if location_codes else {}
    hub_codes = submit.locations(submission, pool) if submission else {}
    season = peaks.season_weeks(panel) if panel.seasonal else np.empty(0, int)
    joint = joint_counts(pool, max(weeks, int(panel.delay) // 7 + 2, season.max(initial=0) + 1 - n), seed)
    trajectories, now = _trajectories(panel, joint)

    places: dict[str, PlaceForecast] = {x: {"now": now.get(x), "signals": {}} for x in (*panel.names, total)}
    rows: dict[str, list[Any]] = defaultdict(list)
    horizon, rng = np.arange(weeks) + 1, generator(seed, total, panel.origin)
    signals = [signal for signal in OBSERVATIONS if signal in panel.weekly]
    for signal in signals:
        weekly, draws = panel.weekly[signal], joint.drawn.signals[signal].counts.shape[1]
        seen, completed = _by_place(pool, weekly.counts.T), _by_place(pool, np.rint(weekly.completed.T))
        past = _by_place(pool, peaks.final_counts(panel, signal, season[season < n], draws, rng))
        for place, counts in joint.counts[signal].items():
            keys, ahead = {"location": place, "signal": signal}, counts[:, :weeks]
            bands = pd.DataFrame({"date": panel.dates(n - 1 + horizon), "horizon": horizon} | _bands(ahead))
            found: Any = {"last_week": seen[place][-1], "new": bands.to_dict("records")}
            rows["bands"].append(pd.DataFrame(keys | dict(bands)))
            history = {"date": panel.dates(np.arange(n)), "observed": seen[place], "final": completed[place]}
            rows["observed"].append(pd.DataFrame(keys | history).dropna())
            if place != total or pool.total:
                targets = hubverse.targets(codes.get(place, place), panel.origin, signal, weeks)
                rows["hubverse"].append(hubverse.long_form(targets, quantiles(ahead)))
            if len(season):
                whole = np.hstack([past[place], counts])[:, : len(season)]
                found["peak"], chances = peaks.peak(whole, panel.dates(season), past[place].shape[1])
                rows["peaks"].append(pd.DataFrame(keys | {"date": panel.dates(season), "chance": chances}))
            places[place]["signals"][signal] = found

    cautions, summed = _cautions(pool, joint, weeks), places.pop(total)
    results: PooledResults = {
        "kind": "pooled forecast",
        "as_of": str(panel.origin),
        "start": str(min(x.start for x in panel.places)),
        "weeks": weeks,
        "signals": signals,
        "season": panel.dates(season[[0, -1]]).astype(str).tolist() if len(season) else None,
        "places": {name: x for name, x in places.items() if x["signals"]},
        "total_name": total,
        "total": summed if summed["signals"] else None,
        "parameters": {
            signal: {name: interval(x) for name, x in hyperparameter_draws(fit, rng).items()}
            for signal, fit in joint.drawn.approximations.items()
        },
        "failures": {name: why for signal in signals[::-1] for name, why in joint.failures[signal].items()},
        "diagnostics": joint.diagnostics,
        "seed": seed,
        "notes": [*_common_notes(panel), *panel.notes, *pool.notes, *cautions],
        "place_notes": {x.place: list(x.notes) for x in panel.places},
        "warnings": cautions,
        "versions": versions(),
        "spec": panel.spec.to_dict(),
    }
    if submission:
        counts_of = {
            x: draws for x, draws in joint.counts[submission.signal].items() if x != total or pool.total
        }
        results["submission"], notes = submit.submit(submission, hub_codes, counts_of, overwrite)
        outside = [x for x in counts_of if x not in hub_codes]
        results["notes"] += [f"left out {listing(outside)}, which the hub does not have"] * bool(
            outside
        ) + notes
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in rows.items()}
    return PooledForecast(tables | {"trajectories": trajectories}, to_jsonable(results))


def _common_notes(panel: Panel) -> list[str]:
    """The notes on reading that all places have, every warning with its places, and where the rest are."""
    places: dict[str, list[str]] = defaultdict(list)
    for series in panel.places:
        for note in dict.fromkeys(series.notes):
            places[note].append(series.place)
    said = [note for note, names in places.items() if len(names) == len(panel.places)]
    own = {note: names for note, names in places.items() if note not in said}
    said += [f"{listing(names, 5)}: {note}" for note, names in own.items() if "warning: " in note]
    return said + ["each place's own repairs are under place_notes, in --json and pooled.json"] * bool(own)
