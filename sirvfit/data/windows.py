"""Lists of places and windows, as a batch takes them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sirvfit.data.cells import spelling
from sirvfit.data.io import decode, sheets
from sirvfit.data.options import Options, listing, quote
from sirvfit.errors import InputError

WindowsLike = str | os.PathLike[str] | pd.DataFrame | Iterable[str | Sequence[Any] | Mapping[str, Any]]


class Window(NamedTuple):
    """A place and its days, as the user wrote them. None stands for a blank."""

    country: str | None = None
    region: str | None = None
    start: str | None = None
    end: str | None = None


def parse_windows(windows: WindowsLike) -> tuple[list[Window], list[str]]:
    """Return the rows of a file, a DataFrame or a list, and notes on how they were read.

    Places and dates are not checked here, so that one bad row does not stop the others.
    """
    notes: list[str] = []
    name = "the list of windows"
    if isinstance(windows, str | os.PathLike):
        path = Path(windows).expanduser()
        name = path.name
        rows = _file_rows(path, notes)
    elif isinstance(windows, pd.DataFrame):
        rows = windows.to_dict("records")  # type: ignore[assignment]
    elif isinstance(windows, Iterable):
        rows = [_listed_row(row) for row in windows]
    else:
        raise InputError(f"windows must be a file, a DataFrame or a list, not {windows!r}")
    if not rows:
        raise InputError(f"{name} holds no windows; it needs the header country,start,end and a row a fit")
    rows = [{str(key).strip().lower(): cell for key, cell in row.items()} for row in rows]
    columns = dict.fromkeys(key for row in rows for key in row)
    others = [key for key in columns if key and key not in Window._fields]
    # Beside a missing column, an unknown one may be its misspelling, and the wrong days would be fitted.
    placed, bounded = {"country", "region"} & columns.keys(), {"start", "end"} <= columns.keys()
    if not (placed or bounded) or (others and not (placed and bounded)):
        raise InputError(f"{name} needs the columns country,start,end, but has {listing(columns) or 'none'}")
    if others:
        notes.append(f"did not use these columns of {name}: {listing(others)}")
    return [Window(*(_text(row.get(key)) for key in Window._fields)) for row in rows], notes


def _text(cell: Any) -> str | None:
    return None if pd.isna(cell) is True else spelling(cell) or None


def _listed_row(row: Any) -> Mapping[str, Any]:
    if isinstance(row, Mapping):
        return row
    if isinstance(row, str):
        return {"country": row}
    if isinstance(row, Sequence) and len(row) == 3:
        return dict(zip(("country", "start", "end"), row, strict=True))
    raise InputError(f"a window is a country or (country, start, end), not {quote(row)}")


def _file_rows(path: Path, notes: list[str]) -> list[Mapping[str, Any]]:
    sheet, *more = sheets.from_bytes(decode.read_bytes(path, path.name), path.name, Options(), notes)
    if more:
        notes.append(f"took the windows from {sheet.name}")
    lines = [(line, row) for line, row in sheet.rows() if any(map(_text, row))]
    header = [_text(cell) or "" for cell in lines[0][1]] if lines else []
    named = [cell.lower() for cell in header if cell]
    if len(set(named)) < len(named):
        raise InputError(f"{sheet.name} names a column twice: {listing(header)}")
    for line, row in lines[1:]:
        if any(map(_text, row[len(header) :])):
            raise InputError(
                f"line {line} of {sheet.name} has more cells than its header; put a name with a comma "
                'in quotes, as in "Korea, South"'
            )
    return [dict.fromkeys(header) | dict(zip(header, row, strict=False)) for _, row in lines[1:]]
