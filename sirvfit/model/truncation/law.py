"""The share of a day's final count that has been reported, and its uncertainty.

The log of that share is expected to be m. Its error e is Gaussian: the sum of a part that all ages share, one that
grows with age, and one for each block of days. Learnt from revisions, which go either way, the log share is m + e.
Where the delay is stated or unknown it is m exp(e), so that counts can only be added.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from sirvfit.model.delays import Delay

_BLOCKS = 4  # normal variables that the blocks take in turn; a fixed number keeps one compiled program
FACTORS = 2 + _BLOCKS
_STATED_SD = 0.15  # of the log of m; a judgement of how well a user can know a reporting delay
_COMPLETE = 0.999  # the share reported, from which a day counts as complete
# For days that are only known to be incomplete. These are judgements and not measurements: they are meant to cover
# delays from a small part of the stated days to all of them. `unknown` says which shares they imply.
_NEWEST_LOG_SHARE = -1.3  # about a quarter is reported on the last day
_FILLING = 4.0  # e-folds by which m shrinks over the stated days, since users tend to state too many
_UNKNOWN_SHARED = 0.9  # the sd of ln m on all days alike, for the delay's unknown level
_UNKNOWN_TILT = 2.5  # that which is added by the oldest day, for the delay's unknown length
_UNKNOWN_OWN, _UNKNOWN_BLOCKS = 0.4, 8  # that in each of so many blocks, since real delays are not smooth


class Truncation(NamedTuple):
    """By a day's age, from the window's last day backwards; older days are complete.

    Attributes
    ----------
    log_share : tuple of float
        m. It is positive where counts are revised down.
    shared, tilt, own : tuple of float
        The sd of each part of the error.
    block_days : int
    relative : bool
        Whether the error multiplies m.
    """

    log_share: tuple[float, ...]
    shared: tuple[float, ...]
    tilt: tuple[float, ...]
    own: tuple[float, ...]
    block_days: int
    relative: bool

    @classmethod
    def of(
        cls,
        log_share: Any,
        shared: Any = 0,
        tilt: Any = 0,
        own: Any = 0,
        block_days: int = 7,
        relative: bool = False,
    ) -> "Truncation":
        """Make a truncation from arrays or numbers, rounded as a saved model holds them."""
        rows = np.round(np.array(np.broadcast_arrays(log_share, shared, tilt, own), float), 4)
        m, shared, tilt, own = map(tuple, rows.tolist())
        return cls(m, shared, tilt, own, max(int(block_days), 1), bool(relative))

    def moved(self, days: int) -> "Truncation":
        """Return the truncation of a window that ends so many days later, or earlier if they are negative."""
        ages = (np.arange(len(self.log_share) + days if self.log_share else 0) - days).clip(0)
        m, shared, tilt, own = np.array(self[:4])[:, ages]
        return Truncation.of(m, shared, tilt, own, self.block_days, self.relative)

    def arrays(self, n_days: int, days: int) -> np.ndarray:
        """Return m, ``relative`` and each factor's sd by day of a window of ``n_days``; shape (2 + FACTORS, days)."""
        m, shared, tilt, own = np.pad(self[:4], ((0, 0), (0, n_days)))[:, :n_days]
        blocks = np.arange(n_days) // self.block_days % _BLOCKS == np.arange(_BLOCKS)[:, None]
        rows = np.vstack([m, np.full(n_days, self.relative), shared, tilt, own * blocks])
        return np.pad(rows[:, ::-1], ((0, 0), (0, days - n_days)))

    def by_week(self, weeks: int) -> np.ndarray:
        """Return two rows for the last weeks' totals, oldest first: the log share, and the variance of its error."""
        rows = self.arrays(7 * weeks, 7 * weeks)
        errors = (rows[2:] * np.where(rows[1], rows[0], 1.0)).reshape(-1, weeks, 7).mean(axis=2)
        return np.array([np.log(np.exp(rows[0]).reshape(weeks, 7).mean(axis=1)), (errors**2).sum(axis=0)])


def from_delay(delay: Delay) -> Truncation:
    """Return the truncation by a gamma delay from event to report, in data that were published on their last day."""
    shares = delay.cdf(np.arange(delay.quantile(_COMPLETE)) + 1.0)
    return Truncation.of(np.log(shares.clip(1e-6)), _STATED_SD, relative=True)


def unknown(days: int) -> Truncation:
    """Return the truncation of days that are still being reported, at an unknown speed.

    The newest day is expected to hold 27% of its final count (95%: next to none, to 83%), and the middle one 92%.
    """
    age = np.arange(days) / max(days, 1)
    m = _NEWEST_LOG_SHARE * np.exp(-_FILLING * age) * (1 - age)
    errors = _UNKNOWN_SHARED, _UNKNOWN_TILT * age, _UNKNOWN_OWN
    return Truncation.of(m, *errors, days // _UNKNOWN_BLOCKS, relative=True)


def share(params: Mapping[str, Any], signal: str, rows: Any) -> Any:
    """Return each day's share, from `Truncation.arrays`: in JAX for one draw, or in NumPy with one row a draw."""
    error, m, relative = params[f"{signal}_truncation"] @ rows[2:], rows[0], rows[1]
    exp = (np if isinstance(error, np.ndarray) else jnp).exp
    return exp((m * exp((relative * error).clip(-20, 20)) + (1 - relative) * error).clip(-30, 10))
