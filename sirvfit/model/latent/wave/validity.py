"""Whether the papers' approximant was good enough for this wave."""

from collections.abc import Mapping

import numpy as np

from sirvfit.compilation import stored
from sirvfit.model.latent.protocol import Draws, Evidence, ModeSummary, ModeUnder, Problem
from sirvfit.model.latent.wave.laws import LAWS
from sirvfit.model.latent.wave.pool import scaled_rates
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.parameters import UNIT, pool_share
from sirvfit.model.priors import quantile
from sirvfit.model.structure import MAX_OVERFULL, MAX_SOLVER_ERROR
from sirvfit.records import Shift, Validity
from sirvfit.theory import sirv

_REFIT = "Refit with --solver exact"
CHECKED = ("k", "b", "q", "a0", "t0")
# A shift matters if it is both large, as a share or for t0 in days, and beyond the posterior's own 95% interval.
MAX_RELATIVE, MAX_DAYS, MAX_SDS = 0.05, 2.0, 2.0
# Of the prior. It is well above `MAX_OVERFULL`, so the draws would almost surely fail their check.
_CLEAR_OVERFULL = 0.05


def exact_twin(problem: Problem) -> Problem | None:
    """The same problem under the exact solver, or None if its curves are exact already."""
    if problem.structure.solver == "exact" or LAWS[problem.structure.rates].is_exact:
        return None
    return problem.with_structure(solver="exact")


def exact_mode(problem: Problem, mode_under: ModeUnder) -> ModeSummary | None:
    """The best mode under the exact solver; None if the curves are exact already, or if no search found one."""
    twin = exact_twin(problem)
    return mode_under(twin, problem.process.initial_values(problem)[-2:]) if twin else None


def _shifts(problem: Problem, draws: Draws, own: ModeSummary, exact: ModeSummary | None) -> dict[str, Shift]:
    """How far each parameter moves, from the step between the modes of the two posteriors."""
    shifts: dict[str, Shift] = {}
    reported = problem.process.reported_names(problem.structure)
    for name in (*CHECKED, *LAWS[problem.structure.rates].checked):
        if exact is None or name not in reported or not np.ptp(draws[name]):
            continue
        median, change = float(np.median(draws[name])), exact.values[name] - own.values[name]
        sds = change / float(draws[name].std(ddof=1))
        large = abs(change) > (MAX_DAYS if name == "t0" else MAX_RELATIVE * median)
        shifts[name] = {
            "change": change,
            "relative": None if name == "t0" else change / median,
            "sds": sds,
            "flagged": bool(large and abs(sds) > MAX_SDS),
        }
    return shifts


def _moved(name: str, shift: Shift) -> str:
    relative = shift["relative"]
    if relative is None:
        size = f"{shift['change']:+.1f} days"
    else:  # the step is between modes, so it can exceed the median that it is set against
        size = f"{relative:+.1%}" if relative > -1 else f"{shift['change']:+.2g}"
    return f"{name} by about {size} ({abs(shift['sds']):.1f} sd)"


def _fault(shifts: Mapping[str, Shift], overfull: float = 0.0, max_overfull: float = 0.0) -> str | None:
    faults = []
    if flagged := [_moved(name, shift) for name, shift in shifts.items() if shift["flagged"]]:
        faults.append(f"the exact equations would move {', '.join(flagged)}")
    if overfull > max_overfull:
        faults.append(f"{max(overfull, 0.001):.1%} of draws infect more people than exist")
    return f"the approximant does not hold: {'; '.join(faults)}" if faults else None


def fault_in_priors(problem: Problem) -> str | None:
    """Why the closed form will fail `check`, if the counts may stand for more infections than there are people.

    A closed form with b ignores depletion, so its fit leaves the prior on the counted share of infections as it is.
    """
    signal, priors = problem.structure.signals[0], problem.spec.priors
    if not problem.structure.has_b or (share := OBSERVATIONS[signal].share) not in priors:
        return None
    centres, data = {name: problem.centre(name) for name in problem.structure.names}, problem.data()
    people = pool_share(centres, data) * data["population"]
    if problem.primary_features.total <= people * quantile(priors[share], _CLEAR_OVERFULL, UNIT):
        return None
    return f"the closed form ignores depletion, and so many {signal} may mean that most people were infected"


def fault_at_mode(problem: Problem, draws: Draws, mode: ModeSummary, mode_under: ModeUnder) -> str | None:
    """Why the closed form will fail `check`, if the step between the modes is large against the Laplace ``draws``."""
    return _fault(_shifts(problem, draws, mode, exact_mode(problem, mode_under)))


def _verdict(shifts: Mapping[str, Shift], overfull: float, max_overfull: float) -> tuple[bool, str]:
    if fault := _fault(shifts, overfull, max_overfull):
        return False, f"{fault}. {_REFIT}"
    most = max(shifts, key=lambda name: abs(shifts[name]["sds"]), default=None)
    said = "the approximant holds"
    if most:
        said += f"; the exact equations would move {_moved(most, shifts[most])}, the others less"
    if overfull:
        said += (
            f". In {max(overfull, 0.001):.1%} of draws the wave never ends, and counts as infecting everyone"
        )
    return True, said


def check(problem: Problem, evidence: Evidence) -> Validity:
    """Compare the posterior's mode with that under the exact solver."""
    values, solver_error = evidence.draws, evidence.solver_error
    pool, J = scaled_rates(values, problem.data()), values["share_infected"] / values["chi"]
    kappa, b, eta = (float(np.median(x)) for x in (pool.kappa, pool.b, pool.eta))
    has_b = problem.structure.has_b and kappa < 1
    result: Validity = {
        "ok": True,
        "message": "the curves are exact",
        "b_over_bc": b / float(stored(sirv.critical_b)(kappa, eta)) if has_b else None,
        "guard": float(np.median(J * (1 - pool.kappa) / pool.b)) if has_b else None,
        "shifts": {},
        "share_of_draws_with_J_above_1": 0.0,
        "solver_error": solver_error,
    }
    if exact_twin(problem):
        # Without b the approximant has the exact final size, so J > 1 could only be quadrature error.
        can_overfill = problem.structure.has_b or problem.structure.rollout
        overfull = float((J > 1 - 1e-12).mean()) if can_overfill else 0.0
        mode = exact_mode(problem, evidence.mode_under)
        shifts = _shifts(problem, values, evidence.modes[0], mode)
        ok, message = _verdict(shifts, overfull, MAX_OVERFULL * problem.process.tracks_R)
        if ok and not (mode and mode.is_maximum):
            ok, message = (
                False,
                f"the approximant is unchecked, as the exact posterior gave no mode. {_REFIT}",
            )
        result |= {"ok": ok, "message": message, "shifts": shifts, "share_of_draws_with_J_above_1": overfull}
    elif solver_error is not None:
        result["message"] = (
            f"exact solver; the incidence is good to {max(solver_error, 1e-12):.0e} (relative)"
        )
    if solver_error is not None and solver_error > MAX_SOLVER_ERROR:
        message = f"the solver's error stays at {solver_error:.0e} even with {problem.structure.steps} steps"
        result |= {"ok": False, "message": f"{message}; narrow the window or the prior on t0"}
    return result
