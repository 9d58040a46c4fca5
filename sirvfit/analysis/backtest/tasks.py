"""One place and origin of a backtest, as a forecast or as a nowcast."""

import datetime
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirvfit.analysis.backtest.record import FLAT, UNCORRECTED
from sirvfit.analysis.backtest.scores import flat_forecast
from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.origin import generator, problem_at
from sirvfit.analysis.forecast.predictive_draws import (
    NOWCAST_WEEKS,
    PredictiveDraws,
    predictive_draws,
    quantiles,
    weekly,
)
from sirvfit.analysis.forecast.record import MethodCheck
from sirvfit.analysis.forecast.truth import past_weeks, weekly_totals
from sirvfit.analysis.nowcast.run import nowcast_problem
from sirvfit.data import Series
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import DEATHS, OBSERVATIONS
from sirvfit.model.spec import Spec


class Outcome(NamedTuple):
    """By signal, a row of quantiles for each horizon."""

    quantiles: dict[str, np.ndarray]
    diagnostics: MethodCheck


@dataclass(frozen=True)
class Task:
    """A forecast. ``series`` holds the data as they then stood."""

    series: Series
    origin: datetime.date
    spec: Spec
    weeks: int
    method: str
    seed: int
    levels: np.ndarray = field(default_factory=hubverse.QUANTILES.copy)

    naive_name = FLAT

    @property
    def signals(self) -> list[str]:
        """Those asked for that the source has; by default those that are fitted beside deaths, or else all."""
        held = [signal for signal in self.spec.signals or OBSERVATIONS if len(self.series.record[signal])]
        return [
            s for s in held if self.spec.signals or DEATHS.name not in held or OBSERVATIONS[s].beside_deaths
        ]

    @property
    def horizons(self) -> np.ndarray:
        return np.arange(self.weeks) + 1

    def keys(self, signal: str) -> pd.DataFrame:
        return hubverse.targets(self.series.place, self.origin, signal, self.horizons)

    def generator(self) -> np.random.Generator:
        return generator(self.seed, self.series.place, self.origin)

    def problem(self) -> Problem:
        return problem_at(self.series, self.spec, self.origin)

    def draws(self, drawn: PredictiveDraws) -> dict[str, np.ndarray]:
        """By signal, the targets' draws."""
        return {signal: weekly(x) for signal, x in drawn.counts.items()}

    def naive(self, signal: str) -> np.ndarray:
        """The quantiles of the baseline that is built here."""
        return flat_forecast(
            past_weeks(self.series, signal, self.origin), self.weeks, self.generator(), self.levels
        )


class NowcastTask(Task):
    """A nowcast, whose baseline leaves the sums as they were reported."""

    naive_name = UNCORRECTED

    @property
    def horizons(self) -> np.ndarray:
        return NOWCAST_WEEKS

    def problem(self) -> Problem:
        return nowcast_problem(self.series, self.spec, self.origin)

    def draws(self, drawn: PredictiveDraws) -> dict[str, np.ndarray]:
        return {signal: drawn.final_weeks(signal, self.horizons) for signal in drawn.late}

    def naive(self, signal: str) -> np.ndarray:
        return weekly_totals(self.series, signal, self.origin, self.horizons)[:, None] + 0 * self.levels


def run_task(task: Task) -> Outcome:
    """What a worker does."""
    drawn = predictive_draws(task.problem(), task.weeks, task.method, task.generator())
    return Outcome({s: quantiles(x, task.levels) for s, x in task.draws(drawn).items()}, drawn.diagnostics)
