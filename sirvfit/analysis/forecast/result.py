"""The result of a forecast, and what it shares with nowcasts and with forecasts of many places."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import pandas as pd

from sirvfit.analysis.forecast.paths import Paths, read_paths, write_paths
from sirvfit.analysis.forecast.record import ForecastResults
from sirvfit.analysis.forecast.text import (
    caption,
    finding,
    forecast_blocks,
    forecast_details,
    forecast_limits,
)
from sirvfit.analysis.results.base import Result, Summary
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.errors import InputError
from sirvfit.inference.predictive import LEVELS
from sirvfit.report.document import Block, Figure

BAND_COLUMNS = ["date", "signal", "period", "quantity", "horizon", *LEVELS]


@dataclass(frozen=True, eq=False, repr=False)
class OriginResult(Result[Summary]):
    """A result that is computed from the predictive draws of one origin."""

    _tables: Mapping[str, pd.DataFrame]
    _results: Summary
    _paths: Paths | None

    _table_files: ClassVar[Mapping[str, str]]

    @property
    def converged(self) -> bool:
        """False only if NUTS was used and did not converge, or a pooled fit did not settle."""
        return bool(self._results["diagnostics"].get("converged", True))

    @property
    def hubverse(self) -> pd.DataFrame:
        """23 quantiles of each week's count, in hubverse columns."""
        return self._tables["hubverse"].copy()

    @property
    def observed(self) -> pd.DataFrame:
        """The counts that were fitted: for one place, each report and each week, and for many, each week.

        Where counts are incomplete, the columns that start with ``final`` say what each will likely become.
        """
        return self._tables["observed"].copy()

    @property
    def paths(self) -> Paths:
        """The joint draws of the weekly counts, from three weeks before the origin to the last week ahead."""
        if self._paths is None:
            raise InputError("this result was saved without its draws by an earlier release; run it again")
        return self._paths

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {self._table_files[name]: x for name, x in self._tables.items()}
        if self._paths:
            files[f"{self._kind}_paths.nc4"] = partial(write_paths, self._paths)
        return files | super()._files()

    @classmethod
    def _open(cls, run: SavedRun) -> Self:
        record, draws = run.record(), f"{cls._kind}_paths.nc4"
        names = [name for name in cls._table_files if name != "peaks" or record["season"]]
        tables = {name: run.table(cls._table_files[name]) for name in names}
        return cls(tables, record, read_paths(run.path(draws)) if run.has(draws) else None)


class Forecast(OriginResult[ForecastResults]):
    """Bands for the weeks after one day in one place. Made by `forecast` or `load`."""

    _kind = "forecast"
    _figure = "forecast.png", "The reports, followed by 50% and 95% bands"
    _table_files: ClassVar = {
        "bands": "forecast_bands.csv",
        "observed": "forecast_observed.csv",
        "hubverse": "forecasts.csv",
    }

    def __repr__(self) -> str:
        return "<Forecast: {place}, {weeks} weeks from {as_of}>".format(**self._results)

    @property
    def bands(self) -> pd.DataFrame:
        """The bands by ``signal``, ``period`` (day, week) and ``quantity`` (new, cumulative).

        A forecast of a rate has only weeks, and the rate has no running total.
        """
        return self._tables["bands"].copy()

    def plot(self, axes: Any = None, log: bool = False) -> Any:
        """Draw fan charts, a weekly one and, unless there is a rate, a daily one for each signal. Return the axes."""
        from sirvfit.analysis.forecast.figure import origin_figure

        title = "{place}: {label} as of {as_of}".format(**self._results)
        return origin_figure(title, self._results, self.observed, self.bands, axes, log)

    def _blocks(self) -> list[Block]:
        return forecast_blocks(self._results)

    def _limits(self) -> list[str]:
        return forecast_limits(self._results)

    def _details(self) -> list[Block]:
        return forecast_details(self._results)

    def _finding(self) -> str:
        return finding(self._results)

    def _page_blocks(self) -> list[Block]:
        def draw(log: bool) -> Any:  # one above the other, the fan charts suit any width of screen
            from sirvfit.report.style import panels

            return self.plot(panels(None, len(self.bands.groupby(["signal", "period"])), height=2.7), log)

        heading, *rest = self._all_blocks()
        figure = Figure("The data and the weeks ahead", partial(draw, False), caption(self._results))
        return [heading, figure, Figure("On a logarithmic scale", partial(draw, True), folded=True), *rest]
