"""A smooth curve and its growth rate behind noisy, delayed counts, with their uncertainty.

The curve's logarithm is a cubic spline whose slope takes a random walk. Reports are negative binomial about
the curve after a delay and a weekday pattern, summed over their own days. The posterior is Laplace's
approximation, mixed over the walk's step size with the marginal likelihood as the weight.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse, special
from scipy.interpolate import BSpline

from sirvfit.compilation import one_blas_thread
from sirvfit.data import Counts
from sirvfit.errors import InputError
from sirvfit.model.delays import Delay, discretise
from sirvfit.model.likelihood.reference import log_pmf

KNOT_DAYS = 4  # finer than any turn of an epidemic, so the random walk, and not the knots, smooths the curve
_WEEKDAY_SD = 0.5  # in logs; it allows a weekend to hold well under half of the usual reports
# Wide log-normal priors on the daily step of the growth rate and on the dispersion.
_CENTRES, _SPREADS = np.log([0.015, 30.0]), np.array([1.5, 2.5])
# Beyond this sd of the logarithm the counts only bound the curve from above, which no Gaussian describes.
_LOOSE = 1.5


class Smooth(NamedTuple):
    """Draws (rows) for the middle of each day of the window (columns), before any delay.

    Attributes
    ----------
    rate, growth, total : numpy.ndarray
        The counts a day, their growth rate per day, and their running total less the reports that precede
        the window.
    determined : numpy.ndarray of bool
        For each day, whether the reports fix the curve.
    reported : numpy.ndarray
        The best curve after the delay, without the weekday pattern.
    step, dispersion : float
        The likeliest sd of the growth rate's change in a day, and negative binomial dispersion.
    """

    rate: np.ndarray
    growth: np.ndarray
    total: np.ndarray
    determined: np.ndarray
    reported: np.ndarray
    step: float
    dispersion: float


class _Laplace(NamedTuple):
    mode: np.ndarray
    cholesky: np.ndarray  # of the precision
    log_evidence: float


class _Model:
    """The unknowns are the spline's coefficients, followed by six weekday contrasts."""

    def __init__(self, counts: Counts, n_days: int, delay: float) -> None:
        self.count = counts.count
        self.weights = discretise(Delay(delay), int(np.ceil(5 * delay)))[::-1]  # the shortest lag first
        self.lookback = lookback = len(self.weights) - 1
        days = np.arange(-lookback, n_days, dtype=float)
        knots = days[0] + KNOT_DAYS * np.arange(-3.0, len(days) // KNOT_DAYS + 5)
        self.size = len(knots) - 4
        spline = BSpline(knots, np.eye(self.size), 3)
        self.basis, self.slope = sparse.csr_array(spline(days)), sparse.csr_array(spline(days, 1))
        diagonals = [np.full(n_days, weight) for weight in self.weights[::-1]]
        self.lag = sparse.diags(diagonals, range(lookback + 1), (n_days, len(days)), format="csr")
        self.contrasts = linalg.null_space(np.ones((1, 7)))
        self.weekday = self.contrasts[np.arange(n_days) % 7]
        covered = np.concatenate([day - np.arange(n) for day, n in zip(counts.day, counts.days, strict=True)])
        report = np.repeat(np.arange(len(counts)), counts.days)
        self.collect = sparse.csr_array((np.ones(len(covered)), (report, covered)), (len(counts), n_days))
        identity = np.eye(self.size)
        first, second = np.diff(identity, axis=0), np.diff(identity, 2, axis=0)
        self.roughness = second.T @ second / KNOT_DAYS**3
        # Far wider than any epidemic; it keeps the posterior proper when nearly all reports are zero.
        self.bounds = first.T @ first / (3.0 * KNOT_DAYS) ** 2 + identity / (100.0**2 * self.size)
        self.start = np.r_[np.full(self.size, np.log(counts.total / counts.days.sum())), np.zeros(6)]

    def _parts(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The curve, the weekday factors, and the mean of each day."""
        curve, factor = np.exp(self.basis @ theta[: self.size]), np.exp(self.weekday @ theta[self.size :])
        return curve, factor, factor * (self.lag @ curve)

    def _log_posterior(self, theta: np.ndarray, precision: np.ndarray, phi: float) -> float:
        with np.errstate(all="ignore"):  # a trial step may overflow; it is then refused
            terms = log_pmf(self.count, self.collect @ self._parts(theta)[2] + 1e-300, phi)
        return float(terms.sum() - theta @ precision @ theta / 2)

    def laplace(self, log_settings: np.ndarray, theta: np.ndarray) -> _Laplace:
        """The posterior for one (ln step, ln dispersion), by Fisher scoring from `theta`."""
        step, phi = np.exp(log_settings)
        precision = linalg.block_diag(self.roughness / step**2 + self.bounds, np.eye(6) / _WEEKDAY_SD**2)
        height = self._log_posterior(theta, precision, phi)
        for _ in range(1000):
            curve, factor, daily = self._parts(theta)
            mean = self.collect @ daily + 1e-300
            by_spline = sparse.diags(factor) @ self.lag @ sparse.diags(curve) @ self.basis
            jacobian = (
                sparse.diags(1 / mean)
                @ self.collect
                @ sparse.hstack([by_spline, daily[:, None] * self.weekday])
            )
            information = (jacobian.T @ sparse.diags(mean / (1 + mean / phi)) @ jacobian).toarray()
            score = jacobian.T @ ((self.count - mean) / (1 + mean / phi)) - precision @ theta
            cholesky = linalg.cholesky(information + precision)
            move = linalg.cho_solve((cholesky, False), score)
            if move @ score < 1e-4:
                volume = np.linalg.slogdet(precision)[1] / 2 - np.log(np.diag(cholesky)).sum()
                prior = -np.sum(((log_settings - _CENTRES) / _SPREADS) ** 2) / 2
                return _Laplace(theta, cholesky, height + volume + prior)
            # Asking for a share of the promised gain stops the zigzag that outliers cause.
            for length in 0.5 ** np.arange(40):
                trial = self._log_posterior(theta + length * move, precision, phi)
                if trial >= height + 0.2 * length * (move @ score):
                    theta, height = theta + length * move, trial
                    break
            else:
                break
        raise InputError("no smooth curve could be fitted to these counts; try another --start and --end")


# The matrices are small, and on a busy machine BLAS threads that wait for each other cost a factor of ten.
@one_blas_thread
def smooth(counts: Counts, n_days: int, *, delay: float, draws: int, rng: np.random.Generator) -> Smooth:
    """Draw the curves that could lie behind the reports.

    Parameters
    ----------
    counts : Counts
        Not all zero.
    n_days : int
        The length of their window.
    delay : float
        The mean of the gamma delay from the curve to a report, in days.
    draws : int
    rng : numpy.random.Generator

    Returns
    -------
    Smooth
    """
    model = _Model(counts, n_days, delay)
    best = model.laplace(_CENTRES, model.start)

    def cost(log_settings: np.ndarray) -> float:
        nonlocal best
        fit = model.laplace(log_settings, best.mode)
        best = max(best, fit, key=lambda x: x.log_evidence)
        return -fit.log_evidence

    options = {
        "initial_simplex": _CENTRES + np.array([[0, 0], [0.7, 0], [0, 1.0]]),
        "xatol": 0.03,
        "fatol": 0.03,
    }
    limits = np.log([[1e-4, 1.0], [0.05, 1e6]])
    found = optimize.minimize(cost, _CENTRES, method="Nelder-Mead", bounds=limits, options=options).x

    def at(shift: float) -> _Laplace:
        return model.laplace(found + np.array([shift, 0.0]), best.mode)

    curvature = (2 * best.log_evidence - at(-0.2).log_evidence - at(0.2).log_evidence) / 0.2**2
    fits = [at(z / np.sqrt(max(curvature, 1.0))) for z in np.arange(-3.0, 4.0)]
    shares = rng.multinomial(draws, special.softmax([fit.log_evidence for fit in fits]))
    theta = np.concatenate(
        [
            fit.mode + linalg.solve_triangular(fit.cholesky, rng.standard_normal((len(fit.mode), n))).T
            for fit, n in zip(fits, shares, strict=True)
        ]
    )
    return _curves(model, best.mode, theta, *np.exp(found))


def _curves(model: _Model, mode: np.ndarray, theta: np.ndarray, step: float, dispersion: float) -> Smooth:
    def log_rate(theta: np.ndarray) -> np.ndarray:
        week = np.exp(theta[:, model.size :] @ model.contrasts.T).mean(axis=1, keepdims=True)
        return theta[:, : model.size] @ model.basis.T + np.log(week)

    best, drawn = log_rate(mode[None]), log_rate(theta)
    determined = drawn.std(axis=0) <= _LOOSE
    # Where the curve is loose its upper tail is spurious, and would spoil the total of every later day.
    # Elsewhere, half the variance keeps the draws' mean on the best curve, whose total matches the counts.
    rate = np.exp(np.where(determined, drawn - drawn.var(axis=0) / 2, best))
    still_unreported = np.r_[np.cumsum(model.weights[::-1])[:-1], np.ones(model.lag.shape[0])]
    total = np.cumsum(rate * still_unreported, axis=1) - rate / 2
    growth = theta[:, : model.size] @ model.slope.T
    window = np.s_[..., model.lookback :]
    reported = model.lag @ np.exp(best[0])
    return Smooth(rate[window], growth[window], total[window], determined[window], reported, step, dispersion)
