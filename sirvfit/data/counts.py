"""Reports as a likelihood sees them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_DTYPES = {"day": np.int64, "days": np.int64, "count": float, "value": float, "lower": float, "upper": float}


def frozen(values: ArrayLike, dtype: type = float) -> np.ndarray:
    """Return a read-only copy."""
    array: np.ndarray = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


class FrozenReports:
    """The base of a dataclass of read-only arrays with one entry a report. Copies are equal by their contents."""

    day: np.ndarray

    def __post_init__(self) -> None:
        given = vars(self)
        given.update({name: frozen(x, _DTYPES[name]) for name, x in given.items() if name in _DTYPES})

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since pickle would make the arrays writable.
        return type(self), tuple(vars(self).values())

    def __len__(self) -> int:
        return len(self.day)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())

    def _contents(self) -> tuple[Any, ...]:
        # Adding 0 gives -0.0 the bytes of 0.0.
        return tuple((x + 0).tobytes() if isinstance(x, np.ndarray) else x for x in vars(self).values())

    def arrays(self) -> tuple[np.ndarray, ...]:
        """Return the arrays in the order of the attributes: `day`, `days`, and then the counts or bounds."""
        return tuple(x for x in vars(self).values() if isinstance(x, np.ndarray))


@dataclass(frozen=True, eq=False)
class Censored(FrozenReports):
    """Reports whose count is known only to lie within bounds, such as "<5", in time order.

    Attributes
    ----------
    day, days : numpy.ndarray of int
        As in `Counts`.
    lower, upper : numpy.ndarray of float
        The least and the most that the count can be: whole, finite, and both included.
    """

    day: np.ndarray = field(default_factory=lambda: np.empty(0))
    days: np.ndarray = field(default_factory=lambda: np.empty(0))
    lower: np.ndarray = field(default_factory=lambda: np.empty(0))
    upper: np.ndarray = field(default_factory=lambda: np.empty(0))

    def where(self, keep: np.ndarray) -> "Censored":
        """Return the reports that a mask or an index picks."""
        return Censored(*(array[keep] for array in self.arrays()))


@dataclass(frozen=True, eq=False)
class Counts(FrozenReports):
    """The usable reports of one signal, in time order. Masked and unknown reports are absent.

    Attributes
    ----------
    day : numpy.ndarray of int
        The last day that each report covers; 0 is the window's first day.
    days : numpy.ndarray of int
        How many days it covers, all inside the window.
    count : numpy.ndarray of float
        The new events of those days: whole, and not negative. Of a rate, its value over those days.
    censored : Censored
        Further reports, known only within bounds. They share no day with the others, and are no
        part of `len`, `total` or `daily`.
    """

    day: np.ndarray
    days: np.ndarray
    count: np.ndarray
    censored: Censored = field(default_factory=Censored)

    @classmethod
    def empty(cls) -> "Counts":
        """Return the counts of a signal that is absent."""
        return cls(np.empty(0), np.empty(0), np.empty(0))

    @property
    def total(self) -> float:
        """The sum of the usable reports."""
        return float(self.count.sum())

    def daily(self, n_days: int) -> np.ndarray:
        """Spread each report evenly on its days. A rate is divided by its days too.

        Parameters
        ----------
        n_days : int
            The length of the result, usually the window's.

        Returns
        -------
        numpy.ndarray
            One value a day, NaN where no report covers the day.
        """
        result = np.full(n_days, np.nan)
        covered = np.repeat(self.day + 1 - np.cumsum(self.days), self.days) + np.arange(self.days.sum())
        inside = covered < n_days
        result[covered[inside]] = np.repeat(self.count / self.days, self.days)[inside]
        return result


@dataclass(frozen=True)
class SignalReports:
    """All that a series holds of one signal.

    Attributes
    ----------
    counts : Counts
        Its usable reports in the window.
    earlier : float
        Its total before the window; 0 for a rate.
    unit : str
        What one count is: "people" for deaths and cases, and "admissions" for hospital admissions.
        Of a rate, "share of 1", "percent" or "per 100,000".
    ages : mapping of str to Counts
        By age group, as the file spells it, that group's part of each report. Empty if the file has no
        age groups, or if only one was read. A group without a report in the window is not listed.
    ledger : mapping of str to float
        What became of the counts in the source's column: how many were "used", and how many were set aside
        for each reason. The entries add up to the sum of that column. A rate has no ledger.
    """

    counts: Counts = field(default_factory=Counts.empty)
    earlier: float = 0.0
    unit: str = "people"
    ages: Mapping[str, Counts] = field(default_factory=dict, hash=False)
    ledger: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        vars(self)["ages"] = {group: x for group, x in self.ages.items() if len(x) or len(x.censored)}
