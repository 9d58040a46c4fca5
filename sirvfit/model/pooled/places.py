"""Which places enter a pooled model, and from which origin."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirvfit.data import Series, listing
from sirvfit.errors import InputError
from sirvfit.model.observation import DEATHS
from sirvfit.model.options import POOLED, ModelKind
from sirvfit.model.pooled.panel import (
    MIN_SEASONAL_WEEKS,
    OTHER_WEEKS,
    SEASONAL_WEEKS,
    Panel,
    make_panel,
    wants_season,
)
from sirvfit.model.pooled.totals import Totals, find_totals
from sirvfit.model.problem import MAX_DAYS_AFTER, known_window
from sirvfit.model.spec import Spec, stated
from sirvfit.notes import Note

Places = Series | Iterable[Series] | Mapping[str, Series | InputError]

_CADENCE_REPORTS = 8  # the last reports, from which a place counts as reporting weekly
# The days by which a few places may move the origin. With more, the other places would lack most of the last week.
_MAX_LEAD = 3


class PlaceSet(NamedTuple):
    """The places of a pooled forecast.

    Attributes
    ----------
    panel : Panel
        The places that are fitted.
    totals : Totals
        What is added up from them.
    named : list of Series
        The places that the hubverse table and a submission can hold. A total that only ``--total`` names has a
        stand-in, from which its code follows.
    left_out : dict of str to str
        By place, why it is not forecast.
    notes : list of str
    """

    panel: Panel
    totals: Totals
    named: list[Series]
    left_out: dict[str, str]
    notes: list[str]


def readable(places: Places) -> tuple[list[Series], dict[str, str]]:
    """The series among some places, and by name why the others could not be read."""
    unread = {}
    if isinstance(places, Mapping):
        unread = {name: item.message for name, item in places.items() if isinstance(item, InputError)}
        places = [item for item in places.values() if not isinstance(item, InputError)]
    series = list(places) if isinstance(places, Iterable) else [places]
    if not all(isinstance(item, Series) for item in series):
        raise InputError("expected one or more Series; make them with sirvfit.read or sirvfit.read_all")
    if not series:
        raise InputError(next(iter(unread.values()), "there are no places"))
    if len({one.place for one in series}) < len(series):
        raise InputError("two of the series have the same place; each needs a name of its own")
    return series, unread


def _share_a_population(places: Sequence[Series]) -> bool:
    """Return whether one ``population`` was given in reading several places."""
    given = {None if x.record.verbatim else x.record.given_population for x in places}
    return len(places) > 1 and len(given) == 1 and None not in given


def population_warnings(places: Sequence[Series]) -> list[Note]:
    """Return a warning if each of several places was given the same population."""
    if not _share_a_population(places):
        return []
    remedy = "for each place's own, leave it out and give DATA a column of populations"
    return [Note.warning(f"--population gives all {len(places)} places the same population; {remedy}")]


def _last_weekly_report(panel: Panel) -> datetime.date:
    """Return the day on which most places' last weekly report ends, if their weeks do not end with the origin's."""
    lags = []  # days from each weekly reporter's last report to the origin
    for series in panel.places:
        counts = series.counts(panel.earliest)
        if len(counts) and np.median(counts.days[-_CADENCE_REPORTS:]) == 7:
            lags.append(series.n_days - 1 - int(np.append(counts.day, counts.censored.day).max()))
    for weekday in range(1, 7):
        if 2 * len(same := [lag for lag in lags if lag % 7 == weekday]) > len(panel.places):
            return panel.origin - datetime.timedelta(min(same))
    return panel.origin


def _unused(panel: Panel) -> list[Note]:
    """Return notes on the delays and the data that the pooled model has no use for."""
    spec, earliest = panel.spec, panel.earliest
    flags = {signal: f"--delays {signal}" for signal in spec.delays or ()}
    flags |= {} if spec.delay is None else {DEATHS.name: "--delay"}
    reason = f"the pooled model takes only the delay to its earliest signal, which is {earliest}"
    notes = [Note.unused(flag, reason) for signal, flag in flags.items() if signal != earliest]
    if any(series.vaccinated is not None for series in panel.places):
        notes.append(Note.unused("the series of vaccinations", "the pooled model has no place for them"))
    if imported := [x.place for x in panel.places if x.imported and x.imported.counts.total]:
        said = f"the pooled model counts the imported cases of {listing(imported, 5)} as infected there"
        notes.append(Note.warning(f"{said}, so R is too high; without --pool they are left out of R"))
    return notes


def default_origin(places: Sequence[Series]) -> tuple[datetime.date, list[Note]]:
    """Return the last day of any place, or with a warning that of most places, if a minority is well ahead."""
    newest = max(x.end for x in places)
    ends = sorted(x.end for x in places if (newest - x.end).days <= MAX_DAYS_AFTER)
    usual = ends[len(ends) // 2]
    if (newest - usual).days <= _MAX_LEAD:
        return newest, []
    ahead = listing((x.place for x in places if x.end > usual), 5)
    said = f"the data of most places end by {usual}, so that is the origin; the later reports of {ahead} are not used"
    return usual, [Note.warning(f"{said} unless you give --as-of {newest}")]


def _without_sums(panel: Panel, totals: Totals, season: bool) -> Panel:
    """Return the panel without the places that are added up.

    A sum stays if it has a signal that its parts cannot give, such as a rate. Its counts stay too, since that signal
    follows them, but their forecast is still the parts' sum.
    """
    if not totals.whole and totals.sums.keys().isdisjoint(panel.names):
        return panel
    places = [
        series
        for series in map(totals.named, panel.places)
        if series.place not in totals.sums
        or any(x in panel.weekly and not totals.adds(series.place, x) for x in series.signals)
    ]
    return make_panel(places, panel.spec, season)


def gather(
    places: Sequence[Series],
    spec: Spec,
    origin: datetime.date,
    seasonal: bool | None,
    total: str | None = None,
    unread: Mapping[str, str] | None = None,
    kind: ModelKind = POOLED,
) -> PlaceSet:
    """Put the places, as they were known at the origin, into one panel.

    If most places report weekly and the origin is not their reporting day, it moves back to their last report.
    Each report would otherwise be split between two weeks, which would make the counts look smooth. ``unread`` says
    why other places of the source have no series. ``kind`` names the model in refusals.
    """
    if not spec.process.has_stochastic_rates:
        raise InputError(f"{kind.name} forecasts with drifting rates; leave out --rates {spec.rates}")
    notes: list[str] = [*kind.check(stated(spec))]
    if shared := _share_a_population(places):
        notes.append(
            Note.unused("--population", f"one number cannot be the population of {len(places)} places")
        )
    season, windows, left_out = wants_season(spec, seasonal), [], {}
    for series in sorted(places, key=lambda x: x.place):
        try:
            own = replace(series, record=replace(series.record, given_population=None)) if shared else series
            windows.append(known_window(own, origin, 7 * (SEASONAL_WEEKS if season else OTHER_WEEKS)))
        except InputError as error:
            left_out[series.place] = error.message
    if not [x for x in windows if x.place != total]:
        raise InputError(next(iter(left_out.values()), f"there is no place but the total, {total}"))
    panel = make_panel(windows, spec, season)
    if (last_report := _last_weekly_report(panel)) != origin:
        moved = gather(places, spec, last_report, seasonal, total, unread, kind)
        said = f"the reports are weekly and none ends on {origin}, so the origin is moved to the last, {last_report}"
        return moved._replace(notes=[said, *moved.notes])
    unread = unread or {}
    absent = dict.fromkeys(unread) | {x.place: x for x in places if x.place in left_out}
    totals = find_totals(panel, absent, total)
    rows = [totals.named(x) for x in (*panel.places, *filter(None, absent.values()))]
    panel, notes = _without_sums(panel, totals, season), notes + totals.notes
    fitted = set(panel.names)
    named = [*panel.places, *(x for x in rows if x.place in totals.sums and x.place not in fitted)]
    if total in totals.sums and not totals.whole:
        named.append(replace(rows[0], place=total, record=replace(rows[0].record, code=None)))
    left_out = {
        x: why
        for x, why in (left_out | dict(unread)).items()
        if (totals.name if x == totals.whole else x) not in totals.sums
    }
    if season and not panel.seasonal:
        reason = f"no season is learnt from less than {MIN_SEASONAL_WEEKS} weeks of dated reports"
        notes.append(Note.unused("--seasonal", reason) if seasonal else reason)
    if seasonal is None and not spec.disease and min((origin - x.start).days for x in places) > 2 * 365:
        notes.append("no season is learnt from the earlier years; --disease NAME or --seasonal would do that")
    if len(panel.places) == 1:
        notes.append("the model holds only one place, so all is learnt from its own past")
    return PlaceSet(panel, totals, named, left_out, notes + _unused(panel))
