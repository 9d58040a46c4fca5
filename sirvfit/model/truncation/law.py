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

_BLOCKS = 4  # standard normal variables that the blocks take in turn
FACTORS = 2 + _BLOCKS
_STATED_SD = 0.15  # of the log of m, for a stated delay
_COMPLETE = 0.999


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
        """From arrays or numbers, rounded as a saved model holds them."""
        rows = np.round(np.array(np.broadcast_arrays(log_share, shared, tilt, own), float), 4)
        m, shared, tilt, own = map(tuple, rows.tolist())
        return cls(m, shared, tilt, own, max(int(block_days), 1), bool(relative))

    def moved(self, days: int) -> "Truncation":
        """For a window that ends so many days later; or earlier, if they are negative."""
        ages = (np.arange(len(self.log_share) + days if self.log_share else 0) - days).clip(0)
        m, shared, tilt, own = np.array(self[:4])[:, ages]
        return Truncation.of(m, shared, tilt, own, self.block_days, self.relative)

    def arrays(self, n_days: int, days: int) -> np.ndarray:
        """m, ``relative`` and each factor's sd by day, for a window of ``n_days``; shape (2 + FACTORS, days)."""
        m, shared, tilt, own = np.pad(self[:4], ((0, 0), (0, n_days)))[:, :n_days]
        blocks = np.arange(n_days) // self.block_days % _BLOCKS == np.arange(_BLOCKS)[:, None]
        rows = np.vstack([m, np.full(n_days, self.relative), shared, tilt, own * blocks])
        return np.pad(rows[:, ::-1], ((0, 0), (0, days - n_days)))


def from_delay(delay: Delay) -> Truncation:
    """That of a gamma delay from an event to its report, for data that hold what was known on their last day."""
    shares = delay.cdf(np.arange(delay.quantile(_COMPLETE)) + 1.0)
    return Truncation.of(np.log(shares.clip(1e-6)), _STATED_SD, relative=True)


def unknown(days: int) -> Truncation:
    """For days that are still being reported, nobody knows how fast.

    The newest is expected to hold 27% of its final count (95%: next to none, to 83%), and the middle one 92%.
    """
    age = np.arange(days) / max(days, 1)
    return Truncation.of(-1.3 * np.exp(-4 * age) * (1 - age), 0.9, 2.5 * age, 0.4, days // 8, relative=True)


def share(params: Mapping[str, Any], signal: str, rows: Any) -> Any:
    """The share on each day, from `Truncation.arrays`: in JAX for one draw, or in NumPy with one row a draw."""
    error, m, relative = params[f"{signal}_truncation"] @ rows[2:], rows[0], rows[1]
    exp = (np if isinstance(error, np.ndarray) else jnp).exp
    return exp((m * exp((relative * error).clip(-20, 20)) + (1 - relative) * error).clip(-30, 10))
