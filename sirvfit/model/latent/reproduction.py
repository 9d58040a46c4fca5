"""R on each day, from a fitted curve of infections: R(t) = j(t) / sum over s of g(s) j(t - s) (Fraser, 2007).

Here g is the stated generation interval. Imported cases count in the sum below the line, and not above it.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sirvfit.compilation import BATCH, for_draws
from sirvfit.model.curve_features import smoothed
from sirvfit.model.delays import discretise
from sirvfit.model.generation import daily_weights
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.options import DRIFTING
from sirvfit.model.parameters import Values
from sirvfit.notes import Note

# The sd, in days, of the kernel over which the imported share is measured. It hides the weekday pattern.
_SMOOTHING = 3.5
_MOSTLY = 0.5  # of a day's infections, whose reports must be in the data for its R to count as observed
# In the fortnight around a day. Fewer leave the log of a week's growth with an sd above 0.6, twice its usual step.
_MIN_REPORTS, _FORTNIGHT = 10, 15


def _weights(lags: int, mean: Any, data: Values) -> Any:
    return daily_weights(mean, data["interval"], lags)


def _infectiousness(problem: Problem, means: np.ndarray, log_j: np.ndarray, days: int) -> np.ndarray:
    """The sum over s of g(s) j(t - s) on the last ``days`` days. Before its first day, a curve keeps its slope."""
    interval = problem.spec.interval(float(np.median(means)))
    grid, lags = np.linspace(means.min(), means.max(), BATCH), interval.lags
    weights = for_draws(_weights, lags, grid, {"interval": interval.form})[np.searchsorted(grid[:-1], means)]
    earlier = log_j[:, :1] - (log_j[:, 1:2] - log_j[:, :1]) * np.arange(lags, 0, -1)
    j = np.exp(np.hstack([np.minimum(earlier, log_j.max(axis=1, keepdims=True)), log_j]))
    earlier_days = sliding_window_view(j[:, -days - lags : -1], lags, axis=1)
    return np.einsum("dts,ds->dt", earlier_days, weights[:, ::-1]) + 1e-300


def counts_imports(problem: Problem) -> bool:
    """Whether this fit's R leaves out imported cases."""
    has_cases = problem.series.imported is not None and "cases" in problem.structure.signals
    return has_cases and problem.process.has_stochastic_rates


def _log_shares(problem: Problem, draws: int, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ln of the local infections, and of all, over those of the fitted cases; by draw and day of infection.

    The odds that a case is local come from the counts around its day of report, and have their binomial error.
    """
    series, imported = problem.series, problem.series.imported
    assert imported is not None
    reported = days + problem.spec.delay_to("cases").mean
    outside, cases = (
        np.interp(reported, np.arange(series.n_days), smoothed(x, series.n_days, _SMOOTHING))
        for x in (imported.counts, series.cases)
    )
    local = np.maximum(cases - outside, 0) if imported.among_cases else cases
    # A Gaussian kernel averages as many days as this; only half of them exist at the data's end.
    span = (
        2 * np.sqrt(np.pi) * _SMOOTHING * np.interp(series.n_days - reported, [0, 2 * _SMOOTHING], [0.5, 1])
    )
    local, outside = local * span + 0.5, outside * span + 0.5
    scores = np.random.default_rng(0).normal(size=(draws, 1))
    log_share = -np.logaddexp(0, np.log(outside / local) + scores * np.sqrt(1 / local + 1 / outside))
    return (log_share, 0 * log_share) if imported.among_cases else (0 * log_share, -log_share)


def reproduction_number(
    problem: Problem, means: np.ndarray, log_j: np.ndarray, R_sir: np.ndarray
) -> np.ndarray:
    """Return R by draw and day from the window's start.

    Parameters
    ----------
    problem : Problem
    means : numpy.ndarray
        Each draw's mean generation time.
    log_j : numpy.ndarray
        The log of infections by draw and day, from ``lookback_days`` before the window.
    R_sir : numpy.ndarray
        j T/I from the window's start, which is the same formula for an exponential interval.
    """
    days, local, everyone = R_sir.shape[1], log_j, log_j
    if counts_imports(problem):
        shares = _log_shares(problem, len(means), np.arange(days - log_j.shape[1], days))
        local, everyone = log_j + shares[0], log_j + shares[1]
    elif problem.interval.is_exponential:
        return R_sir
    return np.exp(local[:, -days:]) / _infectiousness(problem, means, everyone, days)


def mostly_prior(problem: Problem) -> np.ndarray:
    """For each day of the window, whether the reports say too little of its infections for R to rest on them.

    A signal informs a day if the data hold most of the reports that follow from its infections, and there are
    enough of those in the fortnight around it.
    """
    series, informed = problem.series, np.zeros(problem.series.n_days, bool)
    n_days, back, half = series.n_days, problem.structure.lookback_days, _FORTNIGHT // 2
    data = problem.process.data(problem)
    for signal in problem.structure.signals:
        delay = data.get(f"{signal}_delay", discretise(problem.spec.delay_to(signal), back))[::-1]
        counts = series.counts(signal).daily(n_days)
        complete = np.ones(n_days)
        if signal in problem.structure.truncated:
            complete = np.exp(problem.completeness(signal, n_days)[0])
        complete[np.flatnonzero(np.isfinite(counts)).max(initial=-1) + 1 :] = 0
        nearby = np.convolve(np.nan_to_num(counts), np.ones(_FORTNIGHT))[half : half + n_days]
        share, reports = (np.correlate(np.pad(x, (0, back)), delay, "valid") for x in (complete, nearby))
        informed |= (share >= _MOSTLY) & (reports >= _MIN_REPORTS)
    return ~informed


def notes_on_imports(problem: Problem) -> list[str]:
    """Say what a fit does with the imported cases of its series."""
    if problem.series.imported is None or not problem.series.imported.counts.total:
        return []
    if counts_imports(problem):
        return [
            "R measures local transmission only: imported cases infect others, but nobody here infected them"
        ]
    return [
        Note.warning(
            f"this model counts the {problem.series.imported.counts.total:,.0f} imported cases as infected here, "
            f"so its R is too high; a fit of cases with --rates {DRIFTING.defaults['rates']} leaves them out"
        )
    ]
