"""The result of a scenario."""

import copy
from dataclasses import dataclass
from typing import Any, Generic, TypedDict, TypeVar

import pandas as pd

from sirvfit.records import Interval
from sirvfit.report.text import bullets, paragraph, span, table

FitType = TypeVar("FitType")  # a fit makes its scenarios, so they cannot name its class


class ScenarioResults(TypedDict):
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
    notes: list[str]


def _text(result: ScenarioResults, toll: str) -> str:
    labels = {
        f"{toll}_averted": f"{toll} averted",
        "infections_averted": "infections averted",
        f"{toll}_fit": f"{toll} as fitted",
        f"{toll}_scenario": f"{toll} in the scenario",
        "peak_height_change": f"change in the peak, {toll} a day",
        "peak_day_change": "shift of the peak, days",
    }
    rows = [[label, span(result["effects"][name])] for name, label in labels.items()]
    sections = [
        paragraph("{place}, {model}, {start} to {end}. Scenario: {scenario}.".format(**result)),
        f"Effect of {result['averted_by']} (median and 95% interval)\n{table(rows, left=2)}",
        bullets("Assumptions", result["assumptions"]),
    ]
    return "\n\n".join(sections)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Generic[FitType]):
    """A what-if run beside the fit that it changes. Made by `Fit.scenario`.

    Attributes
    ----------
    fit : Fit
        The exact fit whose draws were used.
    curves : pandas.DataFrame
        Bands of expected counts a day, by ``run`` (fit or scenario) and ``signal`` (infections, and
        deaths, or without a toll the primary signal).
    """

    fit: FitType
    curves: pd.DataFrame
    _results: ScenarioResults
    _bands: pd.DataFrame

    def __str__(self) -> str:
        return _text(self._results, self.curves.signal.iloc[0])

    @property
    def notes(self) -> tuple[str, ...]:
        """Steps taken, and reasons for care."""
        return tuple(self._results["notes"])

    def summary(self) -> pd.DataFrame:
        """Each effect with its central 95% interval over the paired draws."""
        return pd.DataFrame(self._results["effects"]).T.rename_axis("effect")

    def to_dict(self) -> ScenarioResults:
        """What ``sirvfit scenario --json`` prints."""
        return copy.deepcopy(self._results)

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw the toll and the infections of both runs on two axes; return those."""
        from sirvfit.analysis.scenario.figure import scenario_figure

        return scenario_figure(
            self.curves, self._bands, "{place}: {scenario}".format(**self._results), axes, log
        )
