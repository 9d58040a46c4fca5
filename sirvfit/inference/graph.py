"""A PyMC model as JAX functions that take the data as an argument. Only a run that must trace them imports this."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from pytensor.compile.mode import JAX
from pytensor.graph import FunctionGraph, graph_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.link.jax.dispatch import jax_funcify

from sirvfit.model.builder import build
from sirvfit.model.compat import local_remove_check_parameter, no_source_files
from sirvfit.model.latent.protocol import Problem


class ModelGraph:
    """Functions of a flat vector ``z`` of all the model's unconstrained coordinates, for JAX to trace.

    Attributes
    ----------
    layout : dict
        By random variable: its shape, and where in z it starts and ends.
    density : (z, data) -> (log density, gradient)
    """

    def __init__(self, model: Any, data_names: Iterable[str]) -> None:
        self._shared = {name: model[name] for name in data_names}
        variables, values = model.free_RVs, model.value_vars
        transforms = [model.rvs_to_transforms[v] for v in variables]
        self.layout: dict[str, tuple[list[int], int, int]] = {}
        end = 0
        for variable, transform in zip(variables, transforms, strict=True):
            shape = [len(model.coords[dim]) for dim in model.named_vars_to_dims.get(variable.name, ())]
            # A zero-sum vector has one coordinate fewer than elements.
            size = int(np.prod(shape)) - (getattr(transform, "name", "") == "zerosum")
            self.layout[variable.name] = shape, end, (end := end + size)

        log_density = self._jaxified(values, [model.logp()], rewrite=True)
        self.density = jax.jit(jax.value_and_grad(lambda z, data: log_density(self._parts(z), data)[0]))
        named = [*variables, *model.deterministics]
        self._names, self._backward = (
            [x.name for x in named],
            self._jaxified(values, model.replace_rvs_by_values(named)),
        )
        natural = [v.type() for v in variables]
        forward = zip(variables, transforms, natural, strict=True)
        self._forward = self._jaxified(
            natural, [t.forward(x, *v.owner.inputs) if t else x for v, t, x in forward]
        )

    def _jaxified(self, inputs: list, outputs: list, rewrite: bool = False) -> Callable:
        """The JAX function of a graph, with ``pm.Data`` swapped for a dict of arguments."""
        swaps = {shared: shared.type() for shared in self._shared.values()}
        graph = FunctionGraph(
            [*inputs, *swaps.values()], graph_replace(outputs, swaps, strict=False), clone=True
        )
        in2out(local_remove_check_parameter).rewrite(graph)
        with no_source_files():
            if rewrite:
                JAX.optimizer.rewrite(graph)
            function, names = jax_funcify(graph), list(self._shared)
        return lambda arguments, data: function(*arguments, *(data[name] for name in names))

    def _parts(self, z: jax.Array) -> list[jax.Array]:
        parts = self.layout.values()
        return [z[start:end].reshape(-1, *shape[1:]) if shape else z[start] for shape, start, end in parts]

    def unconstrain(self, given: Mapping[str, Any], data: Mapping[str, Any]) -> jax.Array:
        """z, from the value of each random variable."""
        return jnp.concatenate(
            [x.ravel() for x in self._forward([given[name] for name in self.layout], data)]
        )

    def values(self, z: jax.Array, data: Mapping[str, Any]) -> dict[str, jax.Array]:
        """Every random and deterministic variable, at one point."""
        return dict(zip(self._names, self._backward(self._parts(z), data), strict=True))


class Graph(ModelGraph):
    """The graph of a problem's padded model, which serves any data of its structure."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(build(problem, padded=True), problem.data() | problem.observed())
        self.structure, self.process = problem.structure, problem.process

    def params(self, z: jax.Array, data: Mapping[str, Any]) -> dict[str, jax.Array]:
        """Every quantity that has a prior or is fixed, at one point."""
        values = self.values(z, data)
        for bundle, names in self.process.bundles(self.structure).items():
            values |= dict(zip(names, values.pop(bundle), strict=True))
        return {x.name: data[f"{x.name}_prior"] for x in self.structure.forms if x.family == "fixed"} | values
