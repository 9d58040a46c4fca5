"""Scoring a fit on blocks of days that it has not seen."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from sirvfit.analysis.compare.holdout import held_out_score, same_model_without
from sirvfit.analysis.compare.record import Blocks
from sirvfit.analysis.fit.result import Fit
from sirvfit.errors import InputError
from sirvfit.inference.importance import MAX_PARETO_K, psis

METHODS = {"blocks": "leave-block-out", "future": "leave-future-out"}
MIN_BLOCKS = 4  # with fewer, a lead would have to exceed over four standard errors
_ENOUGH_BLOCKS = 8  # blocks are not lengthened below this number, or the standard error would be too rough
_ONE_SIDED_5_PERCENT = 1.645  # standard errors by which an autocorrelation must exceed 0 to count


class Score(NamedTuple):
    """A model's score on each block. No held-out score can be expected to exceed ``in_sample``."""

    elpd: np.ndarray
    in_sample: np.ndarray
    pareto_k: np.ndarray
    refitted: np.ndarray
    doubtful: np.ndarray  # the refit did not converge


def as_record(first_dates: np.ndarray, scores: Mapping[str, Score]) -> Blocks:
    """Return the scored blocks as a comparison stores them."""
    return {
        "start": list(map(str, first_dates)),
        "elpd": {name: own.elpd.tolist() for name, own in scores.items()},
        "pareto_k": {name: own.pareto_k.tolist() for name, own in scores.items()},
    }


def _report_days(fit: Fit) -> np.ndarray:
    """The last day of each report that has a likelihood, in the order of `_by_report`."""
    group = fit._groups["log_likelihood"]
    dates = [group.coords[f"{name}_date"] for name in sorted(group.variables)]
    return (np.concatenate(dates).astype("datetime64[D]") - fit.series.dates[0]).astype(int)


def _autocorrelation(fit: Fit, block_days: int) -> tuple[float, int]:
    """Return the correlation between the mean residuals of neighbouring blocks, and the number of blocks."""
    residuals = fit.residuals()
    days = (residuals.date.to_numpy().astype("datetime64[D]") - fit.series.dates[0]).astype(int)
    means = residuals.residual.groupby(days // block_days).mean().to_numpy()
    return float(means[:-1] @ means[1:] / (means @ means)), len(means)


def block_length(fits: Sequence[Fit]) -> int:
    """A week, or the weeks it takes until neighbouring blocks' residuals are no longer plainly correlated.

    The residuals are those of the closest fit: a worse one's trend is the evidence, not its noise.
    """
    closest = max(fits, key=lambda fit: _by_report(fit).mean(axis=0).sum())
    if (days := _report_days(closest)).max() - days.min() < 7 * MIN_BLOCKS:
        return max(int(days.max() - days.min()) // (2 * MIN_BLOCKS), 1)
    length = 7
    while True:
        correlation, count = _autocorrelation(closest, length)
        is_independent = correlation < _ONE_SIDED_5_PERCENT / np.sqrt(count)
        if is_independent or _autocorrelation(closest, length + 7)[1] < _ENOUGH_BLOCKS:
            return length
        length += 7


def _by_report(fit: Fit) -> np.ndarray:
    parts = [x for _, x in sorted(fit._groups["log_likelihood"].arrays.items())]
    return np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts], axis=1)


def scored_blocks(fits: Sequence[Fit], block_days: int, method: str) -> np.ndarray:
    """The numbers of the blocks on which all fits are scored.

    Forecasting starts once a third of them are past, and the peak too if any model is a wave.
    """
    blocks = np.unique(_report_days(fits[0]) // block_days)
    if method == "future":
        any_wave = not all(fit.spec.process.has_stochastic_rates for fit in fits)
        peak = fits[0]._problem.primary_features.peak_day * any_wave
        first = max(len(blocks) // 3, int(np.searchsorted(blocks, peak // block_days, side="right")))
        blocks = blocks[max(min(first, len(blocks) - MIN_BLOCKS), 2) :]
    else:
        # The background's prior takes its scale from the first days, so they are never unseen. And a
        # miss there, an extrapolation backwards, can be so large as to swamp every other block.
        blocks = blocks[1:]
    return enough_blocks(blocks, block_days)


def enough_blocks(blocks: np.ndarray, block_days: int) -> np.ndarray:
    """Return the blocks, or refuse so few that no lead could be told from noise."""
    if len(blocks) < MIN_BLOCKS:
        raise InputError(
            f"only {len(blocks)} blocks of {block_days} days can be scored, and a comparison needs "
            f"{MIN_BLOCKS}; widen the window or shorten --block-days"
        )
    return blocks


def left_out(of_report: np.ndarray, block: np.ndarray, method: str) -> np.ndarray:
    """Flag the reports, given the block of each, that must not be seen when a block is predicted."""
    return of_report >= block if method == "future" else of_report == block


def by_importance(
    log_likelihood: np.ndarray, of_report: np.ndarray, blocks: np.ndarray, method: str
) -> tuple[Score, np.ndarray]:
    """Score blocks by Pareto-smoothed importance sampling, from the log likelihood by draw and report.

    The score flags the blocks that need a refit. With it comes each block's log likelihood under each draw.
    """
    joint = (of_report == blocks[:, None]) @ log_likelihood.T
    log_weights, pareto_k = psis(-(left_out(of_report, blocks[:, None], method) @ log_likelihood.T))
    elpd, in_sample = (
        logsumexp(log_weights + joint, axis=1),
        logsumexp(joint, axis=1) - np.log(joint.shape[1]),
    )
    return Score(elpd, in_sample, pareto_k, ~(pareto_k <= MAX_PARETO_K), np.zeros(len(blocks), bool)), joint


def score(
    fit: Fit, blocks: np.ndarray, block_days: int, method: str, seed: int, advance: Callable = lambda: None
) -> Score:
    """Each block's log predictive density: by Pareto-smoothed importance sampling, or else by a refit.

    A model that takes settings from the counts has seen a block in a way that no weight undoes, and so
    is always refitted.
    """
    of_report, of_day = _report_days(fit) // block_days, np.arange(fit.series.n_days) // block_days
    found, joint = by_importance(_by_report(fit), of_report, blocks, method)
    for i, block in enumerate(blocks):
        unseen = left_out(of_day, block, method)
        same_model = same_model_without(fit._problem, unseen)
        found.refitted[i] |= not same_model
        if found.refitted[i]:
            rng = np.random.default_rng([seed, block])
            seen = joint[i] if method == "blocks" and same_model else None
            found.elpd[i], converged = held_out_score(fit, ~unseen, of_day == block, rng, seen)
            found.doubtful[i] = not converged
        advance()
    return found
