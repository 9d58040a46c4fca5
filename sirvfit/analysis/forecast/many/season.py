"""The season that an origin lies in."""

from dataclasses import replace

import numpy as np

from sirvfit.analysis.forecast.paths import Paths, with_total
from sirvfit.model.pooled.panel import Panel

_YEAR = 52  # weeks


def season_horizons(panel: Panel) -> tuple[int, int]:
    """Return the first and last horizon of the year that holds next week and starts at the seasonal trough.

    The trough is that of one sine wave, fitted to the log counts of all places by least squares.
    """
    weekly = panel.weekly[panel.earliest]
    weeks, places = np.nonzero(np.isfinite(weekly.counts))
    level = np.log((weekly.completed + 0.5) / weekly.scale)[weeks, places]
    yearly = panel.design(panel.earliest, panel.n_weeks + 1)["harmonics"][:, :2]
    columns = np.column_stack([yearly[weeks], np.ones(len(weeks)), weeks])
    wave = yearly @ np.linalg.lstsq(columns, level)[0][:2]
    first = 2 - _YEAR + int(wave[-_YEAR:].argmin())
    return first, first + _YEAR - 1


def season_paths(paths: Paths, first: int, last: int, total_name: str) -> Paths:
    """Return the places' paths over a season, with their total. A week with no report counts as zero."""
    season = paths.between(first, last)
    return with_total(replace(season, counts=np.nan_to_num(season.counts)), total_name)
