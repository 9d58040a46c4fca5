"""Summaries of draws, and whether the chains converged, by the R-hat and ESS of Vehtari et al. (2021).

They are ArviZ's defaults, and the tests compare the two. Importing it would take longer than sampling.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sirvfit.inference.predictive import interval
from sirvfit.records import Diagnostics, Estimate

MAX_R_HAT, MIN_ESS = 1.01, 400  # as Vehtari et al. recommend
MAX_DIVERGENT = 0.001  # a judgement: so few draws cannot move the end of a 95% interval


def _halves(draws: np.ndarray) -> np.ndarray:
    """Split each chain in two, so that a trend within it shows as a difference between chains."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """The normal quantile of each draw's rank; ties share their mean rank."""
    _, which, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which].reshape(draws.shape)


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """That within chains, and the estimate of the posterior's that also counts their differences."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _r_hat(chains: np.ndarray) -> float:
    within, whole = _variances(chains)
    return float(np.sqrt(whole / within))


def _ess(chains: np.ndarray) -> float:
    """By Geyer's (1992) initial monotone sequence of the sums of pairs of autocorrelations."""
    (within, whole), length = _variances(chains), chains.shape[1]
    if not whole > 0 or length < 4:
        return np.nan
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    rho = 1 - (within - np.fft.irfft(power.mean(axis=0))[:length] / length) / whole
    rho[0] = 1.0
    pairs = rho[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    last = int(np.append(pairs[:-1] > 0, False).argmin())
    # Half of the first pair that is left out still counts, which helps antithetic chains.
    half = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + half
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def summarise(draws: np.ndarray) -> Estimate:
    """`interval` with R-hat and bulk ESS, for an array by chain and draw; a constant has neither."""
    if (draws == draws.flat[0]).all():
        x = float(draws.flat[0])
        return Estimate(mean=x, sd=0.0, median=x, lower=x, upper=x, r_hat=np.nan, ess_bulk=np.nan)
    if np.isnan(draws).any():
        return {**interval(draws), "r_hat": np.nan, "ess_bulk": np.nan}
    split = _halves(draws)
    with np.errstate(all="ignore"):  # chains that never move give NaN, which fails the checks
        bulk, tails = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
        return {**interval(draws), "r_hat": max(_r_hat(bulk), _r_hat(tails)), "ess_bulk": _ess(bulk)}


def tail_ess(draws: np.ndarray) -> float:
    """The lesser ESS of the two ends of the central 95%, for an array by chain and draw (Vehtari et al., 2021)."""
    split = _halves(draws)
    below = [split <= end for end in np.quantile(split, [0.025, 0.975], method="inverted_cdf")]
    return min((_ess(x.astype(float)) for x in below if not x.all()), default=np.nan)


def by_chain(values: np.ndarray, chains: int) -> np.ndarray:
    """Split the first axis into chain and draw."""
    return values.reshape(chains, -1, *values.shape[1:])


def summarise_all(posterior: Mapping[str, np.ndarray]) -> dict[str, Estimate]:
    """`summarise` for each scalar, and for each element of a vector as ``name[i]``."""
    rows = {}
    for name, draws in posterior.items():
        if draws.ndim == 2:
            rows[name] = summarise(draws)
        else:
            rows |= {f"{name}[{i}]": summarise(draws[..., i]) for i in range(draws.shape[2])}
    return rows


def diagnose(rows: Mapping[str, Estimate], diverging: np.ndarray) -> Diagnostics:
    """Judge the summaries of all parameters, and the divergences by chain and draw."""
    free = {name: row for name, row in rows.items() if row["sd"] != 0}
    r_hat = {name: np.nan_to_num(row["r_hat"], nan=np.inf) for name, row in free.items()}
    ess = {name: np.nan_to_num(row["ess_bulk"]) for name, row in free.items()}
    faults = [] if free else ["the chains never moved"]
    if (worst := max(r_hat.values(), default=1.0)) > MAX_R_HAT:
        faults.append(f"R-hat is {worst:.3f} for {max(r_hat, key=r_hat.__getitem__)}")
    if (least := min(ess.values(), default=np.inf)) < MIN_ESS:
        faults.append(f"bulk ESS is {least:.0f} for {min(ess, key=ess.__getitem__)}")
    if diverging.mean() > MAX_DIVERGENT:
        faults.append(f"{diverging.sum()} of {diverging.size} draws diverged")
    return {
        "converged": not faults,
        "divergences": int(diverging.sum()),
        "draws": diverging.size,
        "chains": len(diverging),
        "max_r_hat": float(worst),
        "min_ess_bulk": float(least),
        "faults": faults,
        "attempts": 1,
    }
