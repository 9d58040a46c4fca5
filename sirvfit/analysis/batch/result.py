"""The result of a batch."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.batch.folder import GROUP, INDEX, index_of, read_index
from sirvfit.analysis.batch.pooling.text import group_table
from sirvfit.analysis.batch.record import STATUSES, BatchResults, HierarchyRecord, Row
from sirvfit.analysis.batch.text import batch_blocks
from sirvfit.analysis.fit.result import Fit, load_fit
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content
from sirvfit.data import DateLike, parse_date, quote, suggest
from sirvfit.errors import InputError
from sirvfit.jsonable import finished
from sirvfit.notes import Note, notes_of
from sirvfit.report.document import Block
from sirvfit.report.html import Page
from sirvfit.validation import check_choice

_FIRST = ["country", "start", "end", "status"]
_LAST = ["reason", "warnings", "file"]


def _moved(names: list[str], name: str, after: str) -> list[str]:
    rest = [x for x in names if x != name]
    at = rest.index(after) + 1 if after in rest else names.index(name)
    return [*rest[:at], name, *rest[at:]]


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result[BatchResults]):
    """Many fits of one model. Made by `batch` or `load_batch`.

    Attributes
    ----------
    rows : sequence of dict
        One for each place or window, in the order asked. `table` holds the same.
    settings : dict
        The model, the sampler's settings and the versions.
    notes : tuple of Note
    pending : int
        Fits that an interrupted run did not reach. They have no row.
    reused : int
        Rows that were taken from an earlier run in the same folder.
    folder : pathlib.Path or None
        Where the fits are saved.
    pool : dict or None
        In a pooled batch, the group's distribution and the warnings on it. `group` holds the former as a table.
    """

    rows: Sequence[Row]
    settings: Mapping[str, Any]
    notes: tuple[Note, ...] = ()
    pending: int = 0
    reused: int = 0
    folder: Path | None = None
    _fits: Mapping[int, Fit] = field(default_factory=dict)
    pool: HierarchyRecord | None = None

    _kind = "batch"
    _figure = "batch.png", "Each wave's size against the date of its peak"

    def __repr__(self) -> str:
        return f"<Batch: {', '.join(f'{count} {status}' for status, count in self.counts.items())}>"

    def _blocks(self) -> list[Block]:
        return batch_blocks(self.to_dict())

    def _page(self, progress: bool = False) -> Page:
        from sirvfit.analysis.batch.page import BatchPage

        return Page("batch/page.html", {"page": BatchPage(self.to_dict(), self.fit, progress)})

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows that are ``converged``, ``unconverged`` and ``failed``."""
        return {status: sum(row["status"] == status for row in self.rows) for status in STATUSES}

    @property
    def converged(self) -> bool:
        """Whether every fit was made and converged."""
        return not self.pending and self.counts["converged"] == len(self.rows)

    @property
    def table(self) -> pd.DataFrame:
        """One row a fit, as in ``results.csv``: each median beside the ends of its central 95%."""
        names = list(dict.fromkeys(name for row in self.rows for name in row))
        for name in [x for x in names if "_unpooled" in x][::-1]:  # each beside its pooled estimate
            names = _moved(names, name, name.partition("_unpooled")[0] + "_upper")
        rows = [{**row, "warnings": " | ".join(row.get("warnings", ()))} for row in self.rows]
        table = pd.DataFrame(rows, columns=[*_FIRST, *(x for x in names if x not in _FIRST + _LAST), *_LAST])
        # Without this, one failed row would turn whole numbers into floats.
        kinds = {"seed": "Int64", "divergences": "Int64", "valid": "boolean"}
        kinds |= {"effective_draws": "Int64", "in_group": "boolean"}
        return table.astype({name: kind for name, kind in kinds.items() if name in table})

    @property
    def group(self) -> pd.DataFrame:
        """A pooled batch's distribution of each quantity across places, as in ``group.csv``."""
        return group_table(self._pooled())

    def _pooled(self) -> HierarchyRecord:
        if self.pool is None:
            raise InputError("this batch has no group; run it with pool=True")
        return self.pool

    def to_dict(self) -> BatchResults:
        """Return what ``sirvfit batch --json`` prints."""
        counts = self.counts | {"pending": self.pending, "reused": self.reused}
        found = {"counts": counts, "results": self.rows, "settings": self.settings, "notes": self.notes}
        return finished(found | ({"pool": self.pool} if self.pool else {}))

    def fit(self, place: str | int, start: DateLike | None = None) -> Fit:
        """Return one whole fit; in a pooled batch, the pooled one.

        Parameters
        ----------
        place : str or int
            As in the column ``country``, or the number of a row of `table`.
        start : str or datetime.date, optional
            The window's first day, where a place has several.
        """
        index = place if not isinstance(place, str) else self._find(place, start)
        if not 0 <= index < len(self.rows):
            raise InputError(f"this batch has no row {index}; it has {len(self.rows)}, counted from 0")
        row = self.rows[index]
        if row["status"] == "failed":
            raise InputError(f"the fit of {row['country']} failed: {row['reason']}")
        if index in self._fits:
            return self._fits[index]
        if self.folder is None or "file" not in row:
            raise InputError("this batch kept only its table; run it with out=DIR to keep the fits")
        return load_fit(self.folder / "fits" / Path(row["file"]).name)

    def _find(self, place: str, start: DateLike | None) -> int:
        found = {(row["start"], row["end"]): i for i, row in enumerate(self.rows) if row["country"] == place}
        if not found:
            hint = suggest(place, (row["country"] for row in self.rows), "places")
            raise InputError(f"this batch has no place {quote(place)}; {hint}")
        chosen = [i for days, i in found.items() if start is None or days[0] == str(parse_date(start))]
        if len(chosen) != 1:
            windows = "; ".join(f"row {i}: {first} to {last}" for (first, last), i in found.items())
            raise InputError(f"choose one window of {place} by its start or its row ({windows})")
        return chosen[0]

    def plot(self, axes: Any = None, *, kind: str = "tolls", log: bool = True) -> Any:
        """Draw a figure and return its matplotlib axes.

        Parameters
        ----------
        axes : Axes or array of Axes, optional
            As many as the figure has panels. The default is a new figure.
        kind : {"tolls", "forest"}
            Each wave's total per million people against its peak's date; or, for a pooled batch, each place
            unpooled and pooled above the group, a panel a quantity.
        log : bool
            A logarithmic scale for the totals.
        """
        from sirvfit.analysis.batch.figure import batch_figure
        from sirvfit.analysis.batch.pooling.figure import forest_figure

        check_choice("kind", kind, ("tolls", "forest"))
        if kind == "forest":
            return forest_figure(self._pooled(), self.rows, axes)
        return batch_figure(self.rows, axes, log=log)

    def _files(self) -> dict[str, Content]:
        """Return the table and the fits. A batch is resumed only from the folder that it ran in."""
        rows = list(self.rows)
        files: dict[str, Content] = {}
        for index, fit in self._fits.items():
            rows[index] = rows[index] | {"file": f"fits/row-{index}.nc"}
            files[rows[index]["file"]] = fit.save
        if self.folder:
            names = {Path(row[x]).name for row in rows for x in ("file", "file_unpooled") if x in row}
            files |= {f"fits/{x}": (self.folder / "fits" / x).read_bytes() for x in sorted(names)}
        saved = replace(self, rows=rows)
        files |= {GROUP: self.group} if self.pool else {}
        return files | {"results.csv": saved.table, INDEX: index_of(saved.to_dict())}


def load_batch(folder: str | os.PathLike[str]) -> Batch:
    """Open the folder of a batch, finished or not.

    Parameters
    ----------
    folder : path
        The ``out`` of `batch`.

    Returns
    -------
    Batch
        Its fits are read when they are asked for.
    """
    saved, home = read_index(folder)
    pending, reused = saved["counts"]["pending"], saved["counts"]["reused"]
    rows, notes = tuple(saved["results"]), notes_of(saved)
    return Batch(rows, saved["settings"], notes, pending, reused, home, pool=saved.get("pool"))
