"""Refitting without some reports, to see how well they are predicted."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_expit, logsumexp

from sirvfit.analysis.fit.result import Fit
from sirvfit.inference.pipeline import infer
from sirvfit.model.latent.protocol import Problem, Start
from sirvfit.model.reports import reports_on
from sirvfit.model.structure import HORIZON

_DRAWS = 500  # a chain; a refit must pass the same checks, and only gives one number


def bridge_sampling(unseen: np.ndarray, seen: np.ndarray) -> float:
    """ln of a likelihood's mean, from its logs under draws that have not seen its data, and that have.

    This is bridge sampling (Meng and Wong, 1996). The plain mean over the first draws is far too low
    when the likelihood is high only in their tail, which is where the second draws lie.
    """
    odds = np.log(len(seen) / len(unseen))

    def imbalance(score: float) -> float:
        return logsumexp(log_expit(unseen - score + odds)) - logsumexp(log_expit(score - seen - odds))

    return brentq(imbalance, min(unseen.max(), seen.min()) - 50, max(unseen.max(), seen.max()) + 50)


def same_model_without(problem: Problem, days: np.ndarray) -> bool:
    """Whether the model stays the same without these days' reports, because it takes no setting from them."""
    whole, rest = problem.process.data(problem), problem.process.data(problem.without(days))
    return all(np.array_equal(whole[name], rest[name]) for name in whole)


def held_out_score(
    fit: Fit, train: np.ndarray, test: np.ndarray, rng: np.random.Generator, seen: np.ndarray | None = None
) -> tuple[float, bool]:
    """ln p(reports that end on the ``test`` days | those on the ``train`` days), and whether the refit converged.

    Both are masks over the window's days. The refit keeps the fit's priors and its compiled program.
    ``seen`` is the test days' log likelihood under draws that saw them and the training days; it allows
    `bridge_sampling`, which makes the estimate far better for days that the refit finds unlikely.
    """
    whole, settings = fit._problem, fit._results["settings"]
    related = Start("a related fit", {name: np.median(x, axis=0) for name, x in fit._params().items()}, {})
    starts = [*whole.process.initial_values(whole)[-2:], related]
    draws, chains = min(settings["draws"], _DRAWS), settings["chains"]
    posterior = infer(whole.without(~train), "nuts", rng, draws=draws, chains=chains, starts=starts)
    prediction = posterior.predict(HORIZON, rng)
    parts = (
        prediction.log_likelihood(s, reports_on(whole.series.counts(s), test))
        for s in whole.structure.signals
    )
    total = np.sum([x.sum(axis=1) for part in parts for x in part.values()], axis=0)
    score = logsumexp(total) - np.log(len(total)) if seen is None else bridge_sampling(total, seen)
    return float(score), posterior.converged
