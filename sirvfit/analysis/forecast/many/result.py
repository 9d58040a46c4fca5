"""The results of forecasts of many places."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import pandas as pd

from sirvfit.analysis.forecast.many import text
from sirvfit.analysis.forecast.many.record import PlacesResults
from sirvfit.analysis.forecast.result import OriginResult
from sirvfit.analysis.results.folder import Content
from sirvfit.data import suggest
from sirvfit.errors import InputError
from sirvfit.report.document import Block, Figure
from sirvfit.validation import check_choice

_SHOWN = 12  # places in a figure, which fill four rows of three


class Forecasts(OriginResult[PlacesResults]):
    """Bands for the weeks after one day in many places. Made by ``forecast(places)`` or `load`."""

    _kind = "forecasts"
    _figure = "forecast.png", "Weekly reports of the largest places, followed by 50% and 95% bands"
    _table_files: ClassVar = {
        "hubverse": "forecasts.csv",
        **{name: f"forecasts_{name}.csv" for name in ("bands", "observed")},
    }

    def __repr__(self) -> str:
        ahead = "{weeks} weeks from {as_of}".format(**self._results)
        return f"<{type(self).__name__}: {len(self.places)} places, {ahead}>"

    @property
    def places(self) -> list[str]:
        """The names of the places that were forecast."""
        return list(self._results["places"])

    @property
    def failures(self) -> dict[str, str]:
        """By place, why it was not forecast, or not in every signal."""
        return dict(self._results["failures"])

    @property
    def complete(self) -> bool:
        """Whether every place was forecast and every fit converged."""
        return self.converged and not self.failures

    @property
    def bands(self) -> pd.DataFrame:
        """Each week's median, 50% and 95% bands by ``location`` and ``signal``, with any total among them."""
        return self._tables["bands"].copy()

    def plot(
        self, axes: Any = None, *, kind: str = "bands", places: Sequence[str] | None = None, log: bool = False
    ) -> Any:
        """Draw a panel for each place, and return the axes.

        Parameters
        ----------
        axes : array of Axes, optional
            One for each place. The default is a new figure.
        kind : {"bands", "R", "k", "peaks"}
            The primary signal's reports and bands. A pooled forecast also has a rate over time, and the chance
            of each peak week.
        places : sequence of str, optional
            The default is the twelve places with the highest counts, with any total among them.
        log : bool
            A logarithmic scale, for bands.
        """
        from sirvfit.analysis.forecast.many.figure import places_figure

        table = self._figure_table(kind)
        largest = self.bands.groupby("location")["median"].sum().sort_values(ascending=False)
        known = list(largest.index[largest.index.isin(table.location)])
        chosen = [places] if isinstance(places, str) else list(places or known[:_SHOWN])
        for name in chosen:
            if name not in known:
                raise InputError(f"there is no such figure of {name!r}; {suggest(name, known, 'places')}")
        panels = places_figure(self._results, table, self.observed, kind, chosen, axes, log)
        if axes is None and not places and len(known) > _SHOWN:
            panels[0].figure.suptitle(f"The {_SHOWN} largest of {len(known)} places", x=0, ha="left")
        return panels

    def _figure_table(self, kind: str) -> pd.DataFrame:
        check_choice("kind of figure", kind, ["bands"])
        return self.bands

    def _blocks(self) -> list[Block]:
        return text.places_blocks(self._results)

    def _files(self) -> dict[str, Content]:
        is_round = self._results["kind"] == "submission"
        return super()._files() | ({"submission.json": self._results} if is_round else {})


class PooledForecast(Forecasts):
    """The forecasts of many places from one model. Made by ``forecast(places, pool=True)`` or `load`."""

    _kind = "pooled"
    _table_files: ClassVar = {
        "hubverse": "forecasts.csv",
        **{name: f"pooled_{name}.csv" for name in ("bands", "observed", "trajectories", "peaks")},
    }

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
        """The parameters that all places share, by signal, with central 95% intervals.

        These are variational estimates, which suit the forecast. Their step sizes are too large and their intervals too
        narrow, so sample ``build_model(places, pool=True)`` to study the parameters themselves.
        """
        rows = {(s, name): x for s, found in self._results["parameters"].items() for name, x in found.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["signal", "parameter"])

    def _figure_table(self, kind: str) -> pd.DataFrame:
        check_choice("kind of figure", kind, ("bands", "R", "k", "peaks"))
        return self.bands if kind == "bands" else self.peaks if kind == "peaks" else self.trajectories()

    def _page_blocks(self) -> list[Block]:
        blocks = super()._page_blocks()
        if self._results["season"]:
            blocks.append(Figure("The season's peak", partial(self.plot, kind="peaks")))
        blocks.append(Figure("R by the week of infection", partial(self.plot, kind="R")))
        return [*blocks, *(text.parameter_table(self._results, x) for x in self._results["signals"])]
