"""Draws of the coming days' counts. `forecast` and `backtest` both take theirs from here."""

from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from sirvfit.analysis.forecast.hubverse import QUANTILES
from sirvfit.analysis.forecast.record import MethodCheck
from sirvfit.analysis.forecast.truth import total_so_far, weekly_totals
from sirvfit.inference import pipeline
from sirvfit.inference.predictive import LateCounts, Prediction
from sirvfit.model.latent.protocol import Problem

DRAWS, CHAINS = 500, 4
NOWCAST_WEEKS = np.arange(-3, 1)  # the horizons of a nowcast


class PredictiveDraws(NamedTuple):
    """``counts`` has one row a draw for each signal, and starts on the day after the window.

    ``late`` has what is still to be reported of the window, for each signal whose completeness is known.
    """

    prediction: Prediction
    counts: dict[str, np.ndarray]
    late: dict[str, LateCounts]
    diagnostics: MethodCheck

    def final_weeks(self, signal: str, weeks: np.ndarray) -> np.ndarray:
        """Draws of the final sums that end so many ``weeks`` after the window, so 0 or fewer; NaN before it."""
        series, late = self.prediction.problem.series, self.late[signal]
        ends = series.n_days - 1 + 7 * weeks
        inside = np.minimum(late.day[:, None], ends) - np.maximum((late.day - late.days)[:, None], ends - 7)
        shares, reported = (
            inside.clip(0) / late.days[:, None],
            weekly_totals(series, signal, series.end, weeks),
        )
        # A week's own total keeps its backlogs and corrections, which the fitted reports do not.
        sums = np.where(np.isnan(reported), late.final @ shares, reported + late.added @ shares)
        return np.where(ends >= 6, np.rint(sums).clip(0), np.nan)


def predictive_draws(
    problem: Problem, weeks: int, method: str, rng: np.random.Generator, progress: bool = False
) -> PredictiveDraws:
    """Fit a problem, and simulate the reports of the weeks after its window.

    NUTS takes over from a Laplace approximation that fails its check.
    """
    infer = partial(pipeline.infer, problem, rng=rng, draws=DRAWS, chains=CHAINS, progress=progress)
    posterior = infer(cast(pipeline.Method, method))
    check = {"method": method, **posterior.diagnostics}
    if method == "laplace" and not posterior.converged:
        posterior = infer("nuts")
        check |= {"method": "nuts", **posterior.diagnostics}
    prediction, series, counts = posterior.predict(7 * weeks, rng), problem.series, {}
    for signal in prediction.daily:
        room = max(series.require_population() - total_so_far(series, signal), 0.0)
        counts[signal] = prediction.counts_ahead(signal, room, rng)
    late = {signal: prediction.late_counts(signal, rng) for signal in problem.spec.truncation or ()}
    return PredictiveDraws(prediction, counts, late, cast(MethodCheck, check))


def weekly(daily: np.ndarray) -> np.ndarray:
    """Each row's sums of seven days."""
    return daily.reshape(len(daily), -1, 7).sum(axis=2)


def quantiles(draws: np.ndarray, levels: Any = QUANTILES) -> np.ndarray:
    """One row of whole numbers for each column of draws."""
    return np.quantile(draws, levels, axis=0, method="inverted_cdf").T.astype(float)
