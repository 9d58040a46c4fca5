"""Draws from one problem's posterior, with more careful settings until they converge."""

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
_ATTEMPTS = {
    "observable": (Attempt(0.85, (70, 110, 70)), Attempt(0.95, (160, 100)), Attempt(0.99, (160, 100))),
    "curved": (Attempt(0.96, (70, 150, 70), 2), Attempt(0.99, (250, 150), 2), Attempt(0.997, (250, 200), 2)),
    # With hundreds of coordinates, a short warm-up would learn a worse preconditioner than the mode's own.
    "gaussian": (Attempt(0.85, (150,)), Attempt(0.95, (150,)), Attempt(0.99, (200,))),
}
_ON_RIDGE = (Attempt(0.9, (150, 150, 70)), Attempt(0.98, (200, 100)))


class RetryPolicy(NamedTuple):
    """Chains within this R-hat are given a longer run, of up to ``thinning`` iterations a draw.

    Together those may take ``paths`` times the steps of the longest path.
    """

    r_hat: float
    thinning: int
    paths: int


USUAL = RetryPolicy(1.03, 4, 1)
# After a careful warm-up a longer run is the likeliest remedy, and worth more steps.
CAREFUL = USUAL._replace(paths=3)
# For short runs, whose R-hat says less, and of which one failure spoils a whole comparison.
PERSISTENT = RetryPolicy(1.3, 8, 4)
_LAST_RESORT = RetryPolicy(1.1, 8, 2)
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
    retry: RetryPolicy,
    give_up: bool,
    advance: Callable,
) -> Sample | None:
    """Draw after a warm-up, and for longer while that is all the chains lack.

    With ``give_up``, return None as soon as too many draws have diverged.
    """
    done = 0
    while True:
        while done < draws * thinning:
            run = sampler.draw(min(CHUNK, draws * thinning - done), advance)
            chains, done = run.z.shape[:2]
            too_many_divergences = run.stats["diverging"].sum() > diagnostics.MAX_DIVERGENT * draws * chains
            if too_many_divergences and give_up:
                return None
        result = judge(run.thinned(thinning))
        verdict, thinning = result.diagnostics, 2 * thinning
        steps = run.stats["n_steps"].mean()
        too_long = thinning > retry.thinning or thinning * steps > retry.paths * sampler.max_steps
        if verdict["converged"] or verdict["max_r_hat"] > retry.r_hat or too_many_divergences or too_long:
            return result
        advance(0, description="sampling for longer", completed=0, total=chains * done)


def _worth_repeating(result: Sample, retry: RetryPolicy, max_steps: int) -> bool:
    """Whether a careful attempt nearly passed, or failed by a few divergences, which shorter steps mend."""
    divergent = result.stats["diverging"].mean()
    max_r_hat = max(retry.r_hat, _HOPELESS_R_HAT if divergent > diagnostics.MAX_DIVERGENT else 1.0)
    return (
        result.diagnostics["max_r_hat"] <= max_r_hat
        and divergent <= _HOPELESS_DIVERGENT
        and result.stats["n_steps"].mean() <= _LONG_DRAW * max_steps
    )


def _attempted(
    sampler: Chains,
    judge: Callable[[Draws], Sample],
    attempts: tuple[Attempt, ...],
    made: int,
    shape: tuple[int, int],
    retry: RetryPolicy,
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
            limits = USUAL if attempt == 1 else retry
            result = _drawn(judge, sampler, shape[1], settings.thinning, limits, give_up, advance) or result
        if result and result.diagnostics["converged"]:
            break
        if result and attempt - made > 1 and not _worth_repeating(result, retry, sampler.max_steps):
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

    return _attempted(
        Chains(program, data, start, shape[0], rng), judge, _ON_RIDGE, made, shape, _LAST_RESORT, progress
    )


def sample(
    target: LogPosterior,
    mode: Mode,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    progress: bool,
    retry: RetryPolicy = CAREFUL,
) -> Sample:
    """Run NUTS from around a mode, and failing that along the wave's ridge. ``retry`` holds from attempt 2."""
    program, shape = target.program, (chains, draws)
    sampler, attempts = Chains(program, target.data, mode, chains, rng), _ATTEMPTS[program.geometry.kind]
    result = _attempted(sampler, partial(_judged, target), attempts, 0, shape, retry, progress)
    too_few = draws * chains < 2 * diagnostics.MIN_ESS  # then no coordinates would help
    has_ridge = (
        "size" in program.observables and not target.problem.structure.has_b
    )  # b frees the size from the shape
    if result.diagnostics["converged"] or not has_ridge or too_few:
        return result
    last = _along_ridge(target, mode, result.diagnostics["attempts"], shape, rng, progress)
    best = max(last, result, key=lambda x: (x.diagnostics["converged"], x.diagnostics["min_ess_bulk"]))
    return best._replace(diagnostics=best.diagnostics | {"attempts": last.diagnostics["attempts"]})
