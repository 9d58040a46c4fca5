"""What a page says about a forecast."""

from collections.abc import Callable
from typing import Any

from sirvfit.analysis.forecast import text
from sirvfit.analysis.forecast.record import ForecastResults
from sirvfit.analysis.forecast.text import count
from sirvfit.model.observation import DEATHS, is_about_toll
from sirvfit.report import style
from sirvfit.report.html import prior_rows, setting_rows
from sirvfit.report.pictures import Picture, picture
from sirvfit.report.text import sentence


class ForecastPage:
    """The parts of a forecast's page."""

    def __init__(self, result: ForecastResults, plot: Callable[..., Any]) -> None:
        self.result, self._plot = result, plot
        self.converged = result["diagnostics"].get("converged", True)
        self.heading = text.heading(result)
        self.warnings = [sentence(x) for x in result["warnings"]]
        self.notes = [x for x in result["notes"] if x not in result["warnings"]]
        self.now = result["now"] and text.now_sentence(result["now"])
        self.method = text.method_sentence(result["diagnostics"])
        self.signals = {
            name: (text.week_rows(signal), text.event_sentences(name, signal))
            for name, signal in result["signals"].items()
        }
        spec = {name: x for name, x in result["spec"].items() if name != "truncation"}
        priors, has_deaths = spec.pop("priors"), DEATHS.name in result["signals"]
        self.prior_rows = prior_rows(
            {name: x for name, x in priors.items() if has_deaths or not is_about_toll(name)}
        )
        given = {
            name: result.get(name) for name in ("place", "start", "as_of", "weeks", "population", "seed")
        }
        self.setting_rows = setting_rows(given | {"method": result["diagnostics"]["method"]} | spec)
        self.version_rows = setting_rows(result["versions"])

    @property
    def finding(self) -> str:
        """The result in plain words, for the primary signal."""
        name, signal = next(iter(self.result["signals"].items()))
        week, last = signal["new"][-1], text.last_week(signal)
        verb = "Expect" if self.result["label"] == "forecast" else "If the rates do not change, expect"
        against = f", against {last} in the week to {self.result['as_of']}" if last else ""
        return (
            f"{verb} about {count(week['median'])} reported {name} in the week to {week['date']} (95% band "
            f"{count(week['lower'])} to {count(week['upper'])}){against}."
        )

    def picture(self, log: bool = False) -> Picture:
        """The fan charts one above the other, which suits any width of screen."""
        return picture(
            lambda: self._plot(style.panels(None, 2 * len(self.signals), height=2.7), log=log),
            "Weekly and daily reports, followed by 50% and 95% bands"
            + (" on a logarithmic scale" if log else ""),
        )
