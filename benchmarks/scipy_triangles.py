"""Simulated counts that are reported late, as tables of data versions. They share no code with the package."""

import numpy as np
import pandas as pd
from scipy import stats

FIRST = pd.Timestamp("2024-01-01")


def shares(mean: float, shape: float = 3, days: int = 200) -> np.ndarray:
    """The share of a day's count that is reported 0, 1, ... days later, after a gamma delay."""
    return np.diff(stats.gamma(shape, scale=mean / shape).cdf(np.arange(days + 1)))


def late_reports(final: np.ndarray, delays: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Counts by version and day, NaN before the day. ``delays`` is one row of `shares`, or one for each day."""
    n = len(final)
    arrived = rng.multinomial(final, delays / delays.sum(axis=-1, keepdims=True)).cumsum(axis=1)
    age = np.arange(n)[:, None] - np.arange(n)
    return np.where(age >= 0, arrived[np.arange(n), age.clip(0, arrived.shape[1] - 1)], np.nan)


def as_table(counts: np.ndarray, population: float = 1e8) -> pd.DataFrame:
    """Those in long form, with a version each day."""
    version, day = np.nonzero(np.isfinite(counts))
    dates = {"as_of": FIRST + pd.to_timedelta(version, "D"), "date": FIRST + pd.to_timedelta(day, "D")}
    return pd.DataFrame(dates | {"new_deaths": counts[version, day].astype(int), "population": population})


def weekly_table(counts: np.ndarray, first: str = "2024-01-06") -> pd.DataFrame:
    """Weekly admissions by version, week and place in long form. A version is published four days after its week."""
    version, week, place = np.nonzero(np.isfinite(counts))
    days = {"as_of": 7 * version + 4, "date": 7 * week}
    dates = {name: pd.Timestamp(first) + pd.to_timedelta(x, "D") for name, x in days.items()}
    names = [f"Place {i + 1}" for i in place]
    return pd.DataFrame(dates | {"region": names, "new_admissions": counts[version, week, place].astype(int)})
