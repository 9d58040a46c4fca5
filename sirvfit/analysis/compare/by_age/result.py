"""The result of a comparison by age."""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from sirvfit.analysis.compare.result import Comparison
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.report.document import Block
from sirvfit.report.html import Page
from sirvfit.report.text import span


@dataclass(frozen=True, eq=False, repr=False)
class AgeComparison(Comparison):
    """A `Comparison` on the age groups' shares of each week's counts. It has no ``fits`` of the total.

    Attributes
    ----------
    shares : pandas.DataFrame
        By model, week and age group: the count, its ``observed`` share, the group's ``coverage``, and the bands of
        the model's expected share.
    """

    shares: pd.DataFrame

    _figure = (
        "comparison.png",
        "Each age group's share of the week's counts, as reported and under both models",
    )

    def _effect(self, key: Literal["effect", "effect_with_faster_drift"]) -> str:
        return span(self._results["by_age"][key], "{:.0%}".format)

    def _blocks(self) -> list[Block]:
        effect = f"Under sirv, two doses lower a person's risk by {self._effect('effect')}."
        heading, verdict, *rest = super()._blocks()
        return [heading, f"{verdict} {effect}", *rest]

    def _limits(self) -> list[str]:
        return [
            "The effect rests on differences between age groups, so it is rougher than a study of individuals.",
            "Both models let the age pattern drift slowly. If it may drift several times as fast, the effect is "
            f"{self._effect('effect_with_faster_drift')}.",
        ]

    def _details(self) -> list[Block]:
        groups, signal = ", ".join(self._results["by_age"]["groups"]), self._results["signal"]
        return [
            f"Both models divide each week's {signal} among the ages {groups}. Only sirv lets a group's share fall "
            "as that group is vaccinated.",
            *super()._details(),
        ]

    def _page(self, progress: bool = False) -> Page:
        return Result._page(self, progress)

    def _finding(self) -> str:
        return f"Verdict: {self.verdict}."

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw a panel for each age group, and one of their coverage; return those axes."""
        from sirvfit.analysis.compare.by_age.figure import shares_figure

        title = "{place}: each age group's share of the {signal}. The verdict is {verdict}".format(
            **self._results
        )
        return shares_figure(self.shares, title, axes, log)

    def _files(self) -> dict[str, Content]:
        return {**super()._files(), "age_shares.csv": self.shares}

    @classmethod
    def _open(cls, run: SavedRun) -> "AgeComparison":
        return cls({}, Comparison._open(run)._results, run.table("age_shares.csv"))
