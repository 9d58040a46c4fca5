"""Which places enter a pooled model, and which of them is only the others' total."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sirvfit.data import Series
from sirvfit.errors import InputError
from sirvfit.model.pooled.panel import MIN_SEASONAL_WEEKS, Panel, check_spec, make_panel, wants_season, window
from sirvfit.model.spec import Spec

Places = Series | Iterable[Series] | Mapping[str, Series | InputError]

_SUM_TOLERANCE, _SUM_WEEKS = 0.03, 0.9  # a total lies this near the others' sum, in this share of the weeks
_MIN_COUNT = 20  # in a week, for an agreement with the sum to be more than chance


class PlaceSet(NamedTuple):
    """The panel, the name of its places' total if that is asked for or in the data, and why others are left out."""

    panel: Panel
    total: str | None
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


def _is_sum(panel: Panel, index: int) -> bool:
    counts = panel.weekly[panel.earliest].counts
    own, others = counts[:, index], np.nansum(np.delete(counts, index, axis=1), axis=1)
    near = (np.abs(own - others) <= _SUM_TOLERANCE * own)[own >= _MIN_COUNT]
    return len(panel.places) > 2 and len(near) > 2 and near.mean() >= _SUM_WEEKS


def gather(
    places: Sequence[Series],
    spec: Spec,
    origin: datetime.date,
    seasonal: bool | None,
    total: str | None = None,
) -> PlaceSet:
    """Put the places, as they were known at the origin, into one panel."""
    check_spec(spec)
    season, windows, left_out = wants_season(spec, seasonal), [], {}
    for series in sorted(places, key=lambda x: x.place):
        try:
            windows.append(window(series, origin, season))
        except InputError as error:
            left_out[series.place] = error.message
    if not [x for x in windows if x.place != total]:
        raise InputError(next(iter(left_out.values()), f"there is no place but the total, {total}"))
    panel, notes = make_panel(windows, spec, season), []
    largest = int(panel.weekly[panel.earliest].scale.argmax())
    if total in panel.names and not _is_sum(panel, panel.names.index(total)):
        raise InputError(f"the counts of {total} are not the other places' sum; leave out --total")
    if _is_sum(panel, largest):
        if total not in (None, panel.names[largest]):
            raise InputError(
                f"the data call their total {panel.names[largest]}, not {total}; leave out --total"
            )
        total = windows.pop(largest).place
        panel = make_panel(windows, spec, season)
        notes.append(
            f"{total} is the sum of the other places, and is forecast as the sum of their joint draws"
        )
    if season and not panel.seasonal:
        notes.append(f"no season is learnt, since that takes {MIN_SEASONAL_WEEKS} weeks of dated reports")
    if seasonal is None and not spec.disease and min((origin - x.start).days for x in places) > 2 * 365:
        notes.append("no season is learnt from the earlier years; --disease NAME or --seasonal would do that")
    if len(panel.places) == 1:
        notes.append(f"{panel.names[0]} is the only place, so all is learnt from its own past")
    return PlaceSet(panel, total, left_out, notes)
