"""The result of comparing models."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sirvfit.analysis.compare import text
from sirvfit.analysis.compare.record import ComparisonResults
from sirvfit.analysis.fit.result import Fit, load_fit
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.files import FORMAT_VERSION, check_format
from sirvfit.report.document import Block
from sirvfit.report.html import Page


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

    @classmethod
    def _open(cls, run: SavedRun) -> "Comparison":
        stored = run.record()
        if not {"kind", "format", "files"} <= stored.keys():
            raise run.refusal("comparison.json is damaged")
        _, version, files = (stored.pop(key) for key in ("kind", "format", "files"))
        check_format(run.folder, version)
        return cls({name: load_fit(run.path(file)) for name, file in files.items()}, stored)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Open a saved comparison, as `sirvfit.load` does."""
        return cls._open(SavedRun(folder, cls._kind))
