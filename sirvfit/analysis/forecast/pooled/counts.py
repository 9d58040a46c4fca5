"""Joint draws of the coming weeks' counts. `forecast` and `backtest` both take theirs from here."""

from typing import NamedTuple

import numpy as np

from sirvfit.analysis.forecast.origin import generator
from sirvfit.analysis.forecast.pooled.record import PooledCheck
from sirvfit.data import listing
from sirvfit.inference.pooled.draws import PooledDraws, draw
from sirvfit.model.pooled.panel import MAX_SILENT_WEEKS
from sirvfit.model.pooled.places import PlaceSet

TOTAL = "total"


class JointCounts(NamedTuple):
    """By signal and place, the total among them: draws by week, of shape (draws, weeks), or why there are none."""

    counts: dict[str, dict[str, np.ndarray]]
    failures: dict[str, dict[str, str]]
    drawn: PooledDraws
    diagnostics: PooledCheck


def total_name(pool: PlaceSet) -> str:
    """The name that was given or found, or else one that no place has."""
    return pool.total or (TOTAL if TOTAL not in pool.panel.names else f"{TOTAL} of all")


def joint_counts(pool: PlaceSet, weeks: int, seed: int) -> JointCounts:
    """Fit a pool and simulate at least so many weeks. A week's draws do not depend on how many follow."""
    panel = pool.panel
    drawn = draw(panel, weeks, generator(seed, "", panel.origin))
    counts, failures = {}, {}
    for signal, found in drawn.signals.items():
        reported = dict(zip(panel.names, panel.reported(signal), strict=True))
        counts[signal] = {
            name: x for name, x in zip(panel.names, found.counts.T, strict=True) if reported[name]
        }
        silent = f"it has no daily or weekly report of {signal} in the last {MAX_SILENT_WEEKS} weeks"
        failures[signal] = pool.left_out | {name: silent for name in panel.names if not reported[name]}
        if not failures[signal]:
            counts[signal][total_name(pool)] = found.counts.sum(axis=2, dtype=float).T
        elif pool.total:
            failures[signal][pool.total] = f"the sum would lack {listing(failures[signal], 5)}"
    fits = drawn.approximations.values()
    check = PooledCheck(
        method="staged", converged=all(x.settled for x in fits), rounds=max(x.rounds for x in fits)
    )
    return JointCounts(counts, failures, drawn, check)
