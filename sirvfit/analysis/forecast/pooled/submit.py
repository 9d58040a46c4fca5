"""A pooled forecast's places as rows of a hub's round."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sirvfit.analysis.forecast.predictive_draws import quantiles
from sirvfit.analysis.hub.submission import Submission, Submitted, submission_notes
from sirvfit.data import Series, listing
from sirvfit.errors import InputError
from sirvfit.model.pooled.places import PlaceSet


def named_places(pool: PlaceSet) -> list[Series]:
    """The panel's places, and a stand-in under the total's name, from which its code follows."""
    places = list(pool.panel.places)
    if pool.total:
        places.append(replace(places[0], place=pool.total, record=replace(places[0].record, code=None)))
    return places


def locations(submission: Submission, pool: PlaceSet) -> dict[str, str]:
    """The hub's code of each place that it has."""
    inside = [x for x in named_places(pool) if submission.code(x)]
    if not inside:
        raise InputError(f"no place can be submitted: the hub has none of {listing(pool.panel.names)}")
    return {x.place: submission.location(x, pool.panel.weekly) for x in inside}


def submit(
    submission: Submission, codes: Mapping[str, str], counts: Mapping[str, np.ndarray], overwrite: bool
) -> tuple[Submitted, list[str]]:
    """Write every place at once; with what was written come notes on it."""
    values = {code: quantiles(counts[x], submission.levels) for x, code in codes.items() if x in counts}
    if not values:
        raise InputError(
            f"no place can be submitted: none of the hub's has recent reports of {submission.signal}"
        )
    submitted = submission.write(values, overwrite=overwrite)
    notes = submission_notes(submitted)
    if submitted["lacking"].get("location"):
        notes.append("if that is the sum of all places, --total NAME submits it")
    return submitted, notes
