"""The share of a day's final count that has been reported, and its uncertainty.

With standard normal z, its log is m exp(pace z0) + shared z1 + own z_week. The first term lets
reporting run slower or faster than expected, and the others let revisions go either way.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sirvfit.model.delays import Delay

FACTORS = 6  # the length of z: one for the pace, one for the revisions of all weeks, and four that the weeks take in turn
_PACE_SD = {"stated": 0.15, "unknown": 0.8}  # of the log of the pace
_COMPLETE = 0.995


class Truncation(NamedTuple):
    """By a day's age, from the window's last day backwards; older days are complete.

    Attributes
    ----------
    log_share : tuple of float
        m, the expected log of the share reported. It is positive where counts are revised down.
    pace : float
        The sd of the log of a factor on m.
    shared, own : tuple of float
        The sd of the log share that all ages have in common, and that which each week has alone.
    """

    log_share: tuple[float, ...]
    pace: float = 0.0
    shared: tuple[float, ...] = ()
    own: tuple[float, ...] = ()

    @classmethod
    def of(cls, log_share: Any, pace: float = 0.0, shared: Any = (), own: Any = ()) -> "Truncation":
        """From arrays or lists, rounded as a saved model holds them."""
        m, shared, own = (tuple(np.round(np.asarray(x, float), 4).tolist()) for x in (log_share, shared, own))
        return cls(m, float(pace), shared, own)

    def without_newest(self, days: int) -> "Truncation":
        """For a window that ends so many days earlier."""
        return Truncation(self.log_share[days:], self.pace, self.shared[days:], self.own[days:])

    def arrays(self, n_days: int, days: int) -> np.ndarray:
        """m, and each z's sd, on a grid of ``days`` whose window has ``n_days``; shape (1 + FACTORS, days)."""
        m, shared, own = (np.pad(x, (0, n_days))[:n_days] for x in (self.log_share, self.shared, self.own))
        rows = np.zeros((1 + FACTORS, n_days))
        rows[0], rows[1], rows[2] = m, self.pace, shared
        weeks = np.arange(n_days) // 7
        rows[3 + weeks % (FACTORS - 2), np.arange(n_days)] = own
        return np.pad(rows[:, ::-1], ((0, 0), (0, days - n_days)))


def from_delay(delay: Delay) -> Truncation:
    """That of a gamma delay from an event to its report, for data that hold what was known on their last day."""
    shares = delay.cdf(np.arange(delay.quantile(_COMPLETE)) + 1.0)
    return Truncation.of(np.log(shares.clip(1e-6)), _PACE_SD["stated"])


def unknown(days: int) -> Truncation:
    """For days that are still being reported, nobody knows how fast.

    The newest holds about 30% of its final count (95%: 0.3% to 78%), and that rises smoothly to all of it.
    """
    log_share = -1.2 * (1 - np.arange(days) / days) ** 2
    return Truncation.of(log_share, _PACE_SD["unknown"], own=-0.2 * log_share)


def share(params: Mapping[str, Any], signal: str, rows: Any) -> Any:
    """The share on each day, from `Truncation.arrays`: in JAX for one draw, or in NumPy with one row a draw."""
    z = params[f"{signal}_truncation"]
    exp = (np if isinstance(z, np.ndarray) else jnp).exp
    pace, revision = z[..., :1] * rows[1], z[..., 1:] @ rows[2:]
    return exp((rows[0] * exp(pace.clip(-10, 10)) + revision).clip(-30, 10))
