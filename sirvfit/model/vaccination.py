"""The observed roll-out, as the share of people whose dose has taken effect."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from sirvfit.data import Series
from sirvfit.errors import InputError
from sirvfit.model.parameters import Values
from sirvfit.model.settings import Settings

MAX_VACCINATED = 0.999  # keeps the pool of susceptibles above zero at any efficacy
_RECENT_DAYS = 120  # of doses, from which their slowing is estimated; earlier ones belong to other groups


def _totals(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """Times in days from the window's start, and the share vaccinated by each: a day's total holds at its end."""
    if series.vaccinated is None:
        return np.zeros(1), np.zeros(1)
    totals = np.concatenate([series.vaccinated_before, series.vaccinated])
    times = np.arange(len(totals)) + 1.0 - len(series.vaccinated_before)
    return times, np.minimum(totals / series.require_population(), MAX_VACCINATED)


def _further(shares: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """What is added in the days after the data, along the saturating curve of INV23 (25)."""
    # On that curve the pace falls in step with the share: pace = (V_inf - V)/t_F. So a line
    # through recent weeks gives t_F, and the curve leaves the data with the latest week's pace.
    weekly = shares[::-7][: _RECENT_DAYS // 7][::-1]
    pace, level = np.diff(weekly) / 7, weekly[1:]
    if not len(pace) or pace[-1] <= 0:
        return np.zeros_like(ahead)
    slowing = slice(int(pace.argmax()), None)
    slope = np.polyfit(level[slowing], pace[slowing], 1)[0] if len(np.unique(level[slowing])) > 2 else 0.0
    t_F = 1 / max(-slope, pace[-1] / max(MAX_VACCINATED - shares[-1], 1e-9))
    return -pace[-1] * t_F * np.expm1(-ahead / t_F)


def share_at(series: Series, lag: int, t: np.ndarray) -> np.ndarray:
    """The share whose dose has taken effect by the days ``t``."""
    times, shares = _totals(series)
    return np.interp(t - lag, times, shares) + _further(shares, np.maximum(t - lag - times[-1], 0.0))


def share_at_start(series: Series, lag: int) -> float:
    """The share whose dose took effect before the window."""
    return float(share_at(series, lag, np.zeros(1))[0])


def uses_rollout(series: Series, spec: Settings, possible: bool) -> bool:
    """Whether doses that take effect inside the window add to b; ``possible`` says whether the rates allow that."""
    first, last = share_at(series, spec.vaccine_lag, np.array([0.0, series.n_days]))
    observed = bool(last > first)
    able = "v" in spec.model and possible
    if spec.rollout and not able:
        raise InputError(f"{spec.label} has no place for observed vaccinations; use sirv or sirvd")
    if spec.rollout and not observed:
        raise InputError("rollout is set, but no dose takes effect in the window; give --vaccinations FILE")
    return able and observed and spec.rollout is not False


def rollout_hazard(params: Values, data: Values, t: Array) -> Array:
    """The integral of the roll-out's part of b, from the window's start to the days ``t``."""
    unprotected = jnp.log1p(-params["efficacy"] * data["vaccinated"])
    whole = jnp.clip(jnp.floor(t), 0, len(unprotected) - 2).astype(int)
    part = jnp.clip(t - whole, 0, 1)
    return unprotected[0] - (1 - part) * unprotected[whole] - part * unprotected[whole + 1]
