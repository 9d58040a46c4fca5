"""Whether the papers' approximant was good enough for this wave."""

from collections.abc import Mapping

import numpy as np

from sirvfit.compilation import stored
from sirvfit.model.latent.protocol import Draws, Evidence, ModeSummary, ModeUnder, Problem
from sirvfit.model.latent.wave.generated_quantities import whole_wave
from sirvfit.model.latent.wave.laws import LAWS
from sirvfit.model.latent.wave.pool import scaled_rates
from sirvfit.model.structure import MAX_SOLVER_ERROR
from sirvfit.records import Shift, Validity
from sirvfit.theory import sirv

_REFIT = "Refit with --solver exact"
CHECKED = ("k", "b", "q", "a0", "t0")
# A shift matters if it is both large, as a share or for t0 in days, and beyond the posterior's own 95% interval.
MAX_RELATIVE, MAX_DAYS, MAX_SDS = 0.05, 2.0, 2.0
MAX_ENDLESS = 0.01  # of draws whose R never falls below 1; so few hardly move the end of a 95% interval
# The Laplace approximation is rough, so a fault must be this much clearer to be believed before sampling: a shift in
# its standard deviations, and a share of draws that infect more people than exist.
_CLEAR_SDS, _CLEAR_OVERFULL = 3.0, 0.1


def exact_twin(problem: Problem) -> Problem | None:
    """The same problem under the exact solver, or None if its curves are exact already."""
    if problem.structure.solver == "exact" or LAWS[problem.structure.rates].is_exact:
        return None
    return problem.with_structure(solver="exact")


def exact_mode(problem: Problem, mode_under: ModeUnder) -> ModeSummary | None:
    """The best mode under the exact solver; None if the curves are exact already, or if no search found one."""
    twin = exact_twin(problem)
    return mode_under(twin, problem.process.initial_values(problem)[-2:]) if twin else None


def _shifts(
    problem: Problem, draws: Draws, own: ModeSummary, exact: ModeSummary | None, max_sds: float
) -> dict[str, Shift]:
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
            "flagged": bool(large and abs(sds) > max_sds),
        }
    return shifts


def _overfull(problem: Problem, J: np.ndarray) -> float:
    """The share of draws that infect more people than exist."""
    # Without b the approximant has the exact final size, so J > 1 could only be quadrature error.
    return float((J > 1 - 1e-12).mean()) if problem.structure.has_b or problem.structure.rollout else 0.0


def _moved(name: str, shift: Shift) -> str:
    size = f"{shift['change']:+.1f} days" if name == "t0" else f"{shift['relative']:+.1%}"
    return f"{name} by about {size} ({abs(shift['sds']):.1f} sd)"


def _fault(shifts: Mapping[str, Shift], overfull: float, max_overfull: float) -> str | None:
    faults = []
    if flagged := [_moved(name, shift) for name, shift in shifts.items() if shift["flagged"]]:
        faults.append(f"the exact equations would move {', '.join(flagged)}")
    if overfull > max_overfull:
        faults.append(f"{max(overfull, 0.001):.1%} of draws infect more people than exist")
    return f"the approximant does not hold: {'; '.join(faults)}" if faults else None


def foreseen_fault(problem: Problem, draws: Draws, mode: ModeSummary, mode_under: ModeUnder) -> str | None:
    """`check`, on draws of the Laplace approximation and with wider limits. Return the fault, or None."""
    infected = whole_wave(problem, {name: draws[name] for name in problem.param_names})["share_infected"]
    return _fault({}, _overfull(problem, infected / draws["chi"]), _CLEAR_OVERFULL) or _fault(
        _shifts(problem, draws, mode, exact_mode(problem, mode_under), _CLEAR_SDS), 0.0, _CLEAR_OVERFULL
    )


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
        overfull, mode = _overfull(problem, J), exact_mode(problem, evidence.mode_under)
        shifts = _shifts(problem, values, evidence.modes[0], mode, MAX_SDS)
        ok, message = _verdict(shifts, overfull, MAX_ENDLESS * problem.process.tracks_R)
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
