"""The result of a comparison by age."""

from dataclasses import dataclass
from typing import Any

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

    def _blocks(self) -> list[Block]:
        findings, signal = self._results["by_age"], self._results["signal"]
        effect, faster = (
            span(x, "{:.0%}".format) for x in (findings["effect"], findings["effect_with_faster_drift"])
        )
        return [
            *super()._blocks(),
            f"Both models share out each week's {signal} among the ages {', '.join(findings['groups'])}, in a pattern "
            "that drifts slowly. Only sirv lets each group's share fall as it is vaccinated.",
            f"Under sirv, two doses lower a person's risk by {effect}. If the pattern may drift several times as "
            f"fast, the estimate is {faster}. Both rest on differences between age groups, so they are rougher "
            "than a study of individuals.",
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
