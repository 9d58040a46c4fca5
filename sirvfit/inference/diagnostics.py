"""Summaries of draws, and whether the chains converged."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sirvfit.inference.predictive import interval
from sirvfit.model.compat import az
from sirvfit.records import Diagnostics, Estimate

MAX_R_HAT, MIN_ESS, MAX_DIVERGENT = 1.01, 400, 0.001


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """The normal quantile of each draw's rank; ties share their mean rank."""
    _, which, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which].reshape(draws.shape)


def summarise(draws: np.ndarray) -> Estimate:
    """`interval` with R-hat and bulk ESS, for an array by chain and draw; a constant has neither.

    Both are ArviZ's defaults. Ranking the split chains here, once for both, takes half the time.
    """
    if (draws == draws.flat[0]).all():
        x = float(draws.flat[0])
        return Estimate(mean=x, sd=0.0, median=x, lower=x, upper=x, r_hat=np.nan, ess_bulk=np.nan)
    if np.isnan(draws).any():
        return {**interval(draws), "r_hat": np.nan, "ess_bulk": np.nan}
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    with np.errstate(all="ignore"):  # chains that never move give NaN, which fails the checks
        bulk, tails = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
        return {
            **interval(draws),
            "r_hat": max(float(az.rhat(x, method="identity")) for x in (bulk, tails)),
            "ess_bulk": float(az.ess(bulk, method="identity")),
        }


def tail_ess(draws: np.ndarray) -> float:
    """The lesser ESS of the two ends of the central 95%, for an array by chain and draw (Vehtari et al., 2021)."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    below = [split <= end for end in np.quantile(split, [0.025, 0.975], method="inverted_cdf")]
    return min(
        (float(az.ess(x.astype(float), method="identity")) for x in below if not x.all()), default=np.nan
    )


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


def diagnose(rows: Mapping[str, Estimate], diverging: np.ndarray, attempts: int = 1) -> Diagnostics:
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
        "attempts": attempts,
    }
