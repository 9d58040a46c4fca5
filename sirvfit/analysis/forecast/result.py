"""The result of a forecast, and its files."""

import copy
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.forecast.record import ForecastResults, OriginResults
from sirvfit.analysis.forecast.text import forecast_text
from sirvfit.data import write_csv
from sirvfit.errors import InputError
from sirvfit.files import write_json
from sirvfit.report.html import Page

_FILES = {"_bands": "forecast_bands.csv", "_observed": "forecast_observed.csv", "_hubverse": "forecasts.csv"}


class OriginResult:
    """What a forecast and a nowcast both say of themselves."""

    _results: OriginResults

    @property
    def notes(self) -> tuple[str, ...]:
        """Repairs to the data, assumptions made, and reasons for care."""
        return tuple(self._results["notes"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the notes, the reasons not to take the bands at face value."""
        return tuple(self._results["warnings"])

    @property
    def converged(self) -> bool:
        """False only if NUTS was used and did not converge, or a pooled fit did not settle."""
        return bool(self._results["diagnostics"].get("converged", True))


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(OriginResult):
    """Bands for the weeks after one day in one place. Made by `forecast` or `load_forecast`."""

    _bands: pd.DataFrame
    _observed: pd.DataFrame
    _hubverse: pd.DataFrame
    _results: ForecastResults

    def __repr__(self) -> str:
        return "<Forecast: {place}, {weeks} weeks from {as_of}>".format(**self._results)

    def __str__(self) -> str:
        return forecast_text(self._results)

    def _page(self, progress: bool = False) -> Page:
        from sirvfit.analysis.forecast.page import ForecastPage

        return Page("forecast/page.html", {"page": ForecastPage(self._results, self.plot)})

    def _repr_html_(self) -> str:
        return self._page().fragment()

    @property
    def bands(self) -> pd.DataFrame:
        """The bands by ``signal``, ``period`` (day, week) and ``quantity`` (new, cumulative)."""
        return self._bands.copy()

    @property
    def observed(self) -> pd.DataFrame:
        """By ``period``: each report that was fitted, and each week's total as the source gave it.

        Where some are incomplete, ``final``, ``final_lower`` and ``final_upper`` (95%) say what each will become.
        """
        return self._observed.copy()

    @property
    def hubverse(self) -> pd.DataFrame:
        """23 quantiles of each week's new counts, in hubverse columns."""
        return self._hubverse.copy()

    def to_dict(self) -> ForecastResults:
        """What ``sirvfit forecast --json`` prints."""
        return copy.deepcopy(self._results)

    def plot(self, axes: Any = None, log: bool = False) -> Any:
        """Draw fan charts, a weekly and a daily one for each signal, and return the axes."""
        from sirvfit.analysis.forecast.figure import forecast_figure

        return forecast_figure(self._results, self._observed, self._bands, axes, log)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write forecast.json and the three tables, from which `load_forecast` restores all."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, file in _FILES.items():
            write_csv(getattr(self, name), Path(folder) / file)
        write_json(self._results, Path(folder) / "forecast.json")


def read_table(path: Path) -> pd.DataFrame:
    """A table that a forecast saved, with its dates as dates and its places as text."""
    table = pd.read_csv(path, keep_default_na=False, dtype={"location": str})
    dates = [name for name in table.columns if name.endswith("date")]
    return table.assign(**{name: table[name].to_numpy(str).astype("datetime64[s]") for name in dates})


def load_single(folder: Path) -> Forecast:
    """Open the folder of `Forecast.save`."""
    try:
        results = json.loads((folder / "forecast.json").read_text(encoding="utf-8"))
        if results["kind"] != "forecast":
            raise ValueError("forecast.json holds something else")
        bands, observed, quantiles = (read_table(folder / file) for file in _FILES.values())
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"there is no whole saved forecast in {folder}: {error}") from None
    return Forecast(bands, observed, quantiles, results)
