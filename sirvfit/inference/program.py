"""The compiled functions of one structure. Its PyMC model is built only if the cache lacks one of them."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from threading import Lock, RLock
from typing import Any

import numpy as np

from sirvfit.compilation import Stored, stored_json
from sirvfit.model.latent.protocol import Geometry, Problem
from sirvfit.model.structure import Structure

_KEPT = 32  # programs held at once; the one used longest ago makes way
_programs: dict[Structure, "Program"] = {}
_listing, building = Lock(), RLock()  # the latter since PyTensor is not thread-safe


def _density(graph: Any, z: Any, data: Mapping[str, Any]) -> Any:
    return graph.density(z, data)


def _unconstrain(graph: Any, given: Mapping[str, Any], data: Mapping[str, Any]) -> Any:
    return graph.unconstrain(given, data)


class Density:
    """A log density of ``size`` coordinates, and the functions that are compiled from it.

    Attributes
    ----------
    key : hashable
        What decides the density, for the cache.
    observables : dict
        The position in z of each of the wave's observable coordinates.
    wave : slice or None
        That of all its coordinates, which follow the other scalars.
    density : (z, data) -> (log density, gradient)
    """

    def __init__(self, key: Hashable, size: int, observables: dict[str, int], geometry: Geometry) -> None:
        self.key, self.size, self.observables, self.geometry = key, size, observables, geometry
        self.wave: slice | None = None
        self._attached: dict[Callable, Stored] = {}
        self.density = self.compiled(_density, optimise=geometry.costly)

    def graph(self) -> Any:
        """What JAX traces: something whose ``density`` is that above."""
        raise NotImplementedError

    def compiled(self, function: Callable, *, optimise: bool = True) -> Stored:
        """``function(graph, ...)``, compiled once for this density and dropped with it."""
        if function not in self._attached:
            key = self.key, function.__module__, function.__qualname__
            made = Stored(key, lambda: partial(function, self.graph()), optimise=optimise)
            self._attached.setdefault(function, made)  # another thread may have been first
        return self._attached[function]


class Program(Density):
    """The density of a problem's structure. ``slices`` has the part of z of each random variable."""

    def __init__(self, problem: Problem) -> None:
        self.structure, self.process, self._problem = problem.structure, problem.process, problem
        self._graph: Any = None
        self.is_new = True
        layout = stored_json((self.structure, "layout"), lambda: self.graph().layout)
        self.shapes = {name: tuple(shape) for name, (shape, _, _) in layout.items()}
        self.slices = {name: slice(start, end) for name, (_, start, end) in layout.items()}
        geometry = self.process.geometry(self.structure)
        observables = {role: self.slices[name].start + i for role, (name, i) in geometry.observables.items()}
        super().__init__(self.structure, max(at.stop for at in self.slices.values()), observables, geometry)
        self.wave = next((self.slices[name] for name in self.process.bundles(self.structure)), None)

    def graph(self) -> Any:
        with building:
            if self._graph is None:
                from sirvfit.inference.graph import Graph  # PyMC takes seconds to import

                self._graph = Graph(self._problem)
        return self._graph

    def point(self, values: Mapping[str, Any], data: Mapping[str, Any]) -> np.ndarray:
        """The coordinates of values given by name; a vector that is not named is zero."""
        bundled = {
            name: [values[x] for x in names] for name, names in self.process.bundles(self.structure).items()
        }
        given = {
            name: np.asarray({**values, **bundled}.get(name, np.zeros(shape)), float)
            for name, shape in self.shapes.items()
        }
        return np.array(self.compiled(_unconstrain, optimise=False)(given, data))


def program_for(problem: Problem) -> Program:
    """The program of a problem's structure, made on first use."""
    with _listing:
        program = _programs.pop(problem.structure, None) or Program(problem)
        _programs[problem.structure] = program
        while len(_programs) > _KEPT:
            del _programs[next(iter(_programs))]
    return program
