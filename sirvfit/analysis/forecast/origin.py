"""What a forecast may know at its origin: the version of the data, and each model's window."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sirvfit.analysis.forecast.request import Request
from sirvfit.data import Series, as_published, find_waves, to_day
from sirvfit.errors import InputError
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.pooled.panel import Panel
from sirvfit.model.pooled.places import PlaceSet, default_origin, gather
from sirvfit.model.problem import candidate_signals, known_window, make_problem
from sirvfit.model.spec import Spec, as_spec
from sirvfit.model.truncation.chain_ladder import MIN_PAIRS
from sirvfit.model.truncation.choice import truncations

# Days. Twelve weeks forecast best in backtests, and a longer window is taken only if that has too few reports.
_WINDOWS = (84, 168, 336, 672)
_ENOUGH_REPORTS = 8  # two thirds of the weekly reports in twelve weeks


def known_at(series: Series, origin: datetime.date | None) -> Series:
    """The version of the data that a forecast from an origin uses. One named by ``known_on`` wins.

    With no origin it is the latest, unless the window ends before that does.
    """
    if series.versions is None or series.versions.chosen:
        return series
    if origin is None and to_day(series.end) >= series.versions.each[-1].reach:
        return series
    return series.as_known(origin or series.end)


def _recent(series: Series, spec: Spec, origin: datetime.date) -> Series:
    for days in _WINDOWS:
        window = known_window(series, origin, days)
        reports = max(len(window.counts(signal)) for signal in candidate_signals(window, spec))
        if window.start == series.start or reports >= _ENOUGH_REPORTS:
            break
    return window


def _latest_wave(series: Series, spec: Spec, origin: datetime.date) -> Series:
    known = known_window(series, origin)
    waves = find_waves(known, candidate_signals(known, spec)[0])
    return known.window(waves[-1].start) if waves else known


def _nothing_to_nowcast(place: str, origin: datetime.date) -> InputError:
    return InputError(
        f"nothing says how complete the last reports of {place} are on {origin}. A nowcast needs data versions (a "
        f"column as_of) that go back {MIN_PAIRS} weeks or more, --truncation-delay MEAN, or --incomplete DAYS"
    )


def problem_at(series: Series, request: Request, origin: datetime.date) -> Problem:
    """Return the model of one place on its own window, cleaned from nothing dated after the origin.

    Rates that drift take the last 12 weeks, and all others the latest wave.
    """
    spec = request.spec
    window = _recent if spec.process.has_stochastic_rates else _latest_wave
    problem = make_problem(window(series, spec, origin), spec)
    if request.nowcast and not problem.spec.truncation:
        raise _nothing_to_nowcast(series.place, origin)
    if problem.auto_solver:  # a forecast makes no validity check, so it takes the solver that needs none
        problem = replace(make_problem(problem.series, as_spec(spec, solver="exact")), notes=problem.notes)
    notes = []
    for signal in problem.structure.signals:
        counts = problem.series.counts(signal)
        silent = problem.series.n_days - 1 - np.append(counts.day, counts.censored.day).max()
        if silent >= 7:
            notes.append(f"the last usable report of {signal} is {silent} days old, which widens the bands")
    return replace(problem, notes=(*problem.notes, *notes))


def knows_completeness(panel: Panel, signal: str) -> bool:
    """Tell whether versions, an option or the source say how complete a signal's last weeks are in some place."""
    if panel.weekly[signal].shared_sd.any():
        return True
    return any(truncations(series, panel.spec, (signal,), []) for series in panel.places)


def known_places(
    places: Sequence[Series], origin: datetime.date | None, *, with_late: bool
) -> tuple[dict[str, Series], dict[str, str]]:
    """Return by place the version that a forecast from an origin uses, and why some places are left out.

    ``with_late`` takes a place whose data did not reach the origin in time as it stood when the other places' data
    did. It then lacks its last week, as a late place does in data without versions. One that stopped long ago is
    left out, but its version is returned too, since that shows its share of a sum.
    """
    known, left_out = {}, {}
    for series in places:
        try:
            known[series.place] = known_at(series, origin)
        except InputError as error:
            left_out[series.place] = error.message
    published = max((x.published for x in known.values() if x.published), default=None)
    for series in places:
        if with_late and origin and published and series.place in left_out:
            with suppress(InputError):  # it stays left out, for the reason that it has
                known[series.place] = as_published(series, published)
                known_window(known[series.place], origin)
                del left_out[series.place]
    return known, left_out


def places_at(
    places: Sequence[Series],
    request: Request,
    as_of: datetime.date | None,
    unread: Mapping[str, str] | None = None,
) -> PlaceSet:
    """Return the pooled model's places as they were known on a day; by default, on the `default_origin`."""
    known, left_out = known_places(places, as_of, with_late=True)
    if not known:
        raise InputError(next(iter(left_out.values())))
    origin, ahead = (as_of, []) if as_of else default_origin(places)
    left_out |= unread or {}
    found = gather(
        list(known.values()),
        request.spec,
        origin,
        request.seasonal,
        request.total,
        left_out,
        request.weekly_kind,
    )
    if found.panel.origin != origin:  # it has moved to the last report, which has a version of its own
        found = places_at(places, request, found.panel.origin, unread)._replace(notes=found.notes)
    elif request.nowcast and not any(knows_completeness(found.panel, x) for x in found.panel.weekly):
        raise _nothing_to_nowcast("these places" if len(places) > 1 else places[0].place, origin)
    return found._replace(notes=[*ahead, *found.notes])
