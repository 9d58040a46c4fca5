"""What forecasts of many places share, pooled or not: their tables, and their notes in one list."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.paths import Paths, known_pairs
from sirvfit.analysis.forecast.quantities import bands
from sirvfit.data import listing
from sirvfit.notes import Note


def place_tables(
    ahead: Paths, locations: Mapping[str, str], observed: Iterable[pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Return the hubverse rows, the bands and the ``observed`` weeks of every place and signal."""
    by_pair = {pair: bands(ahead, *pair) for pair in known_pairs(ahead)}
    return {
        "hubverse": hubverse.table(ahead, locations),
        "bands": pd.concat(by_pair, names=["location", "signal"]).reset_index([0, 1]).reset_index(drop=True),
        "observed": pd.concat(observed, ignore_index=True),
    }


def merged_notes(by_place: Mapping[str, Sequence[str]]) -> list[Note]:
    """Return the notes that all places share, each other warning with its places, and where to find the rest."""
    places: dict[Note, list[str]] = defaultdict(list)
    for place, notes in by_place.items():
        for note in dict.fromkeys(notes):
            places[Note.of(note)].append(place)
    said = [note.at(None) for note, names in places.items() if len(names) == len(by_place)]
    own = {note: names for note, names in places.items() if len(names) < len(by_place)}
    said += [
        note.about(listing(names, 5)).at(names[0] if len(names) == 1 else None)
        for note, names in own.items()
        if note.level == "warning"
    ]
    return [*said, Note("each place's own notes are under place_notes in the JSON")] if own else said


def outside_notes(outside: Sequence[str]) -> list[str]:
    """Return a note on the places that a hub lacks, if there are any."""
    return [f"left out {listing(outside)}, which the hub does not have"] if outside else []
