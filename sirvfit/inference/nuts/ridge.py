"""Coordinates that straighten a long, curved ridge of the posterior.

Where the data hardly fix a wave's size, all else bends and changes its scale along that one coordinate, and
a second mode may lie further on. So the ridge is traced by a profile: on a grid of sizes, the conditional mode
and its Laplace covariance. The other coordinates are then measured from that mode, in those units. Those of a
discrepancy, which come last, are whitened already and stay as they are.
"""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.optimize import Mode, find_mode
from sirvfit.inference.program import Density, Program

_SPACING, _POINTS = 0.25, 80  # of the grid; its length is fixed so that one program serves every ridge
_DEPTH = 15.0  # the fall of the log marginal density at which the ridge is taken to end


class Ridge(NamedTuple):
    """At each of ``sizes``, the other coordinates' conditional mode and the Cholesky factor of their covariance."""

    sizes: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    def position(self, w: Any, axis: int) -> tuple[jax.Array, jax.Array]:
        """z and the log Jacobian. Between the grid's points, a Gaussian kernel interpolates."""
        weights = jax.nn.softmax(-(((w[axis] - self.sizes) / _SPACING) ** 2))
        root = (weights[:, None, None] * self.roots).sum(axis=0)
        scalars, latent = jnp.split(w, [len(root) + 1])
        rest = (weights[:, None] * self.centres).sum(axis=0) + (root * jnp.delete(scalars, axis)).sum(axis=1)
        return jnp.concatenate([jnp.insert(rest, axis, w[axis]), latent]), jnp.log(jnp.diag(root)).sum()


def trace(target: LogPosterior, mode: Mode, axis: int) -> tuple[Ridge, Mode]:
    """Profile the posterior along one coordinate; with the ridge comes a Gaussian to start from on it."""
    latent = np.zeros(
        sum(at.stop - at.start for name, at in target.program.slices.items() if name.endswith("_whitened"))
    )
    scalars = target.program.size - len(latent)

    def conditional(size: float, rest: np.ndarray) -> tuple[Any, Any]:
        value, gradient = target.density(np.append(np.insert(rest, axis, size), latent))
        return value, np.delete(np.asarray(gradient)[:scalars], axis)

    profile: dict[float, Mode] = {}
    for direction in (1, -1):
        rest = np.delete(mode.position[:scalars], axis)
        for step in range(direction < 0, _POINTS // 2):
            size = mode.position[axis] + direction * step * _SPACING
            if not (found := find_mode(partial(conditional, size), rest)):
                break
            profile[size], rest = found, found.position
            if found.log_mass < max(x.log_mass for x in profile.values()) - _DEPTH:
                break
    sizes, modes = np.array(list(profile)), list(profile.values())
    roots = [np.linalg.cholesky(x.root @ x.root.T) for x in modes]
    # Padding lies so far off that it has no weight.
    padded = np.pad(sizes, (0, _POINTS - len(sizes)), constant_values=1e6)
    centres = np.resize([x.position for x in modes], (_POINTS, len(rest)))
    ridge = Ridge(padded, centres, np.resize(roots, (_POINTS, len(rest), len(rest))))

    mass = np.exp([x.log_mass - modes[0].log_mass for x in modes])
    mean = np.average(sizes, weights=mass)
    sd = np.sqrt(np.average((sizes - mean) ** 2, weights=mass) + _SPACING**2 / 12)
    start = np.insert(np.zeros(target.program.size - 1), axis, sizes[mass.argmax()])
    return ridge, Mode(
        start, modes[mass.argmax()].log_mass, np.diag(np.insert(np.ones(len(start) - 1), axis, sd)), 0.0
    )


class _Straight:
    """A graph in the coordinates of a `Ridge`, which its data hold under ``"ridge"``."""

    def __init__(self, graph: Any, axis: int) -> None:
        self.axis = axis

        def density(w: jax.Array, data: Mapping[str, Any]) -> tuple[jax.Array, jax.Array]:
            (z, log_jacobian), pull_back = jax.vjp(lambda w: data["ridge"].position(w, axis), w)
            value, gradient = graph.density(z, {k: x for k, x in data.items() if k != "ridge"})
            return value + log_jacobian, pull_back((gradient, 1.0))[0]

        self.density = jax.jit(density)


def _positions(graph: _Straight, w: jax.Array, data: Mapping[str, Any]) -> tuple[jax.Array, jax.Array]:
    return jax.vmap(lambda point: data["ridge"].position(point, graph.axis))(w)


class StraightProgram(Density):
    """A `Program` in the coordinates of a `Ridge`; ``positions`` gives rows of its z and log Jacobian."""

    def __init__(self, program: Program) -> None:
        self._program, self.axis = program, program.observables["size"]
        geometry = program.geometry._replace(depletes=False, costly=True)
        super().__init__((program.key, "straight"), program.size, {}, geometry)
        self.positions = self.compiled(_positions)

    def graph(self) -> _Straight:
        return _Straight(self._program.graph(), self.axis)


@lru_cache(maxsize=8)
def straightened(program: Program) -> StraightProgram:
    """That of a program, built on first use."""
    return StraightProgram(program)
