"""From starting guesses to the posterior's modes, and the parameters at them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from sirvfit.errors import InputError
from sirvfit.inference.batches import in_batches
from sirvfit.inference.modes import Mode, find_mode
from sirvfit.inference.program import Program, program_for
from sirvfit.model.guesses import Guess
from sirvfit.model.problem import Problem
from sirvfit.model.rates import complete

_APART = 1.0  # standard deviations between two optima that count as two modes


class Found(NamedTuple):
    """A mode, and the first start that led to it."""

    origin: str
    mode: Mode


def _values(program: Program, z: jax.Array, data: Mapping[str, Any]) -> dict[str, jax.Array]:
    return jax.vmap(lambda point: complete(program.structure, program.named(point, data), data))(z)


class Target:
    """The posterior of one problem: its program together with its data."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program = problem, program_for(problem)
        self.data = jax.device_put(problem.data())

    def density(self, z: np.ndarray) -> tuple[Any, Any]:
        """The log density and its gradient."""
        return self.program.density(z, self.data)

    def values(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """Every named and implied quantity, for each row of coordinates."""
        return in_batches(self.program.compiled(_values, optimise=False), z, self.data)

    def values_at(self, mode: Mode) -> dict[str, float]:
        """The scalar quantities at a mode."""
        return {name: float(x[0]) for name, x in self.values(mode.position[None]).items() if x.ndim == 1}

    def start(self, guess: Guess) -> np.ndarray:
        """The coordinates of a guess, with its observables set where they are coordinates."""
        z = self.program.point(guess.values, self.data)
        for observable, value in guess.observables.items():
            if observable in self.program.observables:
                z[self.program.observables[observable]] = value
        return z

    def modes(self, guesses: Sequence[Guess], also_from: np.ndarray | None = None) -> list[Found]:
        """The distinct modes that the starts lead to, the one of most mass first."""
        starts = [(guess.origin, self.start(guess)) for guess in guesses]
        found: list[Found] = []
        for origin, start in starts + ([] if also_from is None else [("a related fit", also_from)]):
            mode = find_mode(self.density, start)
            if mode and all(other.mode.distance(mode.position) > _APART for other in found):
                found.append(Found(origin, mode))
        if not found:
            raise InputError(
                f"{self.problem.spec.label} gives the counts of {self.problem.series.place} no probability at "
                "any starting point; check the priors and the values that are fixed"
            )
        return sorted(found, key=lambda item: -item.mode.log_mass)
