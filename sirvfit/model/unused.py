"""Options that a model takes, but that have nothing to act on in the data at hand."""

from collections.abc import Mapping
from typing import Any

from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import DEATHS
from sirvfit.notes import Note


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
