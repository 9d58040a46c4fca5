"""Where a forecast's draws go: its hubverse table, and a hub's file."""

import datetime
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.paths import Paths, only
from sirvfit.analysis.hub.record import Submitted
from sirvfit.analysis.hub.rows import Draws
from sirvfit.analysis.hub.submission import Submission, prepare
from sirvfit.analysis.hub.writing import write
from sirvfit.data import COUNTED, Series, listing
from sirvfit.errors import InputError


@dataclass(frozen=True)
class Outputs:
    """The options of `forecast` that decide what is made of the draws, and ``notes`` on those that do nothing."""

    above: Any = ()
    location_codes: bool = False
    hub: str | os.PathLike[str] | None = None
    model_id: str | None = None
    target: str | Sequence[str] | None = None
    hub_lag: int | None = None
    overwrite: bool = False
    notes: tuple[str, ...] = ()

    def submission(
        self, origin: datetime.date, weeks: int, places: Sequence[Series], fitted: Collection[str]
    ) -> Submission | None:
        """Return what the hub asks of a forecast of these places and signals, or None if no hub is named."""
        if all(x is None for x in (self.hub, self.model_id, self.target, self.hub_lag)):
            return None
        if self.hub is None or self.model_id is None or not self.target:
            raise InputError("a submission needs all of --hub DIR, --model-id ID and --target NAME")
        targets = [self.target] if isinstance(self.target, str) else self.target
        if not isinstance(targets, Sequence) or not all(isinstance(name, str) for name in targets):
            raise InputError(
                f"--target takes the name of a hub's target, or several names, not {self.target!r}"
            )
        return prepare(
            self.hub,
            self.model_id,
            targets,
            origin,
            weeks,
            places,
            fitted,
            lag=self.hub_lag,
            overwrite=self.overwrite,
        )

    def locations(self, places: Sequence[Series]) -> dict[str, str]:
        """Return each place's name in the hubverse table."""
        return hubverse.location_codes(places) if self.location_codes else {x.place: x.place for x in places}


def with_gaps_filled(
    submission: Submission, paths: Paths, trend: Paths, rng: np.random.Generator
) -> tuple[Paths, list[str]]:
    """Return the weeks that a submission needs with the model's estimates for missing reports, and a note on those.

    Otherwise one small place's missing report would leave the total's week unknown, and with it the total's change
    and peak. A week before the ``trend`` begins counts as zero, as it does in the summary of the season.
    """
    paths = paths.between(*submission.covering(1, 1))
    trend = only(trend, paths.places).between(paths.horizons[0], paths.horizons[-1])
    is_forecast = np.isfinite(paths.counts[..., -1:])
    gaps, expected = np.isnan(paths.counts) & is_forecast, np.zeros_like(paths.counts)
    expected[..., -len(trend.horizons) :] = trend.counts
    counts = np.where(gaps, expected, paths.counts)
    is_count = gaps & np.isin(paths.signals, COUNTED)[:, None]
    counts[is_count] = rng.poisson(counts[is_count])
    notes = []
    if names := [place for place, own in zip(paths.places, gaps[0], strict=True) if own.any()]:
        notes.append(
            f"the submission uses estimates for past weeks that have no report in {listing(names, 5)}"
        )
    return replace(paths, counts=counts), notes


def submit(submission: Submission, paths: Paths) -> Submitted:
    """Add to the hub's file all that the paths give, for those of their places that the hub has."""
    values = {
        place: {signal: paths.of(place, signal) for signal in paths.signals}
        for place in paths.places
        if place in submission.places
    }
    return write(submission, Draws(values, paths.horizons.tolist()))
