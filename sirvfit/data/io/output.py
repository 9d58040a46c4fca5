"""Writing CSV files that are safe to open in a spreadsheet."""

import os
import re
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from sirvfit.files import replacing

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def write_csv(frame: pd.DataFrame, target: str | os.PathLike[str] | TextIO) -> None:
    """Write a table as UTF-8 CSV.

    Text that a spreadsheet would run as a formula gets a leading apostrophe; numbers are untouched.

    Parameters
    ----------
    frame : pandas.DataFrame
        Its index is written only if it has a name.
    target : path or text stream
        A path is replaced in one step, so that it never holds half a table.
    """
    frame = frame.reset_index(drop=not any(frame.index.names))
    for i, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_as_text(cell) for cell in frame.iloc[:, i]]
            frame.isetitem(i, pd.array(cells, dtype=object))
    frame = frame.rename(columns=_as_text)
    if not isinstance(target, str | os.PathLike):
        frame.to_csv(target, index=False, lineterminator="\n")
        return
    path = Path(target).resolve()
    if path.exists() and not path.is_file():
        # A device or a pipe cannot be replaced; a folder raises the error that names it.
        frame.to_csv(target, index=False, lineterminator="\n")
        return
    with replacing(path) as partial:
        frame.to_csv(partial, index=False, lineterminator="\n")
