"""The result of a nowcast, and its files."""

import copy
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.forecast.result import OriginResult
from sirvfit.analysis.nowcast.record import NowcastResults
from sirvfit.analysis.nowcast.text import nowcast_text
from sirvfit.data import write_csv
from sirvfit.files import write_json


@dataclass(frozen=True, eq=False, repr=False)
class Nowcast(OriginResult):
    """The final counts of the last weeks in one place. Made by `nowcast`."""

    _observed: pd.DataFrame
    _hubverse: pd.DataFrame
    _results: NowcastResults

    def __repr__(self) -> str:
        return "<Nowcast: {place}, as of {as_of}>".format(**self._results)

    def __str__(self) -> str:
        return nowcast_text(self._results)

    @property
    def observed(self) -> pd.DataFrame:
        """As `Forecast.observed`: each report and each week, with what it will likely become."""
        return self._observed.copy()

    @property
    def hubverse(self) -> pd.DataFrame:
        """23 quantiles of the final 7-day sums, in hubverse columns; horizons run from -3 to 0."""
        return self._hubverse.copy()

    def to_dict(self) -> NowcastResults:
        """What ``sirvfit nowcast --json`` prints."""
        return copy.deepcopy(self._results)

    def plot(self, axes: Any = None, log: bool = False) -> Any:
        """Draw the reports and their likely final counts, by week and by day, and return the axes."""
        from sirvfit.analysis.nowcast.figure import nowcast_figure

        return nowcast_figure(self._results, self._observed, axes, log)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write nowcasts.csv, nowcast_observed.csv and nowcast.json."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        write_csv(self._hubverse, Path(folder) / "nowcasts.csv")
        write_csv(self._observed, Path(folder) / "nowcast_observed.csv")
        write_json(self._results, Path(folder) / "nowcast.json")
