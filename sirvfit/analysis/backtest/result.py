"""The result of a backtest: its scores, summed up, and its files."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.backtest.record import BacktestResults, BacktestSummary, Failure, Skipped
from sirvfit.analysis.backtest.text import backtest_blocks
from sirvfit.analysis.forecast.hubverse import KEYS
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.jsonable import to_jsonable
from sirvfit.report.document import Block

_MEANS = ["wis", "log_wis", "coverage_50", "coverage_95", "bias"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result[BacktestSummary]):
    """Forecasts from many origins, with their scores. Made by `backtest` or `load`."""

    _hubverse: pd.DataFrame
    _scores: pd.DataFrame
    _results: BacktestResults

    _kind = "backtest"
    _figure = "calibration.png", "How often each central band held the truth, and the score by week"

    def __repr__(self) -> str:
        return "<Backtest: {origins} origins, {from} to {to}>".format(**self._results)

    @property
    def hubverse(self) -> pd.DataFrame:
        """Every forecast, in hubverse columns."""
        return self._hubverse.copy()

    @property
    def scores(self) -> pd.DataFrame:
        """One row for each model and target that was scored."""
        return self._scores.copy()

    @property
    def failures(self) -> list[Failure]:
        """The ``place``, ``origin``, ``signals`` and ``reason`` wherever the flat forecast stands in."""
        return copy.deepcopy(self._results["failures"])

    @property
    def skipped(self) -> list[Skipped]:
        """The ``place``, ``origin`` and ``reason`` wherever no version of the data was published in time."""
        return copy.deepcopy(self._results["skipped"])

    @property
    def complete(self) -> bool:
        """Whether every place was read, every origin forecast, and every sampler converged."""
        return not any(self._results.get(name) for name in ("failures", "unread_places", "unconverged"))

    def summary(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Mean scores for each target and model.

        Parameters
        ----------
        by : str or sequence of str
            Further columns of `scores` to group by, such as ``"horizon"`` or ``"location"``.

        Returns
        -------
        pandas.DataFrame
            ``relative_wis`` and ``relative_log_wis`` divide by the baseline's score, over the targets
            that both models have.
        """
        scores = self._scores
        base = scores[scores.model == self._results["baseline"]][[*KEYS, "wis", "log_wis"]]
        joined = scores.merge(base, how="left", on=KEYS, suffixes=("", "_base"))
        levels = ["target", "model", *([by] if isinstance(by, str) else by)]
        groups = joined.groupby(levels, sort=False)
        table = groups[_MEANS].mean()
        table.insert(0, "targets", groups.size())
        shared = joined.dropna(subset="wis_base").groupby(levels)
        for name in ("wis", "log_wis"):
            table[f"relative_{name}"] = shared[name].sum() / shared[f"{name}_base"].sum()
        return table.reset_index()

    def to_dict(self) -> BacktestSummary:
        """Return what ``sirvfit backtest --json`` prints."""
        tables = {"scores": (), "by_horizon": "horizon", "by_location": "location"}
        summaries = {name: self.summary(by).to_dict("records") for name, by in tables.items()}
        return to_jsonable({**self._results, **summaries})

    def plot(self, axes: Any = None, log: bool = False) -> Any:
        """Draw calibration and skill for each signal, and return the axes; ``log`` shows log WIS."""
        from sirvfit.analysis.backtest.figure import backtest_figure

        by_horizon = self.summary("horizon").sort_values("horizon")
        return backtest_figure(self._scores, by_horizon, np.array(self._results["levels"]), axes, log)

    def _blocks(self) -> list[Block]:
        return backtest_blocks(self.to_dict())

    def _files(self) -> dict[str, Content]:
        return {_quantile_file(self._results): self._hubverse, "scores.csv": self._scores, **super()._files()}

    @classmethod
    def _open(cls, run: SavedRun) -> "Backtest":
        record = run.record()
        return cls(run.table(_quantile_file(record)), run.table("scores.csv"), record)


def _quantile_file(results: BacktestResults) -> str:
    return "nowcasts.csv" if results.get("nowcast") else "forecasts.csv"
