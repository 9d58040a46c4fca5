"""BlackJAX's NUTS, in chunks that serve warm-up and sampling with one compiled program."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sirvfit.compilation import map_in_threads
from sirvfit.inference.nuts import preconditioner
from sirvfit.inference.nuts.preconditioner import Preconditioner
from sirvfit.inference.optimize import Mode
from sirvfit.inference.program import Density

CHUNK = 250  # iterations in one call, after which progress is shown and a failing attempt can be dropped


class Attempt(NamedTuple):
    """``warm_up`` holds the iterations of each stage; the preconditioner is learnt anew after all but the last.

    ``thinning`` is the least number of iterations for each draw that is kept.
    """

    target_accept: float
    warm_up: tuple[int, ...]
    thinning: int = 1


class Draws(NamedTuple):
    """Arrays by chain and draw. ``stats`` has ArviZ's names."""

    z: np.ndarray
    gradient: np.ndarray
    stats: dict[str, np.ndarray]

    def then(self, later: "Draws") -> "Draws":
        """These draws, followed by later ones of the same chains."""
        return jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), self, later)

    def thinned(self, every: int) -> "Draws":
        """The last of each group of draws. A divergence anywhere in the group counts."""
        kept = jax.tree.map(lambda x: x[:, every - 1 :: every], self)
        kept.stats["diverging"] = self.stats["diverging"].reshape(len(self.z), -1, every).any(axis=-1)
        return kept


def _doublings(size: int) -> int:
    # A whitened posterior needs about 7 steps a draw. Where 127 do not do, more mostly cost time.
    return 7 if size < 32 else 9


def _run_chunk(
    graph: Any,
    seed: Any,
    y: Any,
    at_start: Any,
    step_size: Any,
    count: Any,
    target: Any,
    white: Preconditioner,
    data: Any,
) -> Any:
    """``count`` transitions from ``y``; the step size adapts if ``target`` is positive."""
    import blackjax  # only a run that traces this needs it
    from blackjax.adaptation.step_size import dual_averaging_adaptation

    # Handing over the gradient, which is traced already, saves differentiating the model again.
    @jax.custom_vjp
    def density(z: jax.Array) -> jax.Array:
        return graph.density(z, data)[0]

    density.defvjp(lambda z: graph.density(z, data), lambda gradient, weight: (weight * gradient,))

    def log_density(y: jax.Array) -> jax.Array:
        z, log_jacobian = white.position(y)
        return density(z) + log_jacobian

    kernel = blackjax.nuts.build_kernel()
    start_tuning, tune, tuned = dual_averaging_adaptation(target, gamma=0.15)
    key = jax.random.wrap_key_data(seed, impl="threefry2x32")

    def transition(i: jax.Array, carry: tuple) -> tuple:
        state, tuning, rows = carry
        size = jnp.where(target > 0, jnp.exp(tuning.log_step_size), step_size)
        state, info = kernel(
            jax.random.fold_in(key, i), state, log_density, size, jnp.ones_like(y), _doublings(len(y))
        )
        tuning = tune(tuning, info.acceptance_rate)
        stats = jnp.array(
            [
                state.logdensity,
                info.is_divergent,
                info.energy,
                info.num_integration_steps,
                info.acceptance_rate,
                size,
            ]
        )
        return state, tuning, rows.at[i].set(jnp.concatenate([stats, state.position, state.logdensity_grad]))

    # The density at the start comes from outside, which spares the compiler a second copy of the model.
    (_, log_jacobian), pull_back = jax.vjp(white.position, y)
    state = blackjax.mcmc.hmc.HMCState(y, at_start[0] + log_jacobian, pull_back((at_start[1], 1.0))[0])
    rows = jnp.zeros((CHUNK, 6 + 2 * len(y)))
    tuning = start_tuning(step_size)._replace(mu=jnp.log(step_size))
    _, tuning, rows = jax.lax.fori_loop(0, count, transition, (state, tuning, rows))
    return rows, tuned(tuning)


_STATS = ("lp", "diverging", "energy", "n_steps", "acceptance_rate", "step_size")


