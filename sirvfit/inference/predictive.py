"""The negative binomial counts around the expected ones: likelihood, replicates and bands."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from sirvfit.data import Counts, Series
from sirvfit.model.means import LEAST_MEAN, Daily

LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975, "lower50": 0.25, "upper50": 0.75}
PROJECTION = "projection with unchanged rates"


@dataclass(frozen=True)
class Spans:
    """Runs of ``days`` days that end on ``day``, with their counts (NaN where unknown)."""

    day: np.ndarray
    days: np.ndarray
    count: np.ndarray


def summed(daily: np.ndarray, spans: Counts | Spans) -> np.ndarray:
    """Each row's sums over the spans."""
    if (spans.days == 1).all():
        return daily.take(spans.day, axis=1) + LEAST_MEAN
    edges = np.stack([spans.day + 1 - spans.days, spans.day + 1], axis=1).ravel()
    return np.add.reduceat(np.pad(daily, ((0, 0), (0, 1))), edges, axis=1)[:, ::2] + LEAST_MEAN


def log_likelihood(counts: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """By draw and report."""
    alpha = dispersion[:, None]
    distinct, which = np.unique(counts, return_inverse=True)
    ways = special.gammaln(distinct + alpha) - special.gammaln(alpha) - special.gammaln(distinct + 1)
    return ways[:, which] - alpha * np.log1p(mean / alpha) - counts * np.log1p(alpha / mean)


def replicate(mean: np.ndarray, dispersion: np.ndarray, most: float, rng: np.random.Generator) -> np.ndarray:
    """One count for each mean, none above ``most``."""
    alpha = dispersion[:, None]
    rate = np.minimum(mean * rng.gamma(alpha, 1 / alpha, size=mean.shape), 2 * most)
    return np.minimum(rng.poisson(rate), int(most))


def _spans(counts: Counts, n_days: int, days_ahead: int) -> Spans:
    """The reports, each day that none covers, and the days ahead in the reports' own rhythm."""
    gaps = np.flatnonzero(np.isnan(counts.daily(n_days)))
    rhythm = 7 if np.median(counts.days[-8:]) >= 7 else 1
    ahead = np.unique(np.minimum(np.arange(rhythm, days_ahead + rhythm, rhythm), days_ahead))
    day = np.concatenate([counts.day, gaps, n_days - 1 + ahead])
    days = np.concatenate([counts.days, np.ones_like(gaps), np.diff(ahead, prepend=0)])
    order = np.argsort(day)
    return Spans(
        day[order], days[order], np.append(counts.count, np.full(len(day) - len(counts), np.nan))[order]
    )


def bands(
    series: Series,
    daily: Mapping[str, Daily],
    named: Mapping[str, np.ndarray],
    rng: np.random.Generator,
    ahead_label: str = PROJECTION,
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The table of predictive bands, and each signal's replicates of its reports."""
    tables, replicates = [], {}
    for signal, expected in daily.items():
        spans = _spans(getattr(series, signal), series.n_days, expected.reported.shape[1] - series.n_days)
        mean = summed(expected.reported, spans)
        counts = replicate(mean, named[f"{signal}_dispersion"], series.require_population(), rng)
        replicates[signal] = counts[:, np.isfinite(spans.count)]
        ordered = np.sort(counts.T, axis=1)
        columns = {
            "date": (np.datetime64(series.start) + spans.day).astype("datetime64[s]"),
            "signal": signal,
            "observed": spans.count,
            **{name: ordered[:, round(p * (len(counts) - 1))].astype(float) for name, p in LEVELS.items()},
            "days": spans.days,
            "wave": summed(np.median(expected.wave[::4], axis=0)[None], spans)[0],
            "background": summed(np.median(expected.background[::4], axis=0)[None], spans)[0],
            "kind": np.where(spans.day < series.n_days, "fit", ahead_label),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True), replicates
