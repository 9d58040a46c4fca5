"""The result of comparing models."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from sirvfit.analysis.compare import text
from sirvfit.analysis.compare.record import ComparisonResults
from sirvfit.analysis.fit.result import Fit, load_fit
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.files import FORMAT_VERSION, check_format
from sirvfit.report.document import Block
from sirvfit.report.html import Page
from sirvfit.report.text import span


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result[ComparisonResults]):
    """Models ranked on the same observations. Made by `compare`.

    Attributes
    ----------
    fits : mapping
        Each model's `Fit` by name, best first, followed by any refit without the observed vaccinations.
    """

    fits: Mapping[str, Fit]
    _results: ComparisonResults

    _kind = "comparison"
    _figure = "comparison.png", "Each model's curve over the reports, and its weekly residuals"

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.ranking.index)}: {self.verdict}>"

    def _blocks(self) -> list[Block]:
        return text.comparison_blocks(self._results)

    def _details(self) -> list[Block]:
        return [text.check_table(self._results)]

    def _page(self, progress: bool = False) -> Page:
        from sirvfit.analysis.fit.page import FitPage
        from sirvfit.report.pictures import picture

        context = {
            "result": self._results,
            "ranking": text.ranking_rows(self._results),
            "method": f"{text.method_sentence(self._results)} {text.CHECKS}",
            "figure": picture(self.plot, self._figure[1]),
            "pages": {name: FitPage(fit) for name, fit in self.fits.items()},
        }
        return Page("compare/page.html", context)

    @property
    def ranking(self) -> pd.DataFrame:
        """Indexed by model, best first."""
        return pd.DataFrame(self._results["ranking"]).set_index("model")

    @property
    def verdict(self) -> str:
        """A model's name, ``"too close to call"`` or ``"undetermined"``."""
        return str(self._results["verdict"])

    @property
    def reason(self) -> str:
        """The verdict in one sentence."""
        return str(self._results["reason"])

    @property
    def complete(self) -> bool:
        """Whether there is a verdict and every fit converged."""
        return self.verdict != "undetermined" and all(fit.converged for fit in self.fits.values())

    def to_dict(self) -> ComparisonResults:
        """Return what ``sirvfit compare --json`` prints."""
        return {**super().to_dict(), "notes": list(map(str.__str__, self.notes))}

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw the fits over the data, and their residuals, on two axes; return those."""
        from sirvfit.analysis.compare.figure import comparison_figure

        return comparison_figure(self.fits, self.verdict, axes, log)

    def _files(self) -> dict[str, Content]:
        files = {name: f"fit-{i}.nc" for i, name in enumerate(self.fits, 1)}
        record = {"kind": self._kind, "format": FORMAT_VERSION, "files": files, **self._results}
        fits = {file: self.fits[name].save for name, file in files.items()}
        return {**fits, "ranking.csv": self.ranking, "comparison.json": record}

    @staticmethod
    def _open(run: SavedRun) -> "Comparison":
        stored = run.record()
        if not {"kind", "format", "files"} <= stored.keys():
            raise run.refusal("comparison.json is damaged")
        _, version, files = (stored.pop(key) for key in ("kind", "format", "files"))
        check_format(run.folder, version)
        if "by_age" in stored:
            return AgeComparison({}, stored, run.table("age_shares.csv"))
        return Comparison({name: load_fit(run.path(file)) for name, file in files.items()}, stored)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Open a saved comparison, as `sirvfit.load` does."""
        return cls._open(SavedRun(folder, cls._kind))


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
        from sirvfit.analysis.compare.figure import shares_figure

        title = "{place}: each age group's share of the {signal}. The verdict is {verdict}".format(
            **self._results
        )
        return shares_figure(self.shares, title, axes, log)

    def _files(self) -> dict[str, Content]:
        return {**super()._files(), "age_shares.csv": self.shares}
