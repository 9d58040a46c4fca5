"""The result of a pooled forecast, and its files."""

import copy
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.forecast.pooled import text
from sirvfit.analysis.forecast.pooled.record import PooledResults
from sirvfit.analysis.forecast.result import OriginResult, read_table
from sirvfit.data import suggest, write_csv
from sirvfit.errors import InputError
from sirvfit.files import write_json
from sirvfit.report.html import Page, setting_rows
from sirvfit.validation import check_choice

INDEX = "pooled.json"
_FILES = {
    "hubverse": "forecasts.csv",
    **{name: f"pooled_{name}.csv" for name in ("bands", "observed", "trajectories", "peaks")},
}
_SHOWN = 11  # places in a figure, beside their total


@dataclass(frozen=True, eq=False, repr=False)
class PooledForecast(OriginResult):
    """Bands for the weeks after one day in many places. Made by ``forecast(places, pool=True)``."""

    _tables: Mapping[str, pd.DataFrame]
    _results: PooledResults  # type: ignore[assignment]

    def __repr__(self) -> str:
        return "<PooledForecast: {} places, {weeks} weeks from {as_of}>".format(
            len(self.places), **self._results
        )

    def __str__(self) -> str:
        return text.pooled_text(self._results)

    def _page(self, progress: bool = False) -> Page:
        from sirvfit.report.pictures import picture

        def drawn(kind: str, description: str) -> Any:
            return picture(lambda: self.plot(kind=kind), description)

        context = {"result": self._results, "text": text, "drawn": drawn}
        return Page(
            "forecast/pooled/page.html", context | {"versions": setting_rows(self._results["versions"])}
        )

    def _repr_html_(self) -> str:
        return self._page().fragment()

    @property
    def places(self) -> list[str]:
        """The names of those that were forecast."""
        return list(self._results["places"])

    @property
    def failures(self) -> dict[str, str]:
        """By place, why it was not forecast, or not in every signal."""
        return dict(self._results["failures"])

    @property
    def hubverse(self) -> pd.DataFrame:
        """23 quantiles of each week's new counts, in hubverse columns. The total is there if it has a name."""
        return self._tables["hubverse"].copy()

    @property
    def bands(self) -> pd.DataFrame:
        """Each week's median, 50% and 95% bands by ``location`` and ``signal``, the total among them."""
        return self._tables["bands"].copy()

    @property
    def observed(self) -> pd.DataFrame:
        """The weekly totals that were fitted, each beside the ``final`` count that it will likely become."""
        return self._tables["observed"].copy()

    @property
    def peaks(self) -> pd.DataFrame:
        """The ``chance`` that each week of the season is its highest, by ``location`` and ``signal``."""
        if "peaks" not in self._tables:
            raise InputError(
                "only a seasonal forecast has a peak week; it needs --seasonal and an earlier year"
            )
        return self._tables["peaks"].copy()

    def trajectories(self) -> pd.DataFrame:
        """Weekly bands of growth_rate, R, S and k by ``location`` and ``quantity``, by the day of infection."""
        return self._tables["trajectories"].copy()

    def summary(self) -> pd.DataFrame:
        """What was learnt across places, by signal and parameter, with central 95% intervals."""
        rows = {(s, name): x for s, found in self._results["parameters"].items() for name, x in found.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["signal", "parameter"])

    def to_dict(self) -> PooledResults:
        """What ``sirvfit forecast --pool --json`` prints."""
        return copy.deepcopy(self._results)

    def plot(
        self, axes: Any = None, *, kind: str = "bands", places: Sequence[str] | None = None, log: bool = False
    ) -> Any:
        """Draw a panel for each place, and return the axes.

        Parameters
        ----------
        axes : array of Axes, optional
            One for each place. The default is a new figure.
        kind : {"bands", "R", "k", "peaks"}
            The primary signal's reports and bands, a rate over time, or the chance of each peak week.
        places : sequence of str, optional
            The default is the total and the eleven places with the highest counts.
        log : bool
            A logarithmic scale, for bands.
        """
        from sirvfit.analysis.forecast.pooled.figure import pooled_figure

        check_choice("kind of figure", kind, ("bands", "R", "k", "peaks"))
        table = self.bands if kind == "bands" else self.peaks if kind == "peaks" else self.trajectories()
        largest = self._tables["bands"].groupby("location")["median"].sum().sort_values(ascending=False)
        known = [name for name in largest.index if name in set(table.location)]
        for name in [places] if isinstance(places, str) else places or ():
            if name not in known:
                raise InputError(f"there is no such figure of {name!r}; {suggest(name, known, 'places')}")
        chosen = [places] if isinstance(places, str) else list(places or known[: _SHOWN + 1])
        return pooled_figure(self._results, table, self._tables["observed"], kind, chosen, axes, log)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write pooled.json and the tables, from which `load_forecast` restores all."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, table in self._tables.items():
            write_csv(table, Path(folder) / _FILES[name])
        write_json(self._results, Path(folder) / INDEX)


def load_pooled(folder: Path) -> PooledForecast:
    """Open the folder of `PooledForecast.save`."""
    try:
        results = json.loads((folder / INDEX).read_text(encoding="utf-8"))
        names = [name for name in _FILES if name != "peaks" or results["season"]]
        return PooledForecast({name: read_table(folder / _FILES[name]) for name in names}, results)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"there is no whole saved forecast in {folder}: {error}") from None
