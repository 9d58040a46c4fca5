"""The posterior of the age pattern's model, by NUTS from around its mode."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np

from sirvfit.compilation import in_batches, one_blas_thread
from sirvfit.errors import InputError
from sirvfit.inference import diagnostics
from sirvfit.inference.nuts.chains import Chains, Draws
from sirvfit.inference.nuts.sampling import ATTEMPTS, Sample, attempted
from sirvfit.inference.optimize import find_mode
from sirvfit.inference.program import Density, building
from sirvfit.model.age_shares.weeks import AgeWeeks
from sirvfit.model.latent.protocol import Geometry

_SCALARS = ("concentration", "effect")
_JUDGED = (*_SCALARS, "log_ratio")


def _values(graph: Any, z: jax.Array, data: Mapping[str, Any]) -> dict[str, jax.Array]:
    return jax.vmap(graph.values, in_axes=(0, None))(z, data)


class _Program(Density):
    """The density for all data of one shape. It serves SIR too, in whose data nobody is covered."""

    def __init__(self, weeks: int, groups: int, steps: int) -> None:
        self._example: AgeWeeks | None = None
        self._graph: Any = None
        size = len(_SCALARS) + (steps + 1) * (groups - 1)
        super().__init__(
            ("age shares", weeks, groups, steps), size, {}, Geometry("gaussian", {}, costly=True)
        )

    def graph(self) -> Any:
        with building:
            if self._graph is None and self._example is not None:
                # PyMC takes seconds to import.
                from sirvfit.inference.graph import ModelGraph
                from sirvfit.model.age_shares.builder import build

                self._graph = ModelGraph(build(self._example, vaccine=True), self._example.data())
        return self._graph


_program = lru_cache(maxsize=8)(_Program)


def _judged(program: Density, data: Mapping[str, Any], kept: Draws) -> Sample:
    values = in_batches(program.compiled(_values), kept.z.reshape(-1, program.size), data)
    rows = diagnostics.summarise_all({x: diagnostics.by_chain(values[x], len(kept.z)) for x in _JUDGED})
    return Sample(values, kept.stats, rows, diagnostics.diagnose(rows, kept.stats["diverging"]))


@one_blas_thread
def sample_shares(
    weeks: AgeWeeks, arrays: Mapping[str, np.ndarray], shape: tuple[int, int], rng: np.random.Generator
) -> Sample:
    """Draw ``shape``, chains by draws, given arrays like those of ``weeks.data``. A week of no counts is unseen."""
    program, data = (
        _program(*weeks.counts.shape, arrays["steps_taken"].shape[1]),
        jax.device_put(dict(arrays)),
    )
    program._example = weeks
    mode = find_mode(lambda z: program.density(z, data), np.zeros(program.size))
    if mode is None:
        raise InputError(f"the model of the age pattern gives these {weeks.signal} no probability")
    chains = Chains(program, data, mode, shape[0], rng)
    return attempted(chains, partial(_judged, program, data), ATTEMPTS["gaussian"], 0, shape, False)
