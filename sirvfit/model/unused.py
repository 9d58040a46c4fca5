"""Notes on signals that a model does not use, and on options that have nothing to act on in the data."""

from collections.abc import Mapping, Sequence
from typing import Any

from sirvfit.data import plural
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import DEATHS
from sirvfit.notes import Note
from sirvfit.validation import listed


def left_out(signals: Sequence[str], remedy: str) -> Note:
    """Return the note that the data have these signals, and that an analysis does not use them."""
    return Note(f"{listed([plural(signal) for signal in signals])} are left out; {remedy}", "unused")


def not_fitted(signal: str, fitted: Sequence[str]) -> Note:
    """Return the note that a fit of the ``fitted`` signals leaves out another one."""
    return left_out([signal], f"--signal {','.join((*fitted, signal))} fits them too")


def unused_by_fit(problem: Problem, given: Mapping[str, Any]) -> list[Note]:
    """Return a note on each of the ``given`` options, and on vaccinations, that cannot affect a fit."""
    spec, signals = problem.spec, problem.structure.signals
    reasons = {f"--delays {s}": f"no {s} are fitted" for s in given.get("delays", ()) if s not in signals}
    if "delay_shape" in given and not spec.delay_to(DEATHS.name).mean:
        reasons["delay_shape"] = "this model adds no delay to death"
    if "efficacy" not in spec.priors:
        if problem.series.vaccinated is not None and "rollout" not in given:
            has_b = "v" in spec.model and problem.process.takes_rollout
            reason = "no dose takes effect in the window" if has_b else f"{spec.label} has no place for them"
            reasons["the series of vaccinations"] = reason
        if "vaccine_lag" in given and problem.series.vaccinated is None:
            reasons["vaccine_lag"] = "the data have no vaccinations"
    return [Note.unused(option, reason) for option, reason in reasons.items()]
