"""The result of a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.analysis.results.netcdf import read_series, write_series
from sirvfit.data import SIGNALS, Series
from sirvfit.jsonable import finished
from sirvfit.model.spec import Spec
from sirvfit.notes import Note, notes_of
from sirvfit.records import Noted
from sirvfit.report.document import Block, Table
from sirvfit.report.text import number, percent


class SimulationSummary(Noted):
    """What ``sirvfit simulate --json`` prints."""

    model: str
    rates: str
    solver: str
    simulated: bool
    parameters: dict[str, float]
    landmarks: dict[str, Any]
    counts: dict[str, list[Any]]
    spec: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Simulation(Result[SimulationSummary]):
    """Simulated counts with the curves and landmarks behind them.

    Attributes
    ----------
    series : Series
        The noisy counts, ready for `fit`.
    curves : pandas.DataFrame
        For each day, each signal's expected counts and the compartments' shares.
    parameters, landmarks : dict
    notes : tuple of Note
    """

    series: Series
    spec: Spec
    curves: pd.DataFrame
    parameters: Mapping[str, float]
    landmarks: Mapping[str, Any]
    notes: tuple[Note, ...] = field()

    _kind = "simulation"
    _figure = "simulation.png", "The simulated counts, and the curves that they scatter about"

    def to_frame(self) -> pd.DataFrame:
        """The noisy counts as a table that `read` understands."""
        frame = (
            self.series.to_frame()
            .drop(columns="days")
            .dropna(axis=1)
            .assign(population=self.series.population)
        )
        frame = frame.astype(dict.fromkeys(frame.columns[1:], int))
        frame.insert(0, "country", self.series.place)
        return frame

    def to_dict(self) -> SimulationSummary:
        """Return what ``sirvfit simulate --json`` prints."""
        return finished(
            {
                **{name: getattr(self.spec, name) for name in ("model", "rates", "solver")},
                "simulated": True,
                "parameters": self.parameters,
                "landmarks": self.landmarks,
                "counts": self.to_frame().drop(columns=["country", "population"]).to_dict("list"),
                "notes": self.notes,
                "spec": self.spec.to_dict(),
            }
        )

    def plot(self, axes: Any = None) -> Any:
        """Draw each signal's simulated counts with its expected curve, and return the axes."""
        from sirvfit.report import style

        panels = style.panels(axes, len(self.series.signals), height=2.8)
        for ax, signal in zip(panels, self.series.signals, strict=True):
            counts = self.series.counts(signal).daily(self.series.n_days)
            ax.plot(self.curves.date, counts, ".", color=style.INK, ms=3, label="simulated")
            ax.plot(
                self.curves.date, self.curves[signal], color=style.SIGNAL_COLOURS[signal], label="expected"
            )
            style.count_axis(ax, f"{signal} a day")
            style.date_axis(ax)
        style.legend(panels[0])
        return panels

    def _blocks(self) -> list[Block]:
        marks = self.landmarks
        given = ", ".join(f"{name} = {value:.4g}" for name, value in self.parameters.items())
        rows = [
            ["outburst", "yes" if marks["outburst"] else "no: infections fall at first"],
            [
                "peak of infections",
                f"day {number(marks['peak_day'])}, {number(marks['peak_infections'])} a day",
            ],
            ["final size", f"{percent(marks['final_size'])} infected"],
            *([f"final {s}", number(marks[f"final_{s}"])] for s in SIGNALS if f"final_{s}" in marks),
            ["b/b_c", number(marks.get("b_over_bc"))],
        ]
        heading = f"Simulated {self.spec.label}, {self.spec.solver} solver"
        return [heading, given, Table("", rows, left=2, headed=False)]

    def _files(self) -> dict[str, Content]:
        tables = {"simulated.csv": self.to_frame(), "curves.csv": self.curves}
        return {"simulation_series.nc4": partial(write_series, self.series), **tables, **super()._files()}

    @classmethod
    def _open(cls, run: SavedRun) -> "Simulation":
        record, series = run.record(), read_series(run.path("simulation_series.nc4"))
        numbers = record["parameters"], record["landmarks"]
        return cls(series, Spec(**record["spec"]), run.table("curves.csv"), *numbers, notes_of(record))
