"""The result of a backtest: its scores, summed up, and its files."""

import copy
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sirvfit.analysis.backtest.record import BacktestResults, BacktestSummary, Failure, Skipped
from sirvfit.analysis.backtest.text import backtest_text, stand_in
from sirvfit.analysis.forecast.hubverse import KEYS, QUANTILES
from sirvfit.data import write_csv
from sirvfit.files import write_json
from sirvfit.inference.predictive import PROJECTION
from sirvfit.jsonable import to_jsonable
from sirvfit.model.latent.registry import processes

_MEANS = ["wis", "log_wis", "coverage_50", "coverage_95", "bias"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts from many origins, with their scores. Made by `backtest`."""

    _hubverse: pd.DataFrame
    _scores: pd.DataFrame
    _results: BacktestResults

    def __repr__(self) -> str:
        return "<Backtest: {origins} origins, {from} to {to}>".format(**self._results)

    def __str__(self) -> str:
        return backtest_text(self.to_dict())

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

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or stood in for."""
        results = self._results
        said = [f"{place} is left out: {reason}" for place, reason in results["unread_places"].items()]
        for count, text in (
            (len(results["failures"]), f"origins failed, and are scored with {stand_in(results)}"),
            (results["unconverged"], "origins did not converge, and are scored as they are"),
            (results["sampled"], "origins were sampled by NUTS, as Laplace's approximation failed its check"),
        ):
            if count:
                said.append(f"{count:,} of {results['origins']:,} {text}")
        if count := len(results["skipped"]):
            said.append(f"{count:,} origins are skipped, having no version of the data within 7 days")
        if results["known_on"]:
            said.append(
                f"warning: with --known-on, every origin uses the version of {results['known_on']}, and so sees "
                "later revisions; leave it out for the data as they stood"
            )
        if count := results["unscored_targets"]:
            said.append(
                f"{count:,} targets are not scored, since their week's total is unknown or negative, or no "
                "reports cover just its days"
            )
        said += [*results["pool_notes"], *results["against_notes"]]
        said += [f"warning: {x['model']} matches no target" for x in results["against"] if not x["targets"]]
        if results["levels"] != QUANTILES.tolist():
            said.append(f"all models are scored on the levels {', '.join(map(str, results['levels']))}")
        if not processes()[results["rates"]].has_stochastic_rates:
            said.append(f"each forecast is a {PROJECTION}")
        return tuple(said)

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
        """What ``sirvfit backtest --json`` prints."""
        tables = {"scores": (), "by_horizon": "horizon", "by_location": "location"}
        summaries = {name: self.summary(by).to_dict("records") for name, by in tables.items()}
        return to_jsonable({**self._results, **summaries, "notes": self.notes})

    def plot(self, axes: Any = None, log: bool = False) -> Any:
        """Draw calibration and skill for each signal, and return the axes; ``log`` shows log WIS."""
        from sirvfit.analysis.backtest.figure import backtest_figure

        by_horizon = self.summary("horizon").sort_values("horizon")
        return backtest_figure(self._scores, by_horizon, np.array(self._results["levels"]), axes, log)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write forecasts.csv (or nowcasts.csv), scores.csv and backtest.json."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        write_csv(
            self._hubverse, Path(folder) / ("nowcasts.csv" if self._results["nowcast"] else "forecasts.csv")
        )
        write_csv(self._scores, Path(folder) / "scores.csv")
        write_json(self.to_dict(), Path(folder) / "backtest.json")
