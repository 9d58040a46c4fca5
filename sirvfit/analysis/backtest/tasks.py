"""The targets of a backtest, and the jobs that forecast them."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirvfit.analysis.backtest.scores import flat_forecast
from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.mixture import models_at, predict_place
from sirvfit.analysis.forecast.origin import places_at
from sirvfit.analysis.forecast.paths import known_pairs, quantiles
from sirvfit.analysis.forecast.pooled import predict_pooled
from sirvfit.analysis.forecast.record import MethodCheck
from sirvfit.analysis.forecast.request import Outlook, Request
from sirvfit.analysis.forecast.truth import past_weeks, weekly_totals
from sirvfit.data import RATE, Series
from sirvfit.errors import InputError
from sirvfit.model.observation import DEATHS, OBSERVATIONS, TARGETS
from sirvfit.notes import Note


@dataclass(frozen=True)
class Task:
    """One place at one origin. ``series`` holds the data as they then stood."""

    series: Series
    origin: datetime.date
    request: Request

    @property
    def signals(self) -> list[str]:
        """The signals to score, among those that the source has. The default is deaths and cases, or else all."""
        asked = self.request.spec.signals
        held = [signal for signal in asked or TARGETS if len(self.series.record[signal])]
        if asked or DEATHS.name not in held:
            return held
        return [signal for signal in held if signal != RATE and OBSERVATIONS[signal].beside_deaths]

    def keys(self, signal: str) -> pd.DataFrame:
        return hubverse.targets(self.series.place, self.origin, signal, self.request.horizons)

    def naive(self, signal: str, levels: np.ndarray) -> np.ndarray:
        """Return the baseline's quantiles: the flat forecast, or for a nowcast the sums as they were reported."""
        series, request = self.series, self.request
        if request.nowcast:
            return weekly_totals(series, signal, self.origin, request.horizons)[:, None] + 0 * levels
        per = series.per if signal == RATE else None
        rng = request.generator(series.place, self.origin)
        return flat_forecast(past_weeks(series, signal, self.origin), request.weeks, rng, levels, per)


class Outcome(NamedTuple):
    """A job's quantiles by place and signal, with a row for each horizon, and what else its `Outlook` says."""

    quantiles: dict[tuple[str, str], np.ndarray]
    failures: dict[str, str]
    diagnostics: MethodCheck
    notes: tuple[Note, ...]


Job = Sequence[Task]  # the tasks that one model forecasts together


def as_jobs(tasks: Sequence[Task]) -> list[Job]:
    """Return a job for each task or, for the pooled model, for each origin."""
    if not tasks[0].request.pool:
        return [[task] for task in tasks]
    return [[x for x in tasks if x.origin == origin] for origin in dict.fromkeys(x.origin for x in tasks)]


def set_up(job: Job) -> Callable[[], Outlook]:
    """Check a job's data against its model, and return the function that fits it and predicts."""
    request, origin = job[0].request, job[0].origin
    if not (request.pool or request.weekly):
        models = models_at(job[0].series, request, origin)
        return lambda: predict_place(models, request).outlook
    place_set = places_at([task.series for task in job], request, origin)
    if place_set.panel.origin != origin:
        raise InputError(f"no weekly report ends on {origin}; --from {place_set.panel.origin} is such a day")
    return partial(predict_pooled, place_set, request)


def run_job(levels: np.ndarray, job: Job) -> Outcome:
    """Forecast a job's places, as a worker does."""
    outlook, request = set_up(job)(), job[0].request
    paths = outlook.paths.between(request.horizons[0], request.horizons[-1])
    pairs = [pair for pair in known_pairs(paths) if not request.nowcast or pair[1] in outlook.incomplete]
    found = {pair: quantiles(paths.of(*pair), levels) for pair in pairs}
    return Outcome(found, dict(outlook.failures), outlook.diagnostics, outlook.notes)
