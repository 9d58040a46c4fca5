"""The result of an inversion."""

import datetime as dt
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.analysis.results.netcdf import read_series, write_series
from sirvfit.data import Series
from sirvfit.data.cleaning.cadence import runs
from sirvfit.errors import InputError
from sirvfit.inference.predictive import LEVELS
from sirvfit.jsonable import finished
from sirvfit.notes import Note, notes_of
from sirvfit.records import Noted
from sirvfit.report.document import Block, Table

_SETTINGS = ("signal", "a0", "ratio", "ratio_sd", "delay")


class InversionSummary(Noted):
    """What ``sirvfit invert --json`` prints; ``rows`` are those of `Inversion.table`."""

    place: str
    start: str
    end: str
    population: float
    signal: str
    a0: float
    ratio: float
    ratio_sd: float
    delay: float
    negative_periods: list[dict[str, str]]
    rows: list[dict[str, Any]]


def periods(series: Series, flags: np.ndarray) -> list[tuple[dt.date, dt.date]]:
    """The first and last day of each run of flagged days."""
    return [
        (series.dates[first].item(), series.dates[end - 1].item())
        for first, end in zip(*runs(flags), strict=True)
    ]


def periods_in_words(periods: list[tuple[dt.date, dt.date]]) -> str:
    """The first few periods in words."""
    shown = ", ".join(f"on {a}" if a == b else f"from {a} to {b}" for a, b in periods[:4])
    return shown + (f" and {len(periods) - 4} more times" if len(periods) > 4 else "")


@dataclass(frozen=True, eq=False)
class Inversion(Result[InversionSummary]):
    """The rates that `invert` found.

    Attributes
    ----------
    series : Series
    signal : str
        The one that was inverted.
    a0 : float
        The infection rate that was assumed, per day.
    ratio, ratio_sd : float
        The prior on the share of infections that the signal counts: its median, and the sd of its logit.
    delay : float
        The mean days from infection to report.
    notes : tuple of Note
        What was assumed, and where the result is missing or unphysical.
    """

    series: Series
    signal: str
    a0: float
    ratio: float
    ratio_sd: float
    delay: float
    notes: tuple[Note, ...] = field()
    _table: pd.DataFrame = field(repr=False)

    _kind = "inversion"
    _figure = "inversion.png", "The counts, the shares infected and vaccinated, and the rates k and b"

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the results, one row a day; docs/inverting.md describes the columns."""
        return self._table.copy()

    @property
    def negative_periods(self) -> list[tuple[dt.date, dt.date]]:
        """The first and last day of each run of days on which the median of k is negative."""
        return periods(self.series, self._table["k_negative"].to_numpy())

    def band(self, name: str) -> pd.DataFrame:
        """One quantity of `table` as ``median, lower, upper, lower50, upper50``, indexed by date.

        Parameters
        ----------
        name : {"k", "b", "k_sir", "growth", "J"}
        """
        if f"{name}_median" not in self._table:
            raise InputError(f"there is no band of {name!r}; choose k, b, k_sir, growth or J")
        return self._table.set_index("date")[[f"{name}_{x}" for x in LEVELS]].set_axis(list(LEVELS), axis=1)

    def to_dict(self) -> InversionSummary:
        """Return everything as plain values for JSON, with None for what is undefined."""
        rows = self._table.assign(date=self.series.dates.astype(str))
        return finished(
            {
                "place": self.series.place,
                "start": str(self.series.start),
                "end": str(self.series.end),
                "population": self.series.population,
                **{name: getattr(self, name) for name in _SETTINGS},
                "negative_periods": [{"start": str(a), "end": str(b)} for a, b in self.negative_periods],
                "rows": rows.to_dict("records"),
                "notes": list(self.notes),
            }
        )

    def plot(self, axes: Any = None) -> Any:
        """Draw the counts, the fractions infected and vaccinated, k with k_SIR, and b.

        Parameters
        ----------
        axes : sequence of four matplotlib Axes, optional

        Returns
        -------
        list of matplotlib Axes
        """
        from sirvfit.analysis.invert.figure import plot_inversion

        return plot_inversion(self.series, self.signal, self._table, axes)

    def _blocks(self) -> list[Block]:
        def cells(name: str, unit: float = 1.0) -> list[str]:
            rows = self.band(name)[["median", "lower", "upper"]].to_numpy() / unit
            return ["-" if np.isnan(row[0]) else "{:.2f} ({:.2f}, {:.2f})".format(*row) for row in rows]

        series, k, k_sir, b = self.series, cells("k"), cells("k_sir"), cells("b", 1e-3)
        days = np.unique(np.linspace(0, series.n_days - 1, 13).round().astype(int))
        rows = [[str(series.dates[day]), k[day], k_sir[day], b[day]] for day in days]
        negative = periods_in_words(self.negative_periods)
        verdict = (
            f"k is negative {negative}."
            if negative
            else "The median of k is not negative where it is defined."
        )
        return [
            f"{series.place}, {series.start} to {series.end}, from {self.signal}, assuming a0 = {self.a0:g} a day",
            Table("", [["", "k (95% band)", "k_SIR", "1000 b"], *rows], left=4),
            verdict,
        ]

    def _files(self) -> dict[str, Content]:
        series = partial(write_series, self.series)
        return {"inversion_series.nc4": series, "inversion.csv": self._table, **super()._files()}

    @classmethod
    def _open(cls, run: SavedRun) -> "Inversion":
        record, series = run.record(), read_series(run.path("inversion_series.nc4"))
        settings = {name: record[name] for name in _SETTINGS}
        return cls(series, **settings, notes=notes_of(record), _table=run.table("inversion.csv"))
