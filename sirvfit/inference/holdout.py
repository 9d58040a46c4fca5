"""Refitting without some reports, to see how well they are predicted."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_expit, logsumexp

from sirvfit.data import Counts
from sirvfit.inference import drifting, predictive
from sirvfit.inference.compilation import one_blas_thread
from sirvfit.inference.fit import Fit
from sirvfit.inference.outcomes import outcomes
from sirvfit.inference.pipeline import with_priors
from sirvfit.inference.sampling import PATIENT, sample
from sirvfit.inference.search import Target
from sirvfit.model.guesses import guesses
from sirvfit.model.problem import HORIZON

_DRAWS = 500  # a chain; a refit must pass the same checks, and only gives one number


def _chosen(counts: Counts, keep: np.ndarray) -> Counts:
    return Counts(counts.day[keep], counts.days[keep], counts.count[keep])


def bridged(unseen: np.ndarray, seen: np.ndarray) -> float:
    """ln of a likelihood's mean, from its logs under draws that have not seen its data, and that have.

    This is bridge sampling (Meng and Wong, 1996). The plain mean over the first draws is far too low
    when the likelihood is high only in their tail, which is where the second draws lie.
    """
    odds = np.log(len(seen) / len(unseen))

    def imbalance(score: float) -> float:
        return logsumexp(log_expit(unseen - score + odds)) - logsumexp(log_expit(score - seen - odds))

    return brentq(imbalance, min(unseen.max(), seen.min()) - 50, max(unseen.max(), seen.max()) + 50)


@one_blas_thread
def held_out_score(
    fit: Fit, train: np.ndarray, test: np.ndarray, rng: np.random.Generator, seen: np.ndarray | None = None
) -> tuple[float, bool]:
    """ln p(reports that end on the ``test`` days | those on the ``train`` days), and whether the refit converged.

    Both are masks over the window's days. The refit keeps the fit's priors and its compiled program.
    Where the two masks make up the whole window, ``seen`` may give the test days' log likelihood under
    each of the fit's own draws, which makes the estimate far better for days that the refit finds unlikely.
    """
    whole = fit._problem
    counts = {signal: getattr(whole.series, signal) for signal in whole.structure.signals}
    kept = {signal: _chosen(reports, train[reports.day]) for signal, reports in counts.items()}
    target = Target(replace(whole, series=replace(whole.series, **kept)))  # type: ignore[arg-type]
    settings = fit._results["settings"]
    size = min(settings["draws"], _DRAWS), settings["chains"]
    start = target.program.point(
        {name: np.median(x, axis=0) for name, x in fit._named().items()}, target.data
    )
    if whole.structure.rates == "drifting":
        drawn = sample(target, target.modes([], start)[0].mode, *size, rng, False, drifting.ATTEMPTS, PATIENT)
        named = with_priors(target, drawn.values)
        daily = drifting.expected(whole, named, HORIZON, rng)
    else:
        drawn = sample(
            target, target.modes(guesses(whole)[-2:], start)[0].mode, *size, rng, False, (), PATIENT
        )
        named = with_priors(target, drawn.values)
        daily = outcomes(whole, named).daily
    total = np.zeros(size[0] * size[1])
    for signal, reports in counts.items():
        if len(unseen := _chosen(reports, test[reports.day])):
            mean = predictive.summed(daily[signal].reported, unseen)
            total += predictive.log_likelihood(unseen.count, mean, named[f"{signal}_dispersion"]).sum(axis=1)
    score = logsumexp(total) - np.log(len(total)) if seen is None else bridged(total, seen)
    return float(score), drawn.diagnostics["converged"]
