"""A PyMC model as JAX functions that take the data as an argument, and so compile once."""

from collections.abc import Callable, Mapping
from functools import partial
from threading import Lock
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from pytensor.compile.mode import JAX
from pytensor.graph import FunctionGraph, graph_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.link.jax.dispatch import jax_funcify

from sirvfit.compilation import jit
from sirvfit.model.builder import build
from sirvfit.model.compat import local_remove_check_parameter
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.structure import Structure

_KEPT = 32  # programs held at once; the one used longest ago makes way
_programs: dict[Structure, "Program"] = {}
_building = Lock()


class Program:
    """Functions of a flat vector ``z`` of all the model's unconstrained coordinates.

    Attributes
    ----------
    density : (z, data) -> (log density, gradient)
    constrain : (z, data) -> the value of each random and deterministic variable, by name
    unconstrain : (values, data) -> z
    slices : dict
        The slice of z of each random variable.
    observables : dict
        The position in z of each of the wave's observable coordinates.
    """

    def __init__(self, problem: Problem) -> None:
        model = build(problem, padded=True)
        self.structure, self.process = problem.structure, problem.process
        self.geometry, self._bundles = (
            self.process.geometry(self.structure),
            self.process.bundles(self.structure),
        )
        self._shared = {name: model[name] for name in problem.data() | problem.observed()}
        variables, values = model.free_RVs, model.value_vars
        lengths = {name: len(labels) for name, labels in model.coords.items()}
        self.shapes = {
            v.name: tuple(lengths[d] for d in model.named_vars_to_dims.get(v.name, ())) for v in variables
        }
        transforms = [model.rvs_to_transforms[v] for v in variables]
        # A zero-sum vector has one coordinate fewer than elements.
        sizes = [
            int(np.prod(self.shapes[v.name])) - (getattr(t, "name", "") == "zerosum")
            for v, t in zip(variables, transforms, strict=True)
        ]
        ends = np.cumsum(sizes)
        self.slices = {
            v.name: slice(end - size, end) for v, end, size in zip(variables, ends, sizes, strict=True)
        }
        self.size = int(ends[-1])
        self.observables = {
            role: self.slices[name].start + i for role, (name, i) in self.geometry.observables.items()
        }

        log_density = self._jaxified(values, [model.logp()], rewrite=True)
        backward = self._jaxified(values, model.replace_rvs_by_values([*variables, *model.deterministics]))
        names = [variable.name for variable in (*variables, *model.deterministics)]
        natural = [v.type() for v in variables]
        forward = self._jaxified(
            natural,
            [
                t.forward(x, *v.owner.inputs) if t else x
                for v, t, x in zip(variables, transforms, natural, strict=True)
            ],
        )

        def parts(z: jax.Array) -> list[jax.Array]:
            return [z[at] if self.shapes[name] else z[at.start] for name, at in self.slices.items()]

        self.traceable_density = jax.jit(jax.value_and_grad(lambda z, data: log_density(parts(z), data)[0]))
        self.density = jit(self.traceable_density, optimise=self.geometry.costly)
        self.constrain = lambda z, data: dict(zip(names, backward(parts(z), data), strict=True))
        self.unconstrain = jit(
            lambda given, data: jnp.concatenate(
                [x.ravel() for x in forward([given[n] for n in self.slices], data)]
            ),
            optimise=False,
        )
        self._attached: dict[Callable, Callable] = {}

    def _jaxified(self, inputs: list, outputs: list, rewrite: bool = False) -> Callable:
        """The JAX function of a graph, with ``pm.Data`` swapped for a dict of arguments."""
        swaps = {shared: shared.type() for shared in self._shared.values()}
        graph = FunctionGraph(
            [*inputs, *swaps.values()], graph_replace(outputs, swaps, strict=False), clone=True
        )
        in2out(local_remove_check_parameter).rewrite(graph)
        if rewrite:
            JAX.optimizer.rewrite(graph)
        function, names = jax_funcify(graph), list(self._shared)
        return lambda arguments, data: function(*arguments, *(data[name] for name in names))

    def compiled(self, function: Callable, *, optimise: bool = True) -> Callable:
        """``function(program, ...)``, compiled once for this program and dropped with it."""
        if function not in self._attached:
            self._attached[function] = jit(partial(function, self), optimise=optimise)
        return self._attached[function]

    def is_new(self) -> bool:
        """Whether nothing has been evaluated beyond the density."""
        return not self._attached

    def point(self, values: Mapping[str, Any], data: Mapping[str, Any]) -> np.ndarray:
        """The coordinates of values given by name; a vector that is not named is zero."""
        bundled = {name: [values[x] for x in names] for name, names in self._bundles.items()}
        given = {
            name: np.asarray({**values, **bundled}.get(name, np.zeros(shape)), float)
            for name, shape in self.shapes.items()
        }
        return np.array(self.unconstrain(given, data))

    def params(self, z: jax.Array, data: Mapping[str, Any]) -> dict[str, jax.Array]:
        """Every quantity that has a prior or is fixed, at one point."""
        values = self.constrain(z, data)
        for bundle, names in self._bundles.items():
            values |= dict(zip(names, values.pop(bundle), strict=True))
        return {x.name: data[f"{x.name}_prior"] for x in self.structure.forms if x.family == "fixed"} | values


def program_for(problem: Problem) -> Program:
    """The program of a problem's structure, built on first use."""
    with _building:
        program = _programs.pop(problem.structure, None) or Program(problem)
        _programs[problem.structure] = program
        while len(_programs) > _KEPT:
            del _programs[next(iter(_programs))]
    return program
