"""The series that a batch is asked for."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from sirvfit.data import (
    READ_OPTIONS,
    Series,
    Window,
    WindowsLike,
    parse_windows,
    read,
    read_all,
    read_windows,
)
from sirvfit.errors import InputError

READING_OPTIONS = READ_OPTIONS | set(Window._fields)


class Place(NamedTuple):
    """A series or the reason why there is none, with the name and days that were asked for."""

    label: str
    series: Series | InputError
    start: Any = None
    end: Any = None


def places(
    data: Any, windows: WindowsLike | None, options: Mapping[str, Any]
) -> tuple[list[Place], list[str]]:
    """Return one `Place` for each row of the results, and notes."""
    options = {name: value for name, value in options.items() if value is not None}
    if not isinstance(data, str | os.PathLike | pd.DataFrame):
        if unused := [*options, *(["windows"] if windows is not None else [])]:
            raise InputError(f"{unused[0]} applies when the batch reads its data, not to series already read")
        return _given(data), []
    if windows is not None:
        return _listed(data, windows, options)
    if "country" in options or "region" in options:
        series = read(data, **options)
        return [Place(series.place, series)], []
    days = options.get("start"), options.get("end")
    return [Place(label, series, *days) for label, series in read_all(data, **options).items()], []


def _given(data: Any) -> list[Place]:
    if isinstance(data, Mapping):
        found = [Place(str(label), series) for label, series in data.items()]
    else:
        found = [Place(getattr(x, "place", ""), x) for x in (data if isinstance(data, Iterable) else [data])]
    if not found or not all(isinstance(place.series, Series | InputError) for place in found):
        raise InputError(
            "a batch takes a file, a URL, a source's name, a DataFrame, or a list or dict of Series"
        )
    return found


def _listed(data: Any, windows: WindowsLike, options: dict[str, Any]) -> tuple[list[Place], list[str]]:
    rows, notes = parse_windows(windows)
    # The batch's own place and days fill what a row leaves blank.
    defaults = [options.pop(name, None) for name in Window._fields]
    rows = [Window(*(cell or default for cell, default in zip(row, defaults, strict=True))) for row in rows]
    found = []
    for row, series in zip(rows, read_windows(data, rows, **options), strict=True):
        label = ", ".join(filter(None, (row.region, row.country))) or getattr(series, "place", "")
        found.append(Place(label, series, row.start, row.end))
    return found, notes
