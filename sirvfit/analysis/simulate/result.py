"""The result of a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

import pandas as pd

from sirvfit.data import SIGNALS, Series
from sirvfit.jsonable import to_jsonable
from sirvfit.model.spec import Spec
from sirvfit.report.text import number, paragraph, percent, table


class SimulationSummary(TypedDict):
    """What ``sirvfit simulate --json`` prints."""

    model: str
    rates: str
    solver: str
    simulated: bool
    parameters: dict[str, float]
    landmarks: dict[str, Any]
    counts: dict[str, list[Any]]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated counts with the curves and landmarks behind them.

    Attributes
    ----------
    series : Series
        The noisy counts, ready for `fit`.
    curves : pandas.DataFrame
        For each day, each signal's expected counts and the compartments' shares.
    parameters, landmarks : dict
    notes : tuple of str
    """

    series: Series
    spec: Spec
    curves: pd.DataFrame
    parameters: Mapping[str, float]
    landmarks: Mapping[str, Any]
    notes: tuple[str, ...]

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
        """What ``sirvfit simulate --json`` prints."""
        head = {
            "model": self.spec.model,
            "rates": self.spec.rates,
            "solver": self.spec.solver,
            "simulated": True,
        }
        counts = self.to_frame().drop(columns=["country", "population"]).to_dict("list")
        tail = {
            "parameters": self.parameters,
            "landmarks": self.landmarks,
            "counts": counts,
            "notes": self.notes,
        }
        return to_jsonable({**head, **tail})

    def __str__(self) -> str:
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
        return (
            paragraph(f"Simulated {self.spec.label}, {self.spec.solver} solver: {given}")
            + "\n"
            + table(rows, left=2)
        )
