"""Scores of quantile forecasts, and the flat forecast that they are measured against."""

import numpy as np
import pandas as pd

from sirvfit.analysis.forecast.hubverse import QUANTILES

MEDIAN = len(QUANTILES) // 2
SHARES = np.round(1 - 2 * QUANTILES[:MEDIAN], 2)  # of the central intervals
_BASELINE_DRAWS = 4000


def interval_score(observed: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The weighted interval score of each row, which is twice its mean pinball loss."""
    error = observed[:, None] - quantiles
    return 2 * np.maximum(QUANTILES * error, (QUANTILES - 1) * error).mean(axis=1)


def bias(observed: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """From -1, where all of a forecast lies below the truth, to 1, where all of it lies above."""
    below = np.where(quantiles <= observed[:, None], QUANTILES, 0.0).max(axis=1)
    above = np.where(quantiles >= observed[:, None], QUANTILES, 1.0).min(axis=1)
    median = quantiles[:, MEDIAN]
    return np.select([observed < median, observed > median], [1 - 2 * below, 1 - 2 * above], 0.0)


def narrowest_band(observed: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The least of `SHARES` whose central interval holds the truth, ends included; 1 if none does."""
    inside = (quantiles[:, :MEDIAN] <= observed[:, None]) & (observed[:, None] <= quantiles[:, :MEDIAN:-1])
    return np.where(inside, SHARES, 1.0).min(axis=1)


def score(observed: np.ndarray, quantiles: np.ndarray) -> pd.DataFrame:
    """One row of scores for each row of `QUANTILES`."""
    band = narrowest_band(observed, quantiles)
    return pd.DataFrame(
        {
            "observed": observed,
            "median": quantiles[:, MEDIAN],
            "wis": interval_score(observed, quantiles),
            "log_wis": interval_score(np.log1p(observed), np.log1p(np.maximum(quantiles, 0))),
            "coverage_50": band <= 0.5,
            "coverage_95": band <= 0.95,
            "narrowest_band": band,
            "bias": bias(observed, quantiles),
        }
    )


def flat_forecast(past: np.ndarray, weeks: int, rng: np.random.Generator) -> np.ndarray:
    """`QUANTILES` by horizon of "next week equals this week", as the hubs build their baseline.

    ``past`` holds weekly totals, NaN where unknown. The median is the last known one, and the spread
    is that of a random walk whose steps are the past changes, with either sign.
    """
    known, changes = past[np.isfinite(past)], np.diff(past)
    changes = changes[np.isfinite(changes)]
    steps = rng.choice(changes if len(changes) else [0.0], size=(_BASELINE_DRAWS // 2, weeks))
    walks = (steps * rng.choice([-1, 1], size=steps.shape)).cumsum(axis=1)
    spread = np.quantile(np.concatenate([walks, -walks]), QUANTILES, axis=0).T
    return np.maximum(np.rint(max(known[-1], 0.0) + spread) if len(known) else 0 * spread, 0.0) + 0.0
