"""Where a forecast's quantiles go: its hubverse table, and a hub's file."""

import datetime
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.paths import Paths, known_pairs, quantiles
from sirvfit.analysis.hub.submission import Submission, Submitted, prepare
from sirvfit.data import Series, listing
from sirvfit.errors import InputError


@dataclass(frozen=True)
class Outputs:
    """The options of `forecast` that decide what is made of the draws, and ``notes`` on those that do nothing."""

    above: Any = ()
    location_codes: bool = False
    hub: str | os.PathLike[str] | None = None
    model_id: str | None = None
    target: str | None = None
    hub_lag: int | None = None
    overwrite: bool = False
    notes: tuple[str, ...] = ()

    def submission(self, origin: datetime.date, weeks: int) -> Submission | None:
        """Return what the hub asks of a forecast from this origin, or None if no hub is named."""
        return prepare(self.hub, self.model_id, self.target, self.hub_lag, origin, weeks)

    def locations(self, places: Sequence[Series]) -> dict[str, str]:
        """Return each place's name in the hubverse table."""
        return hubverse.location_codes(places) if self.location_codes else {x.place: x.place for x in places}


def hub_locations(
    submission: Submission, places: Sequence[Series], fitted: Collection[str]
) -> dict[str, str]:
    """Return the hub's code for each place that it has. Refuse if it has none of them."""
    inside = [series for series in places if submission.code(series) or len(places) == 1]
    if not inside:
        raise InputError(f"no place can be submitted: the hub has none of {listing(x.place for x in places)}")
    return {series.place: submission.location(series, fitted) for series in inside}


def submit(submission: Submission, paths: Paths, locations: Mapping[str, str], overwrite: bool) -> Submitted:
    """Add the quantiles of the places that have ``locations`` to the hub's file."""
    ahead = paths.between(1, paths.horizons[-1])
    values = {
        locations[place]: quantiles(ahead.of(place, signal), submission.levels)
        for place, signal in known_pairs(ahead)
        if place in locations and signal == submission.signal
    }
    if not values:
        raise InputError(
            f"no place can be submitted: none of the hub's has recent reports of {submission.signal}"
        )
    return submission.write(values, overwrite=overwrite)
