"""The result of fitting a sequence of waves."""

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from sirvfit.analysis.fit.result import Fit
from sirvfit.data import Series
from sirvfit.jsonable import to_jsonable
from sirvfit.model.observation import signals_including_deaths
from sirvfit.report.text import number, paragraph, percent, table


class WavesSummary(TypedDict):
    """What ``sirvfit waves --json`` prints; ``waves`` holds the rows of `Waves.summary`."""

    place: str
    model: str
    waves: list[dict[str, Any]]
    notes: list[str]


def _text(result: WavesSummary, toll: str) -> str:
    """The tables that ``sirvfit waves`` prints."""
    rates = [name for name in ("k", "b", "q", "a0") if name in result["waves"][0]]
    curves = [["wave", "peak", "height", "doubling", toll, "infected", "in all"]]
    parameters = [["wave", "window from", "t0", *rates]]
    for row in result["waves"]:
        label = f"{row['wave']}{'' if row['converged'] and row['valid'] else '*'}"
        sizes = [number(row[name]) for name in ("peak_height", "doubling_days", f"final_{toll}")]
        curves.append(
            [
                label,
                str(row["peak_date"]),
                *sizes,
                percent(row["share_infected"]),
                percent(row["total_infected"]),
            ]
        )
        parameters.append([label, row["start"], str(row["t0_date"]), *(number(row[name]) for name in rates)])
    legend = (
        "Medians; --out and --json give the intervals. Height is a day's count, doubling is in days, and "
        "a0 is per day. A * marks a fit that did not converge or whose approximant does not hold."
    )
    return "\n\n".join(
        [
            paragraph(f"{result['place']}: {result['model']}, by wave"),
            table(curves),
            table(parameters),
            paragraph(legend),
        ]
    )


@dataclass(frozen=True, eq=False, repr=False)
class Waves:
    """The fits of a series' waves, in order. Made by `fit_waves`.

    Attributes
    ----------
    series : Series
    fits : tuple of Fit
    curves : pandas.DataFrame
        Each wave's expected counts a day of the primary signal, by date.
    """

    series: Series
    fits: tuple[Fit, ...]
    curves: pd.DataFrame

    def __str__(self) -> str:
        return _text(self.to_dict(), signals_including_deaths(self.fits[0].spec.signals)[0])

    @property
    def converged(self) -> bool:
        """Whether every wave's fit converged."""
        return all(fit.converged for fit in self.fits)

    @property
    def notes(self) -> tuple[str, ...]:
        """Repairs to the data, and each wave's warnings."""
        warnings = (f"wave {i}: {text}" for i, fit in enumerate(self.fits, 1) for text in fit.warnings)
        return (*self.series.notes, *warnings)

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
            for name, figures in (result["parameters"] | result["derived"]).items():
                row |= {
                    name: figures["median"],
                    f"{name}_lower": figures["lower"],
                    f"{name}_upper": figures["upper"],
                }
            row |= {"t0_date": fit.date_of(row["t0"]), "peak_date": fit.date_of(row["peak_day"])}
            row["doubling_days"] = np.log(2) / row["growth_rate"] if row["growth_rate"] > 0 else np.nan
            earlier = row["immune_before"] * fit.draws("susceptible")
            row["total_infected"] = float(np.median(earlier + fit.draws("share_infected")))
            rows.append(row | {"converged": fit.converged, "valid": fit.validity["ok"]})
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="wave"))

    def to_dict(self) -> WavesSummary:
        """What ``sirvfit waves --json`` prints."""
        waves = self.summary().reset_index().to_dict("records")
        return to_jsonable(
            {
                "place": self.series.place,
                "model": self.fits[0].spec.label,
                "waves": waves,
                "notes": self.notes,
            }
        )

    def plot(self, axes: Any = None, *, log: bool = False) -> Any:
        """Draw the data, each wave and their sum; return the axes."""
        from sirvfit.analysis.waves.figure import waves_figure

        return waves_figure(self.fits, self.curves, axes, log)
