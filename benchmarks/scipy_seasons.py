"""Simulated weekly admissions of a seasonal disease in many places, from SciPy's solver and none of sirvfit."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

_STAY, _IMMUNE_DAYS, _ADMITTED, _IMPORTED = 3.0, 500.0, 0.004, 2e-6
_RUN_IN = 6 * 52  # weeks before the first, in which the yearly cycle settles


def seasonal_admissions(places: int, first: str, weeks: int, seed: int) -> pd.DataFrame:
    """An SIRS model whose contact rate peaks in winter and wanders, in all places together and in each alone."""
    rng, grid = np.random.default_rng(seed), np.arange(-_RUN_IN, weeks + 1)
    dates = pd.date_range(first, periods=weeks, freq="7D")
    wander = np.zeros((len(grid), places))
    for week in range(1, len(grid)):
        wander[week] = 0.7 * wander[week - 1] + rng.normal(0, 0.008) + rng.normal(0, 0.008, places)
    days = dates[0].day_of_year + 7 * grid[:, None] + rng.normal(0, 8, places)
    contact = 1.3 * np.exp(0.15 * np.cos(2 * np.pi * days / 365.25) + wander) / _STAY

    def slopes(day: float, state: np.ndarray) -> np.ndarray:
        (S, I, _), (week, part) = state.reshape(3, -1), divmod(day / 7 + _RUN_IN, 1)
        a, b = contact[np.minimum([int(week), int(week) + 1], len(grid) - 1)]
        new = (a + part * (b - a)) * S * (I + _IMPORTED)
        return np.concatenate([(1 - S - I) / _IMMUNE_DAYS - new, new - I / _STAY, new])

    start = np.repeat([0.75, 1e-4, 0], places)
    ever = solve_ivp(slopes, 7 * grid[[0, -1]], start, t_eval=7 * grid, rtol=1e-6, atol=1e-10).y[2 * places :]
    population = np.rint(np.geomspace(4e5, 8e6, places))
    mean = _ADMITTED * population[:, None] * np.diff(ever)[:, -weeks:].clip(1e-9)
    return pd.DataFrame(
        {
            "region": np.repeat([f"Place {i + 1}" for i in range(places)], weeks),
            "date": np.tile(dates, places),
            "admissions": rng.negative_binomial(100, 100 / (100 + mean)).ravel(),
            "population": population.repeat(weeks).astype(int),
        }
    )
