"""Draws of the coming days' counts. `forecast` and `backtest` both take theirs from here."""

from typing import Any, NamedTuple, cast

import numpy as np

from sirvfit.analysis.forecast.hubverse import QUANTILES
from sirvfit.analysis.forecast.record import MethodCheck
from sirvfit.analysis.forecast.truth import total_so_far
from sirvfit.inference.predictive import Prediction
from sirvfit.model.latent.protocol import Problem

DRAWS, CHAINS = 500, 4


class PredictiveDraws(NamedTuple):
    """``counts`` has one row a draw for each signal, and starts on the day after the window."""

    prediction: Prediction
    counts: dict[str, np.ndarray]
    diagnostics: MethodCheck


def predictive_draws(
    problem: Problem, weeks: int, method: str, rng: np.random.Generator, progress: bool = False
) -> PredictiveDraws:
    """Fit a problem, and simulate the reports of the weeks after its window."""
    from sirvfit.inference import pipeline  # PyMC takes seconds to import

    posterior = pipeline.infer(
        problem, cast(pipeline.Method, method), rng, draws=DRAWS, chains=CHAINS, progress=progress
    )
    prediction, series, counts = posterior.predict(7 * weeks, rng), problem.series, {}
    for signal in prediction.daily:
        room = max(series.require_population() - total_so_far(series, signal), 0.0)
        counts[signal] = prediction.counts_ahead(signal, room, rng)
    return PredictiveDraws(prediction, counts, cast(MethodCheck, {"method": method, **posterior.diagnostics}))


def weekly(daily: np.ndarray) -> np.ndarray:
    """Each row's sums of seven days."""
    return daily.reshape(len(daily), -1, 7).sum(axis=2)


def quantiles(draws: np.ndarray, levels: Any = QUANTILES) -> np.ndarray:
    """One row of whole numbers for each column of draws."""
    return np.quantile(draws, levels, axis=0, method="inverted_cdf").T.astype(float)
