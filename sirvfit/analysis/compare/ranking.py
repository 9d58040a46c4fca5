"""From the models' scores to a ranking and a verdict."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from scipy import optimize, special

from sirvfit.analysis.compare.cross_validation import Score
from sirvfit.analysis.compare.record import RankingRow
from sirvfit.model.spec import Spec

TOO_CLOSE, UNDETERMINED = "too close to call", "undetermined"


class Ranked(Protocol):
    """What a ranking needs to know of a fitted model, such as a `Fit`."""

    @property
    def spec(self) -> Spec: ...
    @property
    def converged(self) -> bool: ...
    @property
    def validity(self) -> Mapping[str, Any]: ...


def clear_lead(blocks: int) -> float:
    """The standard errors that a lead must exceed: the 97.5% quantile of Student's t, as they are estimated."""
    return float(special.stdtrit(blocks - 1, 0.975))


def total(values: np.ndarray) -> tuple[float, float]:
    """The sum over blocks, and its standard error."""
    return float(values.sum()), float(np.sqrt(len(values)) * values.std(ddof=1))


def stacking_weights(elpd: np.ndarray) -> np.ndarray:
    """The mixture of models (rows) that predicts the blocks (columns) best."""
    density = special.softmax(elpd, axis=0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = weights @ density + 1e-300
        return -np.log(mixed).sum(), -(density / mixed).sum(axis=1)

    count = len(elpd)
    whole = optimize.LinearConstraint(np.ones(count), 1, 1)
    found = optimize.minimize(
        loss,
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, 1)] * count,
        constraints=whole,
        tol=1e-10,
    )
    return np.round(found.x / found.x.sum(), 9)


def ranking(fits: Mapping[str, Ranked], scores: Mapping[str, Score]) -> list[RankingRow]:
    """One row a model, best first; ``elpd_diff`` is how far it is behind the best."""
    names = sorted(scores, key=lambda name: -scores[name].elpd.sum())
    weights = stacking_weights(np.array([scores[name].elpd for name in names]))
    rows: list[RankingRow] = []
    for name, weight in zip(names, weights, strict=True):
        own = scores[name]
        elpd, se = total(own.elpd)
        behind, behind_se = total(scores[names[0]].elpd - own.elpd)
        rows.append(
            {
                "model": name,
                "elpd": elpd,
                "se": se,
                "elpd_diff": behind,
                "diff_se": behind_se,
                "weight": float(weight),
                "max_pareto_k": float(own.pareto_k.max()),
                "refits": int(own.refitted.sum()),
                "solver": fits[name].spec.solver,
                "converged": fits[name].converged and not own.doubtful.any(),
            }
        )
    return rows


def verdict(fits: Mapping[str, Ranked], scores: Mapping[str, Score]) -> tuple[str, str]:
    """A model's name, `TOO_CLOSE` or `UNDETERMINED`, and the reason in one sentence."""
    if failed := [name for name in scores if not fits[name].converged]:
        return (
            UNDETERMINED,
            f"The fit of {' and '.join(failed)} did not converge, so its score cannot be trusted.",
        )
    if crude := [name for name in scores if not fits[name].validity["ok"]]:
        return UNDETERMINED, f"The curves of {' and '.join(crude)} could not be solved accurately enough."
    best, *others = sorted(scores, key=lambda name: -scores[name].elpd.sum())

    clear = clear_lead(len(scores[best].elpd))

    def elpd_margin(over: str, generous: bool = False) -> tuple[float, float]:
        rival = scores[over]
        return total(scores[best].elpd - np.where(rival.doubtful & generous, rival.in_sample, rival.elpd))

    closest = min(others, key=lambda name: elpd_margin(name)[0] - clear * elpd_margin(name)[1])
    ahead, se = elpd_margin(closest)
    is_clear = ahead > clear * se
    # A refit that failed does not matter if the model loses even with that block's in-sample score.
    shaky = [best] if scores[best].doubtful.any() else []
    shaky += [
        name
        for name in others
        if scores[name].doubtful.any() and elpd_margin(name, True)[0] <= clear * elpd_margin(name, True)[1]
    ]
    if shaky:
        return UNDETERMINED, f"The result rests on a refit of {' and '.join(shaky)} that did not converge."
    margin = f"by {ahead:.1f} in log score (standard error {se:.1f})"
    if is_clear:
        return best, f"{best} predicts unseen blocks of days better than {closest}, {margin}."
    return TOO_CLOSE, f"{best} leads {closest} {margin}, which is within {clear:.1f} standard errors."
