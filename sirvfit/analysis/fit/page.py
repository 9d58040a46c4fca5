"""What a page says about one fit."""

import calendar
from functools import cached_property
from typing import Any

from sirvfit.analysis.fit.figures.kinds import draw
from sirvfit.analysis.fit.figures.posterior import free_names
from sirvfit.analysis.fit.record import FitTables
from sirvfit.analysis.fit.text import summary
from sirvfit.model.latent.registry import parameters
from sirvfit.report.html import prior_rows, setting_rows
from sirvfit.report.pictures import Picture, picture
from sirvfit.report.text import number, sentence


def _explained(name: str) -> str:
    if parameter := parameters().get(name):
        unit = "days from the window's start" if parameter.is_time else parameter.unit
        return ", ".join(filter(None, [parameter.meaning, unit]))
    if name == "R0_sir":
        return "1/(k + q), which is R0 for an exponential generation interval"
    if "_weekday[" in name:
        return f"effect of {calendar.day_name[int(name[-2])]} on the log of the reports"
    return ""


class FitPage:
    """The parts of a fit's page. Each is made when a template asks for it."""

    def __init__(self, fit: FitTables) -> None:
        self.fit, dated = fit, fit.series.dated
        self.result = result = summary.for_reader(fit.to_dict(), fit.series)
        words = summary.narrative(result)
        self.heading, self.finding = summary.heading(result), words.finding(result, dated)
        self.wave_rows = words.rows(result, dated)
        self.determined = [*words.limits(result), *words.evidence(result)]
        self.footnote, self.start = words.footnote(result, dated), summary.start_sentence(result)
        self.diagnostics = summary.diagnostics_sentence(result)
        self.validity = summary.validity_sentence(result)
        self.converged = result["diagnostics"]["converged"]
        self.has_trajectories = fit.spec.process.tracks_R
        self.is_one_wave = not fit.spec.process.has_stochastic_rates
        self.warnings = [sentence(text) for text in result["warnings"]]
        self.repairs = list(fit.series.notes)
        self.assumptions = [x for x in result["notes"] if x not in (*self.repairs, *result["warnings"])]

    @cached_property
    def _rows(self) -> list[list[str]]:
        return summary.parameter_rows(self.result)

    @property
    def parameters(self) -> list[tuple[str, str, list[str]]]:
        """Each parameter's name, its meaning and unit, and its median and interval."""
        return [(row[0], _explained(row[0]), row[1:4]) for row in self._rows[1:]]

    @property
    def others(self) -> list[tuple[str, str, list[str]]]:
        """The same for noise and background."""
        return [
            (name, _explained(name), [number(x) for x in (row["median"], row["lower"], row["upper"])])
            for name, row in self.result["other_parameters"].items()
        ]

    @property
    def check_rows(self) -> list[list[str]]:
        """A header, and each free parameter's recipe value, R-hat and ESS."""
        return [[row[0], *row[4:]] for row in self._rows if row[2] != "fixed"]

    @property
    def shift_rows(self) -> list[list[str]]:
        """A header, and how far the exact equations would move each parameter."""
        rows = [["", "change", "relative", "in posterior sd"]]
        for name, shift in self.result["validity"]["shifts"].items():
            relative = "-" if shift["relative"] is None else f"{shift['relative']:+.1%}"
            label = f"{name}*" if shift["flagged"] else name
            rows.append([label, number(shift["change"]), relative, number(shift["sds"])])
        return rows

    @property
    def setting_rows(self) -> list[list[str]]:
        series, spec = self.fit.series, self.result["spec"]
        data = {"place": series.place, "start": series.start, "end": series.end}
        data |= {"population": f"{series.population:.0f}", "data fingerprint": series.fingerprint()}
        return setting_rows({**data, **spec, **self.result["settings"]})

    @property
    def prior_rows(self) -> list[list[str]]:
        return prior_rows(self.result["spec"]["priors"])

    @property
    def version_rows(self) -> list[list[str]]:
        return setting_rows(self.result["versions"])

    def code(self, file: str) -> str:
        """Python that repeats the fit from its saved file."""
        options = "seed={seed}, draws={draws}, chains={chains}".format(**self.result["settings"])
        again = f"again = sirvfit.fit(saved.series, saved.spec, {options})"
        return f"import sirvfit\nsaved = sirvfit.load({file!r})\n{again}"

    def picture(self, kind: str, description: str, **options: Any) -> Picture:
        return picture(lambda: draw(self.fit, kind, None, **options), description)

    @property
    def free_names(self) -> list[str]:
        return free_names(self.fit)

    def prior_pictures(self) -> list[Picture]:
        """One picture a parameter, so that the page can fit as many in a row as it has room for."""
        drawn = self.fit.prior_draws(100)
        names = [name for name in self.free_names if name in drawn]
        return [self.picture("priors", f"Prior and posterior of {name}", names=[name]) for name in names]
