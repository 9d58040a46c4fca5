"""Finding the table in a sheet: its header, below any titles, and its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from sirvfit.data.io import limits, vocabulary
from sirvfit.data.io.dates import is_date
from sirvfit.data.io.numbers import is_blank, is_number
from sirvfit.data.io.sheets import Sheet
from sirvfit.data.options import quote
from sirvfit.errors import InputError

_TOP_ROWS = 100
_TIME_WORDS = vocabulary.DATE_WORDS | vocabulary.DAY_WORDS | vocabulary.WEEK_WORDS | vocabulary.TIME_WORDS


@dataclass(frozen=True)
class Layout:
    """Where a sheet's table is.

    Attributes
    ----------
    sheet : Sheet
    line : int
        The header's line.
    header : list of str
    sample : list of rows
        The first rows below it.
    date_columns : list of int
        In a wide table, with one column a date, those columns; otherwise empty.
    """

    sheet: Sheet
    line: int
    header: list[str]
    sample: list[Sequence[Any]]
    date_columns: list[int]

    def cells(self, column: int) -> list[Any]:
        """Return the filled cells at the top of a column."""
        return [row[column] for row in self.sample if column < len(row) and not is_blank(row[column])]

    def load(self, columns: Sequence[int], notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the line numbers of the rows below the header, and their cells in some columns."""
        width, pick = len(self.header), itemgetter(*columns, columns[0])
        lines, rows, short = [], [], []
        for line, row in self.sheet.rows():
            if line <= self.line:
                continue
            if len(row) != width:
                if len(row) > width and self.sheet.delimiter and not self._fits(line, row):
                    continue
                if 1 < len(row) < width and any(map(is_date, row) if not self.date_columns else row):
                    short.append(line)
                row = [*row, *[""] * (width - len(row))]
            lines.append(line)
            rows.append(pick(row))
            limits.check_cells(len(rows) * len(columns), self.sheet.name)
        if self.sheet.unfinished and short == lines[-1:] != []:
            notes.append(
                f"left out line {short.pop()} of {self.sheet.name}: the file ends in the middle of it"
            )
            del lines[-1], rows[-1]
        if short:
            more = f" and {len(short) - 1} more" if len(short) > 1 else ""
            notes.append(
                f"line {short[0]}{more} of {self.sheet.name}: too few cells; the last are taken as blank"
            )
        cells = np.empty((len(rows), len(columns)), dtype=object)
        for i, column in enumerate(zip(*rows, strict=True)):
            if i < len(columns):
                cells[:, i] = np.fromiter(column, dtype=object, count=len(rows))
        return np.array(lines, dtype=np.int64), cells

    def _fits(self, line: int, row: Sequence[str]) -> bool:
        """Judge a row with too many cells: spare delimiters fit, prose does not, and data are refused."""
        if not any(cell.strip() for cell in row[len(self.header) :]):
            return True
        if not any(map(is_date, row)) and 2 * sum(map(is_number, row)) < len(row):
            return False
        if self.sheet.delimiter == " " and not is_date(row[0]) and not is_number(row[-1]):
            return False
        raise InputError(
            f"{self.sheet.name}, line {line}: {len(row)} cells under a header of {len(self.header)} in "
            f"{quote(self.sheet.delimiter.join(row))}; a number or name that holds "
            f"{self.sheet.delimiter!r} needs quotation marks"
        )


def find_layout(sheet: Sheet) -> Layout:
    """Find the header: of the top rows that hold no values, the one that reads most like one."""
    top = list(islice(sheet.rows(), 2 * _TOP_ROWS))
    scores = [_score(row) for _, row in top[:_TOP_ROWS]]
    # Footnotes below the table are no candidates.
    dated = [
        score is None and any(map(is_date, row[:50])) for score, (_, row) in zip(scores, top, strict=False)
    ]
    end = next((i for i in range(len(dated)) if all(dated[i : i + 3]) and any(scores[:i])), len(dated))
    candidates = [i for i in range(end) if scores[i] and any(row for _, row in top[i + 1 :])]
    # A DataFrame or JSON has its header as row 0, whatever that says.
    if top and top[0][0] == 0:
        candidates = [0]
    if not candidates:
        problem = "has a header but no rows" if any(scores) else "has no header above two or more columns"
        raise InputError(f"{sheet.name} {problem}; a table looks like 'date,deaths' above '2020-03-01,4'")
    best = max(candidates, key=lambda i: scores[i] or ())
    line, cells = top[best]
    header = ["" if cell is None else " ".join(str(cell).split()) for cell in cells]
    return Layout(sheet, line, header, [row for _, row in top[best + 1 :]], _date_columns(cells))


def _date_columns(row: Sequence[Any]) -> list[int]:
    dates = [i for i, cell in enumerate(row) if is_date(cell)]
    return dates if len(dates) >= 3 and not any(map(is_number, (row[i] for i in range(dates[0])))) else []


def _score(row: Sequence[Any]) -> tuple[int, int] | None:
    filled = [cell for cell in row[:60] if not is_blank(cell)]
    dates = sum(map(is_date, filled))
    numbers = sum(is_number(cell) and not is_date(cell) for cell in filled)
    if dates >= 3 and not numbers:
        return 2, len(filled)
    names = [str(cell) for cell in filled if len(str(cell)) <= 80 and not is_number(cell)]
    timed = any(_TIME_WORDS.intersection(vocabulary.words(name)) for name in names[:20] if not dates)
    if len(row) < 2 or not filled or dates or (numbers and not (timed and len(filled) > 2)):
        return None
    counted = any(map(vocabulary.signal_of, names))
    return (timed + counted if len(filled) > 1 else 0), len(filled)
