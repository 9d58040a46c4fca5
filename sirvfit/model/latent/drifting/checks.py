"""What a user must be told about a fit whose rates drift."""

import numpy as np

from sirvfit.model.latent.prior_checks import posterior_contraction, prior_conflicts
from sirvfit.model.latent.protocol import Evidence, Problem
from sirvfit.model.structure import MAX_OVERFULL
from sirvfit.records import Findings, StartReport, Validity

from .grid import reference

_MAX_USED = 0.05  # of the pool; the same relative error as a wave's validity check allows


def _on_overfull(problem: Problem, overfull: float) -> str:
    """Say that a share of the draws needs more infections than there are susceptibles, and what to change."""
    signal = reference(problem.structure.signals)
    return (
        f"In {max(overfull, 0.001):.1%} of draws, the {signal.name} need more infections than there are susceptible "
        "people. Those draws count as infecting all of them, which limits the share infected. "
        f"The {signal.meaning} is probably higher than in those draws; --{signal.option} sets it"
    )


def _validity(problem: Problem, used: np.ndarray) -> Validity:
    """Check the solver, given each draw's share of the susceptibles that the window's infections have ``used``.

    The analytic solver leaves that share in S, and so overstates the last k + q = S/R by as much.
    """
    share, overfull = min(float(np.median(used)), 1.0), float((used > 1).mean())
    taken = f"the window's infections take {f'{share:.1%}' if share < 1 else 'all'} of the susceptibles"
    if problem.structure.solver == "exact":
        ok, message = not overfull, f"exact solver; {taken}"
    elif ok := share <= _MAX_USED:
        message = f"the approximant holds: {taken}, and the exact equations would lower the last k by as much"
    else:
        message = (
            f"the approximant does not hold for k(t): {taken}, and k(t) absorbs that loss. The growth rate, "
            "R(t) and infections do not rest on it; --solver exact takes the loss out of k(t)"
        )
    if overfull > MAX_OVERFULL or (overfull and not ok):
        message += f". {_on_overfull(problem, overfull)}"
    return {
        "ok": ok,
        "message": message,
        "b_over_bc": None,
        "guard": None,
        "shifts": {},
        "share_of_pool_infected": share,
        "share_of_draws_with_J_above_1": overfull,
        "solver_error": None,
    }


def run(problem: Problem, evidence: Evidence) -> tuple[StartReport, Findings]:
    """Return where the search for the mode began, and the findings and warnings on the fit."""
    valid, conflicts = _validity(problem, evidence.draws["used"]), prior_conflicts(problem, evidence.rows)
    is_sound = valid["ok"] and valid["share_of_draws_with_J_above_1"] <= MAX_OVERFULL
    return {"winner": evidence.modes[0].origin, "recipe": {"applies": False, "reason": "the rates drift"}}, {
        "validity": valid,
        "posterior_over_prior_width": posterior_contraction(problem, evidence.draws),
        "eta_sensitivity": [],
        "second_mode": None,
        "at_bound": {},
        "prior_conflicts": conflicts,
        "notes": [],
        "warnings": [*([] if is_sound else [valid["message"]]), *conflicts.values()],
    }
