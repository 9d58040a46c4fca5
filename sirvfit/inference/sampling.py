"""Draws from one problem's posterior, with more careful settings until they converge."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sirvfit.inference import diagnostics, nuts
from sirvfit.inference.modes import Mode
from sirvfit.inference.search import Target
from sirvfit.model.builder import reported_names
from sirvfit.progress import progress_bar


class Patience(NamedTuple):
    """Chains within this R-hat are given a longer run, of up to ``thinning`` iterations a draw.

    Together those may take ``paths`` times the steps of the longest path.
    """

    r_hat: float
    thinning: int
    paths: int


USUAL = Patience(1.03, 4, 1)
# For short runs, whose R-hat says less, and of which one failure spoils a whole comparison.
PATIENT = Patience(1.3, 8, 4)
_HOPELESS_R_HAT, _HOPELESS_DIVERGENT = 1.05, 0.02
# Shares of the most steps that a draw may take: shorter steps would cut its path short, and they do already.
_LONG_DRAW, _CUT_SHORT = 1 / 3, 3 / 4


class Sample(NamedTuple):
    """``values`` has one row a draw, chain after chain; ``stats`` are by chain and draw."""

    values: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]
    rows: dict[str, dict[str, float]]
    diagnostics: dict[str, Any]


def by_chain(values: np.ndarray, chains: int) -> np.ndarray:
    """Split the first axis into chain and draw."""
    return values.reshape(chains, -1, *values.shape[1:])


def _judged(target: Target, kept: nuts.Draws) -> Sample:
    structure, (chains, draws, _) = target.problem.structure, kept.z.shape
    values = target.values(kept.z.reshape(chains * draws, -1))
    names = [*reported_names(structure), *structure.wave_names, *target.program.places]
    rows = diagnostics.summarise_all(
        {name: by_chain(values[name], chains) for name in names if name != "wave"}
    )
    return Sample(values, kept.stats, rows, diagnostics.diagnose(rows, kept.stats["diverging"]))


def _drawn(
    target: Target,
    walkers: nuts.Chains,
    draws: int,
    thinning: int,
    patience: Patience,
    give_up: bool,
    advance: Callable,
) -> Sample | None:
    """Draw after a warm-up, and for longer while that is all the chains lack.

    With ``give_up``, return None as soon as too many draws have diverged.
    """
    done = 0
    while True:
        while done < draws * thinning:
            run = walkers.draw(min(nuts.CHUNK, draws * thinning - done), advance)
            chains, done = run.z.shape[:2]
            spoilt = run.stats["diverging"].sum() > diagnostics.MOST_DIVERGENT * draws * chains
            if spoilt and give_up:
                return None
        result = _judged(target, run.thinned(thinning))
        verdict, thinning = result.diagnostics, 2 * thinning
        steps = run.stats["n_steps"].mean()
        too_long = thinning > patience.thinning or thinning * steps > patience.paths * walkers.most_steps
        if verdict["converged"] or verdict["max_r_hat"] > patience.r_hat or spoilt or too_long:
            return result
        advance(0, description="sampling for longer", completed=0, total=chains * done)


def _worth_repeating(result: Sample, patience: Patience, most_steps: int) -> bool:
    """Whether a careful attempt nearly passed, or failed by a few divergences, which shorter steps mend."""
    divergent = result.stats["diverging"].mean()
    most_r_hat = max(patience.r_hat, _HOPELESS_R_HAT if divergent > diagnostics.MOST_DIVERGENT else 1.0)
    return (
        result.diagnostics["max_r_hat"] <= most_r_hat
        and divergent <= _HOPELESS_DIVERGENT
        and result.stats["n_steps"].mean() <= _LONG_DRAW * most_steps
    )


def sample(
    target: Target,
    mode: Mode,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    progress: bool,
    attempts: tuple[nuts.Settings, ...] = (),
    patience: Patience = USUAL,
) -> Sample:
    """Run NUTS from around a mode. ``patience`` holds from the second attempt on."""
    walkers = nuts.Chains(target.program, target.data, mode, chains, rng)
    attempts = attempts or (nuts.ROLLOUT_ATTEMPTS if target.problem.structure.rollout else nuts.ATTEMPTS)
    result = None
    for attempt, settings in enumerate(attempts, 1):
        label = "sampling" if attempt == 1 else f"sampling again, more carefully ({attempt})"
        total = chains * (sum(settings.warm_up) + draws * settings.thinning)
        # An attempt may be left unfinished if a careful one will follow it, or has come before.
        give_up = attempt != min(2, len(attempts))
        with progress_bar(label, total, progress) as advance:
            if walkers.warm_up(settings, advance) > _CUT_SHORT * walkers.most_steps and result:
                break
            limits = USUAL if attempt == 1 else patience
            result = _drawn(target, walkers, draws, settings.thinning, limits, give_up, advance) or result
        if result and result.diagnostics["converged"]:
            break
        if result and attempt > 1 and not _worth_repeating(result, patience, walkers.most_steps):
            break
    assert result is not None
    return result._replace(diagnostics=result.diagnostics | {"attempts": attempt})
