"""The result of comparing models."""

import copy
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.compare import text
from sirvfit.analysis.compare.record import ComparisonResults
from sirvfit.analysis.fit.result import Fit, load
from sirvfit.data import write_csv
from sirvfit.errors import InputError
from sirvfit.files import write_json
from sirvfit.report.html import Page

FILE, FORMAT_VERSION = "comparison.json", 1


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Models ranked on the same observations. Made by `compare`.

    Attributes
    ----------
    fits : mapping
        Each model's `Fit` by name, best first, followed by any twin without the roll-out.
    """

    fits: Mapping[str, Fit]
    _results: ComparisonResults

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.ranking.index)}: {self.verdict}>"

    def __str__(self) -> str:
        return text.comparison_text(self._results)

    def _page(self, progress: bool = False) -> Page:
        from sirvfit.analysis.fit.page import FitPage
        from sirvfit.report.pictures import picture

        context = {
            "result": self._results,
            "ranking": text.ranking_rows(self._results),
            "method": text.method_sentence(self._results),
            "figure": picture(self.plot, "Each model's curve over the reports, and its weekly residuals"),
            "pages": {name: FitPage(fit) for name, fit in self.fits.items()},
        }
        return Page("compare/page.html", context)

    def _repr_html_(self) -> str:
        return self._page().fragment()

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
    def warnings(self) -> tuple[str, ...]:
        """What the verdict does not show."""
        return tuple(self._results["warnings"])

    @property
    def notes(self) -> tuple[str, ...]:
        """Repairs to the data and steps taken, followed by the warnings."""
        return (*self._results["notes"], *self.warnings)

    def to_dict(self) -> ComparisonResults:
        """What ``sirvfit compare --json`` prints."""
        return {**copy.deepcopy(self._results), "notes": list(self.notes)}

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw the fits over the data, and their residuals, on two axes; return those."""
        from sirvfit.analysis.compare.figure import comparison_figure

        return comparison_figure(self.fits, self.verdict, axes, log)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write comparison.json, ranking.csv, and the fits as fit-1.nc, fit-2.nc, ... in the order of `fits`."""
        files = {name: f"fit-{i}.nc" for i, name in enumerate(self.fits, 1)}
        for name, file in files.items():
            self.fits[name].save(Path(folder) / file)
        write_csv(self.ranking, Path(folder) / "ranking.csv")
        stored = {"kind": "comparison", "format": FORMAT_VERSION, "files": files, **self._results}
        write_json(stored, Path(folder) / FILE)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Open what `save` wrote."""
        path = Path(folder) / FILE
        try:
            stored = json.loads(path.read_text())
            _, version, files = (stored.pop(key) for key in ("kind", "format", "files"))
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is missing, damaged or not a saved comparison ({error})") from error
        if version > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}; upgrade sirvfit to open it")
        return cls({name: load(Path(folder) / Path(file).name) for name, file in files.items()}, stored)
