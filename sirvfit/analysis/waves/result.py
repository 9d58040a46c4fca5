"""The result of fitting a sequence of waves."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NotRequired

import numpy as np
import pandas as pd

from sirvfit.analysis.fit.result import Fit, load_fit
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.analysis.results.netcdf import read_series, write_series
from sirvfit.data import Series
from sirvfit.jsonable import finished
from sirvfit.model.observation import signals_including_deaths
from sirvfit.notes import Note, notes_of, unused_by_all
from sirvfit.records import Noted, as_columns
from sirvfit.report.document import Block, Table
from sirvfit.report.text import number, percent


class WavesSummary(Noted):
    """What ``sirvfit waves --json`` prints; ``waves`` holds the rows of `Waves.summary`."""

    place: str
    model: str
    waves: list[dict[str, Any]]
    unfinished: NotRequired[str]


def _blocks(result: WavesSummary, toll: str) -> list[Block]:
    """Return the tables that ``sirvfit waves`` prints."""
    rates = [name for name in ("k", "b", "q", "a0") if name in result["waves"][0]]
    curves = [["wave", "peak", "height", "doubling", toll, "infected", "in all"]]
    parameters = [["wave", "window from", "t0", *rates]]
    for row in result["waves"]:
        label = f"{row['wave']}{'' if row['converged'] and row['valid'] else '*'}"
        sizes = [number(row[name]) for name in ("peak_height", "doubling_days", f"final_{toll}")]
        shares = percent(row["share_infected"]), percent(row["total_infected"])
        curves.append([label, str(row["peak_date"]), *sizes, *shares])
        parameters.append([label, row["start"], str(row["t0_date"]), *(number(row[name]) for name in rates)])
    legend = (
        "Medians; --out and --json give the intervals. Height is a day's count, doubling is in days, and "
        "a0 is per day. A * marks a fit that did not converge or whose approximant does not hold."
    )
    heading = f"{result['place']}: {result['model']}, by wave"
    return [heading, Table("", curves), Table("", parameters, legend=legend)]


@dataclass(frozen=True, eq=False, repr=False)
class Waves(Result[WavesSummary]):
    """The fits of a series' waves, in order. Made by `fit_waves`.

    Attributes
    ----------
    series : Series
    fits : tuple of Fit
    curves : pandas.DataFrame
        Each wave's expected counts a day of the primary signal, by date.
    unfinished : str
        What the run lacks if it was interrupted, and otherwise empty.
    """

    series: Series
    fits: tuple[Fit, ...]
    curves: pd.DataFrame
    unfinished: str = ""

    _kind = "waves"
    _figure = "waves.png", "The reports, each wave, and their sum"

    @property
    def converged(self) -> bool:
        """Whether every wave's fit converged."""
        return all(fit.converged for fit in self.fits)

    @property
    def complete(self) -> bool:
        """Whether the run was finished, and every wave's fit converged."""
        return self.converged and not self.unfinished

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """Repairs to the data, unused options, and each wave's warnings."""
        warnings = (x.about(f"wave {i}") for i, fit in enumerate(self.fits, 1) for x in fit.warnings)
        stopped = [Note.warning(self.unfinished)] if self.unfinished else []
        said = [*self.series.notes, *unused_by_all([x.notes for x in self.fits]), *stopped, *warnings]
        return notes_of({"notes": said, "place": self.series.place})

    def summary(self) -> pd.DataFrame:
        """One row a wave, with medians and 95% intervals, after SIR21's Table I.

        ``immune_before`` is a share of those at risk; the shares infected are of the whole population.
        """
        rows = []
        for fit in self.fits:
            result = fit.to_dict()
            row: dict[str, Any] = {
                "start": fit.series.start,
                "end": fit.series.end,
                "immune_before": fit.spec.immune,
            }
            row |= as_columns(result["parameters"] | result["derived"])
            row |= {"t0_date": fit.date_of(row["t0"]), "peak_date": fit.date_of(row["peak_day"])}
            row["doubling_days"] = np.log(2) / row["growth_rate"] if row["growth_rate"] > 0 else np.nan
            earlier = row["immune_before"] * fit.draws("susceptible")
            row["total_infected"] = float(np.median(earlier + fit.draws("share_infected")))
            rows.append(row | {"converged": fit.converged, "valid": fit.validity["ok"]})
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="wave"))

    def to_dict(self) -> WavesSummary:
        """Return what ``sirvfit waves --json`` prints."""
        waves = self.summary().reset_index().to_dict("records")
        head = {"place": self.series.place, "model": self.fits[0].spec.label}
        head |= {"unfinished": self.unfinished} if self.unfinished else {}
        return finished(head | {"waves": waves, "notes": self.notes})

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw the data, each wave and their sum; return the axes."""
        from sirvfit.analysis.waves.figure import waves_figure

        return waves_figure(self.fits, self.curves, axes, log)

    def _blocks(self) -> list[Block]:
        return _blocks(self.to_dict(), signals_including_deaths(self.fits[0].spec.signals)[0])

    def _files(self) -> dict[str, Content]:
        return {
            **{f"wave-{i}.nc": fit.save for i, fit in enumerate(self.fits, 1)},
            "waves_series.nc4": partial(write_series, self.series),
            "waves_curves.csv": self.curves,
            "waves.csv": self.summary(),
            **super()._files(),
        }

    @classmethod
    def _open(cls, run: SavedRun) -> "Waves":
        record, curves = run.record(), run.table("waves_curves.csv").set_index("date")
        fits = tuple(load_fit(run.path(f"wave-{row['wave']}.nc")) for row in record["waves"])
        return cls(read_series(run.path("waves_series.nc4")), fits, curves, record.get("unfinished", ""))
