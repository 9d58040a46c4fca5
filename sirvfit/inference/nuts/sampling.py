"""Draws from one problem's posterior, with more careful settings until they converge.

``benchmarks/retries.py`` measures how many real fits each rung of this ladder rescues.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from sirvfit.compilation import in_batches
from sirvfit.inference import diagnostics
from sirvfit.inference.diagnostics import by_chain
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.nuts.chains import CHUNK, Attempt, Chains, Draws
from sirvfit.inference.nuts.ridge import straightened, trace
from sirvfit.inference.optimize import Mode
from sirvfit.progress import progress_bar
from sirvfit.records import Diagnostics, Estimate

# By the posterior's geometry. A fit that does not converge is run again with the next.
ATTEMPTS = {
    "observable": (Attempt(0.85, (70, 110, 70)), Attempt(0.95, (160, 100)), Attempt(0.99, (160, 100))),
    "curved": (Attempt(0.96, (70, 150, 70), 2), Attempt(0.99, (250, 150), 2), Attempt(0.997, (250, 200), 2)),
    # With hundreds of coordinates, a short warm-up would learn a worse preconditioner than the mode's own.
    "gaussian": (Attempt(0.85, (150,)), Attempt(0.95, (150,)), Attempt(0.99, (200,))),
}
_ON_RIDGE = (Attempt(0.9, (150, 150, 70)), Attempt(0.98, (200, 100)))

_NEAR_R_HAT = 1.03  # twice the draws about halve R-hat's excess over 1, so a longer run can pass from here
# Beyond this R-hat or this share of divergent draws, a careful attempt has failed by more than shorter steps mend.
_HOPELESS_R_HAT, _HOPELESS_DIVERGENT = 1.05, 0.02
# Shares of the most steps that a draw may take: shorter steps would cut its path short, and they do already.
_LONG_DRAW, _CUT_SHORT = 1 / 3, 3 / 4


class Sample(NamedTuple):
    """``values`` has one row a draw, chain after chain; ``stats`` are by chain and draw."""

    values: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]
    rows: dict[str, Estimate]
    diagnostics: Diagnostics


def _judged(target: LogPosterior, kept: Draws) -> Sample:
    problem, (chains, draws, _) = target.problem, kept.z.shape
    values = target.values(kept.z.reshape(chains * draws, -1))
    bundles = problem.process.bundles(problem.structure)
    names = problem.process.reported_names(problem.structure)
    names += [name for bundle in bundles.values() for name in bundle]
    names += [name.removesuffix("_whitened") for name in target.program.slices if name not in bundles]
    rows = diagnostics.summarise_all({name: by_chain(values[name], chains) for name in names})
    return Sample(values, kept.stats, rows, diagnostics.diagnose(rows, kept.stats["diverging"]))


def _drawn(
    judge: Callable[[Draws], Sample],
    sampler: Chains,
    draws: int,
    thinning: int,
    give_up: bool,
    advance: Callable,
) -> Sample | None:
    """Draw after a warm-up, and for twice as long if that is all the chains lack.

    With ``give_up``, return None as soon as too many draws have diverged.
    """
    done = 0
    for every in (thinning, 2 * thinning):
        while done < draws * every:
            run = sampler.draw(min(CHUNK, draws * every - done), advance)
            chains, done = run.z.shape[:2]
            too_many_divergences = run.stats["diverging"].sum() > diagnostics.MAX_DIVERGENT * draws * chains
            if too_many_divergences and give_up:
                return None
        result = judge(run.thinned(every))
        if (
            result.diagnostics["converged"]
            or result.diagnostics["max_r_hat"] > _NEAR_R_HAT
            or too_many_divergences
        ):
            break
        advance(0, description="sampling for longer", completed=0, total=chains * done)
    return result


def _worth_repeating(result: Sample, max_steps: int) -> bool:
    """Return whether a careful attempt nearly passed, or failed by a few divergences, which shorter steps mend."""
    divergent = result.stats["diverging"].mean()
    max_r_hat = _HOPELESS_R_HAT if divergent > diagnostics.MAX_DIVERGENT else _NEAR_R_HAT
    return (
        result.diagnostics["max_r_hat"] <= max_r_hat
        and divergent <= _HOPELESS_DIVERGENT
        and result.stats["n_steps"].mean() <= _LONG_DRAW * max_steps
    )


def attempted(
    sampler: Chains,
    judge: Callable[[Draws], Sample],
    attempts: tuple[Attempt, ...],
    made: int,
    shape: tuple[int, int],
    progress: bool,
) -> Sample:
    """Make one attempt after another while that may help; ``made`` came before, and ``shape`` is chains by draws."""
    result = None
    for attempt, settings in enumerate(attempts, made + 1):
        label = "sampling" if attempt == 1 else f"sampling again, more carefully ({attempt})"
        total = shape[0] * (sum(settings.warm_up) + shape[1] * settings.thinning)
        # An attempt may be left unfinished if a careful one will follow it, or has come before.
        give_up = attempt - made != min(2, len(attempts))
        with progress_bar(label, total, progress) as advance:
            if sampler.warm_up(settings, advance) > _CUT_SHORT * sampler.max_steps and result:
                break
            result = _drawn(judge, sampler, shape[1], settings.thinning, give_up, advance) or result
        if result and result.diagnostics["converged"]:
            break
        if result and attempt - made > 1 and not _worth_repeating(result, sampler.max_steps):
            break
    assert result is not None
    return result._replace(diagnostics=result.diagnostics | {"attempts": attempt})


def _along_ridge(
    target: LogPosterior,
    mode: Mode,
    made: int,
    shape: tuple[int, int],
    rng: np.random.Generator,
    progress: bool,
) -> Sample:
    """Sample in coordinates that straighten the ridge along the wave's size."""
    program = straightened(target.program)
    ridge, start = trace(target, mode, program.axis)
    data = target.data | {"ridge": jax.device_put(ridge)}

    def judge(kept: Draws) -> Sample:
        z, log_jacobian = in_batches(program.positions, kept.z.reshape(-1, program.size), data)
        stats = kept.stats | {"lp": kept.stats["lp"] - log_jacobian.reshape(shape)}
        return _judged(target, kept._replace(z=z.reshape(kept.z.shape), stats=stats))

    return attempted(Chains(program, data, start, shape[0], rng), judge, _ON_RIDGE, made, shape, progress)


def sample(
    target: LogPosterior, mode: Mode, draws: int, chains: int, rng: np.random.Generator, progress: bool
) -> Sample:
    """Run NUTS from around a mode, and failing that along the wave's ridge."""
    program, shape = target.program, (chains, draws)
    sampler, attempts = Chains(program, target.data, mode, chains, rng), ATTEMPTS[program.geometry.kind]
    result = attempted(sampler, partial(_judged, target), attempts, 0, shape, progress)
    too_few = draws * chains < 2 * diagnostics.MIN_ESS  # then no coordinates would help
    # With b, the wave's size is free of its shape, and there is no ridge.
    has_ridge = "size" in program.observables and not target.problem.structure.has_b
    if result.diagnostics["converged"] or not has_ridge or too_few:
        return result
    last = _along_ridge(target, mode, result.diagnostics["attempts"], shape, rng, progress)
    best = max(last, result, key=lambda x: (x.diagnostics["converged"], x.diagnostics["min_ess_bulk"]))
    return best._replace(diagnostics=best.diagnostics | {"attempts": last.diagnostics["attempts"]})
