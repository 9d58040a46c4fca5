"""The pooled model's equations, a week at a time. They take NumPy or JAX arrays whose last axis is the places'.

A place's log incidence, relative to its mean count, is x = baseline + shared + own:

    shared' = shared_persistence shared + shared growth + season - shared_depletion mean(D)
    own'    = own_persistence own + own growth + jump - own_depletion (D - mean(D))
    D'      = WANING D + sqrt(1 - WANING) (exp(x/2) - its mean)

The weekly change of x is 7 (S/k - 1)/T, by SIRV24 (22). So the season and the two growth rates, which are
autoregressive, are parts of k(t), and the immunity D is the fall of ln S. Immunity grows with the root of
incidence, because a larger season is partly one with more susceptibles.

The two ``advanced`` methods are the only statement of the transition. The PyMC model and the forecasts run them through
`advance`, and the Kalman filter takes its matrices from them.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sirvfit.compilation import exportable
from sirvfit.model.pooled.parameters import LAGS

Params = Mapping[str, Any]

# These are judgements, made with the scores on US influenza admissions in view.
DEGREES_OF_FREEDOM = 4  # of every step and of the noise, so that one odd week is not taken for the rule
WANING = 0.97  # the share of immunity that lasts a week: it ends a season, and is mostly gone by the next
HARMONICS = 8  # the shortest has a period of six weeks, about as sharp as the turn of a season
_TREND_SD = 0.03  # of a year's change in the weekly growth rate: about a factor of 2 in the level
HOLIDAYS = np.arange(-14, 15, 7)  # days from New Year, near which a week has an effect of its own
# Wide priors on the first week, which the first counts overrule.
START_SD = np.array([2.0, 2.0, 0.3])  # of the common baseline, and of the shared level and growth rate
OWN_START_SD = np.array([0.7, 0.14])  # of a place's own level and growth rate
_MAX_LOG_INCIDENCE = 5.0  # of x, beyond which it adds no more immunity, so that a wild draw stays finite


@exportable
class SharedState(NamedTuple):
    """The level that places share, and its growth rate this week and last."""

    level: Any
    growth: Any
    growth_before: Any

    def advanced(self, p: Params, step: Any, push: Any) -> "SharedState":
        """Return the state a week later. ``step`` is standardised, and ``push`` is the season less depletion."""
        swing = 2 / (1 + np.e ** (-2 * p["shared_swing"])) - 1  # tanh, which keeps the process stationary
        growth = p["shared_memory"] * (1 - swing) * self.growth + swing * self.growth_before
        growth = growth + p["shared_step"] * step
        return SharedState(p["shared_persistence"] * self.level + growth + push, growth, self.growth)


@exportable
class PlaceState(NamedTuple):
    """Each place's level beyond the shared one, and its growth rate."""

    level: Any
    growth: Any

    def advanced(self, p: Params, step: Any = 0.0, push: Any = 0.0) -> "PlaceState":
        """Return the state a week later. ``step`` has its scale, and ``push`` is the jump less depletion."""
        growth = p["own_memory"] * self.growth + step
        return PlaceState(p["own_persistence"] * self.level + growth + push, growth)


class State(NamedTuple):
    """All that one week hands to the next."""

    shared: SharedState
    own: PlaceState
    immunity: Any


class Week(NamedTuple):
    """What enters in one week: standardised steps, the `season`, and each place's `baseline`."""

    shared_step: Any
    own_step: Any
    jump: Any
    season: Any
    baseline: Any


def own_scales(p: Params, log_size: Any) -> tuple[Any, Any]:
    """Return the scale of each place's steps and of its jumps. Small places are more erratic."""
    factor = p["step_factor"] * np.e ** (p["size_exponent"] * log_size)
    return p["own_step"] * factor, p["own_jump"] * factor


def depletion(p: Params, immunity: Any) -> tuple[Any, Any]:
    """Return the weekly growth that immunity costs all places, and what it costs each place beyond that."""
    mean = immunity.mean(axis=-1, keepdims=True)
    return p.get("shared_depletion", 0.0) * mean, p.get("own_depletion", 0.0) * (immunity - mean)


def immunity_after(design: Params, immunity: Any, x: Any) -> Any:
    """Return the immunity D at the end of a week with this log incidence. It is 0 on average."""
    excess = np.e ** (x.clip(max=_MAX_LOG_INCIDENCE) / 2) - design["mean_sqrt_incidence"]
    return WANING * immunity + (1 - WANING) ** 0.5 * excess


def advance(p: Params, design: Params, state: State, week: Week) -> tuple[State, Any]:
    """Return the next state, and the week's log incidence x."""
    (step, jump), (by_all, by_own) = own_scales(p, design["log_size"]), depletion(p, state.immunity)
    shared = state.shared.advanced(p, week.shared_step, week.season - by_all)
    own = state.own.advanced(p, step * week.own_step, jump * week.jump - by_own)
    x = week.baseline + shared.level + own.level
    return State(shared, own, immunity_after(design, state.immunity, x)), x


def calendar(years: np.ndarray) -> dict[str, np.ndarray]:
    """Return the regressors of weeks that end at these times.

    "harmonics" has the sines and cosines, and then the years gone by. "holidays" has a triangular peak for each.
    """
    angles = 2 * np.pi * years[:, None] * np.arange(1, HARMONICS + 1)
    waves = np.stack([np.sin(angles), np.cos(angles)], axis=-1).reshape(len(years), -1)
    days = ((years + 0.5) % 1 - 0.5) * 365.25
    return {
        "harmonics": np.column_stack([waves, years - years[0]]),
        "holidays": np.maximum(1 - np.abs(days[:, None] - HOLIDAYS) / 7, 0),
    }


def season_basis(p: Params, design: Params) -> Any:
    """Return the growth that each standard normal coefficient adds; shape (weeks, 2 HARMONICS + 1).

    The last is a trend over the years, so that incidence is not pulled back to a level that is past.
    """
    order, is_trend = np.arange(2 * HARMONICS + 1) // 2 + 1.0, np.eye(2 * HARMONICS + 1)[-1]
    sizes = p.get("season_size", 0.0) * order ** -p.get("season_smoothness", 0.0)
    return design["harmonics"] * (sizes * (1 - is_trend) + _TREND_SD * is_trend)


def holiday_basis(p: Params, design: Params) -> Any:
    """Return what each standard normal coefficient adds to the log count, by week."""
    return design["holidays"] * p.get("holiday_size", 0.0)


def lagged(earliest: Any) -> list[Any]:
    """Return the earliest signal's x by week, at each lag. Before its first week it stands still."""
    return [earliest[(np.arange(len(earliest)) - lag).clip(0)] for lag in range(LAGS)]


def baseline_terms(p: Params, harmonics: Any, lags: list[Any]) -> tuple[Any, list[Any]]:
    """Return what a later signal takes from the earliest, and the regressors of a place's four effects.

    Those effects are standard normal: its level, the sine and cosine of its own season, and its elasticity.
    """
    followed = sum(p.get(f"lag_{lag}", 0.0) * x for lag, x in enumerate(lags))
    yearly = [p.get("own_season", 0.0) * harmonics[..., [i]] for i in (0, 1)]
    return followed, [1.0, *yearly, p.get("elasticity_spread", 0.0) * sum(lags) / LAGS]