def compile_sampler(program: Density, data: Mapping[str, Any]) -> None:
    """Compile now, so that other work can go on meanwhile."""
    n = program.size
    white = preconditioner.from_mode(Mode(np.zeros(n), 0.0, np.eye(n), 0.0), program.wave)
    program.compiled(_run_chunk)(
        np.zeros(2, np.uint32), np.zeros(n), (np.zeros(()), np.zeros(n)), 0.5, 0, 0.0, white, data
    )


class Chains:
    """Chains that start around a mode and go on from where they were, attempt after attempt."""

    def __init__(
        self, program: Density, data: Mapping[str, Any], mode: Mode, chains: int, rng: np.random.Generator
    ) -> None:
        self._chunk, self._data, self._rng = program.compiled(_run_chunk), data, rng
        self._program, self._white = program, preconditioner.from_mode(mode, program.wave)
        self._step_size, self.max_steps = 0.5, 2 ** _doublings(program.size)
        self._run: Draws | None = None
        self._z = [self._spread_start(program, mode) for _ in range(chains)]

    def _spread_start(self, program: Density, mode: Mode) -> np.ndarray:
        """A draw of the Laplace approximation, pulled in while it is far off the ridge."""
        step = mode.root @ self._rng.normal(size=program.size)
        lowest = mode.log_density - 3 * program.size  # six times as far down as a typical draw
        for _ in range(30):
            if float(program.density(mode.position + step, self._data)[0]) > lowest:
                break
            step = step * 0.7
        return mode.position + step

    def _chain(
        self, z: np.ndarray, seeds: np.ndarray, count: int, target: float, advance: Callable
    ) -> tuple[np.ndarray, float]:
        y, pieces = self._white.whitened(z), []
        for seed, done in zip(seeds, range(0, count, CHUNK), strict=True):
            length = min(CHUNK, count - done)
            at_start = tuple(
                map(np.asarray, self._program.density(self._white.restored(y, y)[0], self._data))
            )
            rows, step_size = self._chunk(
                seed, y, at_start, self._step_size, length, target, self._white, self._data
            )
            pieces.append(np.asarray(rows)[:length])
            y = pieces[-1][-1, len(_STATS) : len(_STATS) + len(y)]
            advance(length)
        return np.concatenate(pieces), float(step_size)

    def _stage(self, count: int, target: float, advance: Callable) -> Draws:
        seeds = self._rng.integers(2**32, size=(len(self._z), -(-count // CHUNK), 2), dtype=np.uint32)
        results = map_in_threads(lambda z, seed: self._chain(z, seed, count, target, advance), self._z, seeds)
        rows = np.stack([rows for rows, _ in results])
        if target:
            self._step_size = float(np.exp(np.mean(np.log([size for _, size in results]))))
        y, gradient = np.split(rows[..., len(_STATS) :], 2, axis=-1)
        z, gradient, log_jacobian = self._white.restored(y, gradient)
        self._z = list(z[:, -1])
        stats: dict[str, Any] = {name: rows[..., i] for i, name in enumerate(_STATS)}
        stats |= {
            "lp": stats["lp"] - log_jacobian,
            "diverging": stats["diverging"] > 0,
            "n_steps": stats["n_steps"].astype(int),
        }
        return Draws(z, gradient, stats)

    def _fit_preconditioner(self, draws: Draws) -> None:
        z, gradients = (x[:, 10:].reshape(-1, x.shape[-1]) for x in draws[:2])
        program = self._program
        self._white = preconditioner.from_draws(
            z, gradients, program.observables, program.geometry.depletes, program.wave
        )

    def warm_up(self, attempt: Attempt, advance: Callable) -> float:
        """Tune, starting from the last attempt's draws, and return the steps that a draw now takes."""
        earlier, self._run = self._run, None
        for count in attempt.warm_up:
            if earlier is not None:
                self._fit_preconditioner(earlier)
            earlier = self._stage(count, attempt.target_accept, advance)
        assert earlier is not None
        return float(earlier.stats["n_steps"].mean())

    def draw(self, count: int, advance: Callable) -> Draws:
        """Run ``count`` more iterations of every chain, and return all since the warm-up."""
        more = self._stage(count, 0.0, advance)
        self._run = more if self._run is None else self._run.then(more)
        return self._run
