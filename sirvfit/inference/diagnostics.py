"""Summaries of draws, and whether the chains converged."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from sirvfit.model.compat import az

MOST_R_HAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.001


def interval(draws: np.ndarray) -> dict[str, float]:
    """Mean, sd, median and the central 95%."""
    median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    return {
        "mean": float(draws.mean()),
        "sd": float(draws.std(ddof=1)),
        "median": median,
        "lower": lower,
        "upper": upper,
    }


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """The normal quantile of each draw's rank; ties share their mean rank."""
    _, which, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which].reshape(draws.shape)


def summarise(draws: np.ndarray) -> dict[str, float]:
    """`interval` with R-hat and bulk ESS, for an array by chain and draw; a constant has neither.

    Both are ArviZ's defaults. Ranking the split chains here, once for both, takes half the time.
    """
    if np.ptp(draws) == 0:
        return dict.fromkeys(interval(draws), float(draws.flat[0])) | {
            "sd": 0.0,
            "r_hat": np.nan,
            "ess_bulk": np.nan,
        }
    if np.isnan(draws).any():
        return interval(draws) | {"r_hat": np.nan, "ess_bulk": np.nan}
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    with np.errstate(all="ignore"):  # chains that never move give NaN, which fails the checks
        bulk, tails = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
        return interval(draws) | {
            "r_hat": max(float(az.rhat(x, method="identity")) for x in (bulk, tails)),
            "ess_bulk": float(az.ess(bulk, method="identity")),
        }


def summarise_all(posterior: Mapping[str, np.ndarray]) -> dict[str, dict[str, float]]:
    """`summarise` for each scalar, and for each element of a vector as ``name[i]``."""
    rows = {}
    for name, draws in posterior.items():
        if draws.ndim == 2:
            rows[name] = summarise(draws)
        else:
            rows |= {f"{name}[{i}]": summarise(draws[..., i]) for i in range(draws.shape[2])}
    return rows


def diagnose(rows: Mapping[str, Mapping[str, float]], diverging: np.ndarray) -> dict[str, Any]:
    """Judge the summaries of all parameters, and the divergences by chain and draw."""
    free = {name: row for name, row in rows.items() if row["sd"] != 0}
    r_hat = {name: np.nan_to_num(row["r_hat"], nan=np.inf) for name, row in free.items()}
    ess = {name: np.nan_to_num(row["ess_bulk"]) for name, row in free.items()}
    faults = [] if free else ["the chains never moved"]
    if (worst := max(r_hat.values(), default=1.0)) > MOST_R_HAT:
        faults.append(f"R-hat is {worst:.3f} for {max(r_hat, key=r_hat.__getitem__)}")
    if (least := min(ess.values(), default=np.inf)) < LEAST_ESS:
        faults.append(f"bulk ESS is {least:.0f} for {min(ess, key=ess.__getitem__)}")
    if diverging.mean() > MOST_DIVERGENT:
        faults.append(f"{diverging.sum()} of {diverging.size} draws diverged")
    return {
        "converged": not faults,
        "divergences": int(diverging.sum()),
        "draws": diverging.size,
        "chains": len(diverging),
        "max_r_hat": float(worst),
        "min_ess_bulk": float(least),
        "faults": faults,
    }
