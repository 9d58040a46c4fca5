"""The season that an origin lies in, and the week and height of its peak."""

import numpy as np

from sirvfit.analysis.forecast.pooled.record import Peak
from sirvfit.inference.predictive import interval
from sirvfit.model.pooled.panel import Panel

_YEAR = 52


def season_weeks(panel: Panel) -> np.ndarray:
    """The 52 weeks of the grid, the next among them, from one trough of the places' yearly sine wave to the next."""
    weekly, n = panel.weekly[panel.earliest], panel.n_weeks
    weeks, places = np.nonzero(np.isfinite(weekly.counts))
    level = np.log((weekly.completed + 0.5) / weekly.scale)[weeks, places]
    yearly = panel.design(panel.earliest, n + 1)["harmonics"][:, :2]
    columns = np.column_stack([yearly[weeks], np.ones(len(weeks)), weeks])
    wave = yearly @ np.linalg.lstsq(columns, level)[0][:2]
    return n + 1 - _YEAR + wave[-_YEAR:].argmin() + np.arange(_YEAR)


def final_counts(
    panel: Panel, signal: str, weeks: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of what past weeks' counts will be once revised; shape (places, draws, weeks), 0 where unknown."""
    weekly = panel.weekly[signal]
    counts, sd = np.nan_to_num(weekly.completed[weeks]).T[:, None], np.sqrt(weekly.variance[weeks]).T[:, None]
    error = sd * rng.normal(size=(len(counts), draws, 1)) + weekly.shared_sd[weeks] * rng.normal(
        size=(draws, 1)
    )
    return np.rint(counts * np.exp(error))


def peak(counts: np.ndarray, dates: np.ndarray, past: int) -> tuple[Peak, np.ndarray]:
    """From draws of a season's counts, of which so many weeks are ``past``; with it, each week's chance."""
    highest = counts == counts.max(axis=1, keepdims=True)
    chances = (highest / highest.sum(axis=1, keepdims=True)).mean(axis=0)  # tied weeks share a draw
    earliest, latest = dates[np.searchsorted(np.cumsum(chances), [0.05, 0.95])]
    return Peak(
        date=str(dates[chances.argmax()]),
        chance=chances.max(),
        earliest=str(earliest),
        latest=str(latest),
        chance_passed=chances[:past].sum(),
        height=interval(counts.max(axis=1)),
    ), chances
