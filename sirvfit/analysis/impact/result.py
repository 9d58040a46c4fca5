"""The result of `impact` for one place."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from sirvfit.analysis.fit.result import Fit, load_fit
from sirvfit.analysis.impact import text
from sirvfit.analysis.impact.record import ImpactResults
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.analysis.scenario.changes import Changes
from sirvfit.analysis.scenario.result import Scenario
from sirvfit.errors import InputError
from sirvfit.model.replay.setting import Setting, SettingOptions
from sirvfit.records import Interval
from sirvfit.report.document import Block, Figure
from sirvfit.validation import check_choice

_RATES_CAPTION = (
    "The papers' k(t) is 1 over the reproduction number that each day's contacts would give without any immunity. "
    "b(t) is the rate at which vaccination removes susceptibles, over the infection rate; waning makes it negative. "
    "Days with hardly any counts are left blank."
)


def _long_form(column: str, parts: Mapping[str, Mapping[str, Interval]]) -> pd.DataFrame:
    rows = [{column: part, "effect": name, **x} for part, own in parts.items() for name, x in own.items()]
    return pd.DataFrame(rows).set_index([column, "effect"])


@dataclass(frozen=True, eq=False, repr=False)
class Impact(Result[ImpactResults]):
    """What vaccination averted in one place. Made by `impact`; ``print`` it for a summary in words.

    Attributes
    ----------
    fit : Fit
        The fit whose draws were replayed. Its rates drift.
    curves : pandas.DataFrame
        Bands of expected counts a day, by ``signal`` and ``run``. The runs are ``fit``, and the two without
        vaccination, ``direct`` and ``total``.
    rates : pandas.DataFrame
        Daily bands of the papers' k and b, by ``quantity``.
    """

    fit: Fit
    curves: pd.DataFrame
    rates: pd.DataFrame
    _setting: Setting
    _results: ImpactResults

    _kind = "impact"
    _figure = "impact.png", "Expected counts a day as they happened, and under each effect"

    def __repr__(self) -> str:
        return "<Impact: {place}, {start} to {end}>".format(**self._results)

    @property
    def converged(self) -> bool:
        """Whether the fit converged."""
        return self._results["converged"]

    def summary(self) -> pd.DataFrame:
        """Each effect with its central 95% interval. ``deaths_averted`` is the total effect."""
        return pd.DataFrame(self._results["effects"]).T.rename_axis("effect")

    @property
    def by_age(self) -> pd.DataFrame:
        """The counts as fitted and both effects, indexed by age group and effect."""
        return _long_form("age_group", self._results["by_age"])

    @property
    def by_month(self) -> pd.DataFrame:
        """The counts as fitted and both effects, indexed by month and effect."""
        return _long_form("month", self._results["by_month"])

    def scenario(
        self, *, days: int = 0, seed: int = 0, progress: bool = True, **changes: Any
    ) -> Scenario[Fit]:
        """Replay the epidemic with other doses or contacts, under this estimate's ages, vaccine and variants.

        The keywords are those of `Fit.scenario`, but the run ends with the data unless ``days`` is given.
        """
        if stated := [name for name in SettingOptions.__annotations__ if changes.pop(name, None) is not None]:
            raise InputError(
                f"a scenario keeps the --{stated[0]} of its impact; run sirvfit impact again to change it"
            )
        return self.fit._replayed(self._setting, Changes(**changes), days, seed, [])

    def plot(self, axes: Any = None, *, kind: str = "effects", log: bool = False) -> Any:
        """Draw a figure and return its matplotlib axes.

        Parameters
        ----------
        axes : array of Axes, optional
            Two for each fitted signal, or two for the rates. The default is a new figure.
        kind : {"effects", "rates"}
            What happened against what would have, or the papers' k(t) and b(t).
        log : bool
            A logarithmic scale, for the effects.
        """
        from sirvfit.analysis.impact.figure import impact_figure, rates_figure

        check_choice("kind of figure", kind, ("effects", "rates"))
        signals, place, start = self._results["signals"], self._results["place"], self._results["start"]
        if kind == "effects":
            return impact_figure(self.curves, self.fit.bands, signals, place, start, axes, log)
        fitted = self.curves[(self.curves.run == "fit") & (self.curves.signal == signals[0])]
        return rates_figure(self.rates, fitted, place, start, axes)

    def _blocks(self) -> list[Block]:
        return text.blocks(self._results)

    def _limits(self) -> list[str]:
        return text.limits(self._results)

    def _details(self) -> list[Block]:
        return text.details(self._results)

    def _finding(self) -> str:
        return text.finding(self._results)

    def _page_blocks(self) -> list[Block]:
        result = self._results
        further = [
            text.table(f"{signal.capitalize()} by {label}", label, parts, signal)
            for signal in result["signals"][1:]
            for label, parts in (("age", result["by_age"]), ("month", result["by_month"]))
        ]
        influences = [text.influence_table(result, effect) for effect, x in result["influences"].items() if x]
        rates = Figure("The rates k(t) and b(t)", partial(self.plot, kind="rates"), _RATES_CAPTION)
        return [*super()._page_blocks(), *influences, *further, rates]

    def _figures(self) -> dict[str, Callable[[], Any]]:
        return {**super()._figures(), "impact_rates.png": partial(self.plot, kind="rates")}

    def _files(self) -> dict[str, Content]:
        return {
            "impact_fit.nc": self.fit.save,
            "impact_setting.json": self._setting.to_dict(),
            "impact.csv": self.curves,
            "impact_rates.csv": self.rates,
            "averted.csv": self.summary(),
            "averted_by_age.csv": self.by_age.reset_index(),
            "averted_by_month.csv": self.by_month.reset_index(),
            **super()._files(),
        }

    @classmethod
    def _open(cls, run: SavedRun) -> "Impact":
        setting = Setting.from_dict(json.loads(run.path("impact_setting.json").read_bytes()))
        tables = run.table("impact.csv"), run.table("impact_rates.csv")
        return cls(load_fit(run.path("impact_fit.nc")), *tables, setting, run.record())
