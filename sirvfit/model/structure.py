"""All that decides the shape of a compiled program.

Everything that differs from one place to the next is in a dict of arrays, so that one program serves
every problem of the same structure.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sirvfit.model.parameters import Parameter

BLOCK = 16  # grids grow by this many days at a time, so that few lengths are compiled
MAX_SOLVER_ERROR = 1e-4  # relative, of the incidence; far below any count's noise
MAX_OVERFULL = 0.01  # of draws that infect more people than exist; so few hardly move a 95% interval
HORIZON = 28  # days past the data that bands cover, which is as far as the hubs forecast


class PriorForm(NamedTuple):
    """A prior without its numbers. ``family`` may be "fixed"; an ``unbounded`` one covers the whole domain."""

    name: str
    parameter: Parameter
    family: str
    unbounded: bool


@dataclass(frozen=True)
class Structure:
    """The key of a compiled program."""

    rates: str
    solver: str
    has_b: bool
    has_q: bool
    rollout: bool
    discrepancy: bool
    signals: tuple[str, ...]  # the primary one first
    weekday: tuple[str, ...]  # the signals that have a pattern
    censored: tuple[tuple[str, int, int], ...]  # a signal, its censored reports and widest range, padded
    forms: tuple[PriorForm, ...]
    truncated: tuple[str, ...] = ()  # the signals whose last reports are incomplete
    interval_size: int = 1  # of the generation interval's form
    interventions: int = 0  # the days on which transmission may step
    # The latent process sets the rest.
    delayed: tuple[str, ...] = ()  # the signals that have a delay
    days: int = 0  # the window's length, padded
    lookback_days: int = 0  # how far before the window the delays reach
    steps: int = 0  # of the exact solver

    @property
    def priors(self) -> dict[str, PriorForm]:
        return {form.name: form for form in self.forms}

    @property
    def names(self) -> tuple[str, ...]:
        """The scalars that have a prior or are fixed."""
        return tuple(form.name for form in self.forms)

    @property
    def has_toll(self) -> bool:
        """Whether the model says how many die."""
        return "f" in self.names or "q" in self.names


def padded_length(n_days: int, *, closed_form: bool = False) -> int:
    """The least of 128, 192, 256, 384, 512, ... that holds these days.

    A day of padding costs a closed form little beside one more program, so it takes powers of two.
    """
    power = 2 ** math.ceil(math.log2(max(n_days, 128)))
    return power * 3 // 4 if 128 < n_days <= power * 3 // 4 and not closed_form else power
