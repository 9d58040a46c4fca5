"""One problem's log posterior density, and its modes."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from sirvfit.compilation import in_batches, map_in_threads
from sirvfit.errors import InputError
from sirvfit.inference.optimize import Mode, find_mode
from sirvfit.inference.program import program_for
from sirvfit.model.latent.protocol import ModeSummary, Problem, Start, prior_numbers
from sirvfit.model.priors import Prior

_APART = 1.0  # standard deviations; two optima that lie closer are one mode to the sampler


class ModeResult(NamedTuple):
    """A mode, and the first start that led to it."""

    origin: str
    mode: Mode


def _values(graph: Any, z: jax.Array, data: Mapping[str, Any]) -> dict[str, jax.Array]:
    derive = graph.process.derive_parameters
    return jax.vmap(lambda point: derive(graph.structure, graph.params(point, data), data))(z)


def _ranked(found: list[ModeResult]) -> list[ModeResult]:
    """Maxima by their mass. An unfinished climb has no Laplace mass, so it leads only if it got higher than all."""
    maxima = sorted((x for x in found if x.mode.is_maximum), key=lambda x: -x.mode.log_mass)
    others = sorted((x for x in found if not x.mode.is_maximum), key=lambda x: -x.mode.log_density)
    higher = others and all(others[0].mode.log_density > x.mode.log_density for x in maxima)
    return others[:1] + maxima + others[1:] if higher else maxima + others


class LogPosterior:
    """A compiled program together with one problem's data."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program = problem, program_for(problem)
        self.data = jax.device_put(problem.data() | problem.observed())

    def with_priors(self, priors: Mapping[str, Prior | float]) -> "LogPosterior":
        """The posterior under other numbers for some priors or fixed values. Its ``problem`` does not show them."""
        other = copy.copy(self)
        other.data = self.data | jax.device_put(prior_numbers(priors))
        return other

    def density(self, z: np.ndarray) -> tuple[Any, Any]:
        """The log density and its gradient."""
        return self.program.density(z, self.data)

    def values(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """The params and the scalars that follow from them, for each row of coordinates."""
        # The discrepancy's coordinates depend on the curves, which are worth optimising.
        compiled = self.program.compiled(_values, optimise=self.problem.structure.discrepancy)
        return in_batches(compiled, z, self.data)

    def params(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """Of `values`, those that define a draw."""
        values = self.values(z)
        return {name: values[name] for name in self.problem.param_names}

    def summary(self, found: ModeResult) -> ModeSummary:
        """A mode with the scalars there."""
        mode = found.mode
        values = {name: float(x[0]) for name, x in self.values(mode.position[None]).items() if x.ndim == 1}
        return ModeSummary(found.origin, mode.log_mass, values, mode.is_maximum)

    def position(self, start: Start) -> np.ndarray:
        """The coordinates of a start, with its observables set where they are coordinates."""
        z = self.program.point(start.values, self.data)
        for observable, value in start.observables.items():
            if observable in self.program.observables:
                z[self.program.observables[observable]] = value
        return z

    def modes(
        self, starts: Sequence[Start], also_from: Mode | None = None, called: str = "a related fit"
    ) -> list[ModeResult]:
        """The distinct modes that the starts lead to, and any mode of a similar posterior; best first."""
        searches: list[tuple] = [(start.origin, self.position(start), None) for start in starts]
        if also_from:
            searches.append((called, also_from.position, also_from.root))
        found: list[ModeResult] = []
        for origin, mode in map_in_threads(lambda x: (x[0], find_mode(self.density, *x[1:])), searches):
            known = (x.mode for x in found if x.mode.is_maximum)
            if mode and all(other.distance(mode.position) > _APART for other in known):
                found.append(ModeResult(origin, mode))
        return _ranked(found)

    def require_modes(self, starts: Sequence[Start]) -> list[ModeResult]:
        """`modes`, or an `InputError` if the density is zero at every start."""
        if found := self.modes(starts):
            return found
        raise InputError(
            f"{self.problem.spec.label} gives the counts of {self.problem.series.place} no probability at "
            "any starting point; check the priors and the values that are fixed"
        )
