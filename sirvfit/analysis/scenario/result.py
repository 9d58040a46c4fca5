"""The result of a scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.records import Interval, Noted
from sirvfit.report.document import Block, Table
from sirvfit.report.text import span


class _Fitted(Protocol):
    @property
    def bands(self) -> pd.DataFrame: ...
    def save(self, path: Path) -> None: ...


FitType = TypeVar("FitType", bound=_Fitted)  # a fit makes its scenarios, so they cannot name its class


class ScenarioResults(Noted):
    """What ``sirvfit scenario --json`` prints."""

    place: str
    model: str
    start: str
    end: str
    scenario: str
    averted_by: str
    effects: dict[str, Interval]
    assumptions: list[str]
    converged: bool


def _blocks(result: ScenarioResults, signal: str) -> list[Block]:
    labels = {
        f"{signal}_averted": f"{signal} averted",
        "infections_averted": "infections averted",
        f"{signal}_fit": f"{signal} as fitted",
        f"{signal}_scenario": f"{signal} in the scenario",
        "peak_height_change": f"change in the peak, {signal} a day",
        "peak_day_change": "shift of the peak, days",
    }
    rows = [[label, span(result["effects"][name])] for name, label in labels.items()]
    return [
        "{place}, {model}, {start} to {end}. Scenario: {scenario}.".format(**result),
        Table(f"Effect of {result['averted_by']} (median and 95% interval)", rows, left=2, headed=False),
    ]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Result[ScenarioResults], Generic[FitType]):
    """A what-if run beside the fit that it changes. Made by `Fit.scenario`.

    Attributes
    ----------
    fit : Fit
        The fit whose draws were used.
    curves : pandas.DataFrame
        Bands of expected counts a day, by ``run`` (fit or scenario) and ``signal`` (the primary signal,
        any deaths that cases imply, and infections).
    """

    fit: FitType
    curves: pd.DataFrame
    _results: ScenarioResults

    _kind = "scenario"
    _figure = "scenario.png", "Expected counts a day, as fitted and in the scenario"

    @property
    def converged(self) -> bool:
        """Whether the fit converged."""
        return self._results["converged"]

    def summary(self) -> pd.DataFrame:
        """Each effect with its central 95% interval over the paired draws."""
        return pd.DataFrame(self._results["effects"]).T.rename_axis("effect")

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw the fitted counts and the infections of both runs on two axes; return those."""
        from sirvfit.analysis.scenario.figure import scenario_figure

        return scenario_figure(
            self.curves, self.fit.bands, "{place}: {scenario}".format(**self._results), axes, log
        )

    def _blocks(self) -> list[Block]:
        return _blocks(self._results, self.curves.signal.iloc[0])

    def _limits(self) -> list[str]:
        return self._results["assumptions"]

    def _files(self) -> dict[str, Content]:
        tables = {"effects.csv": self.summary(), "scenario.csv": self.curves}
        return {"scenario_fit.nc": self.fit.save, **tables, **super()._files()}

    @staticmethod
    def _open(run: SavedRun, load_fit: Callable[[Path], FitType]) -> "Scenario[FitType]":
        return Scenario(load_fit(run.path("scenario_fit.nc")), run.table("scenario.csv"), run.record())
