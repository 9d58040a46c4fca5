"""A posterior's modes, and what they show before any sampling."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sirvfit.compilation import BATCH, one_blas_thread
from sirvfit.inference.empirical_bayes import with_estimates
from sirvfit.inference.log_posterior import LogPosterior, ModeResult
from sirvfit.inference.optimize import Mode
from sirvfit.model.latent.protocol import ModeSummary, Problem, Start


@dataclass(frozen=True)
class Modes:
    """The distinct modes that were ``found`` for a log posterior, the best one first."""

    log_posterior: LogPosterior
    found: list[ModeResult]
    _related: dict[Hashable, ModeSummary | None] = field(default_factory=dict)

    @property
    def best(self) -> Mode:
        return self.found[0].mode

    def summaries(self) -> list[ModeSummary]:
        """Return each mode with the parameters there."""
        return [self.log_posterior.summary(mode) for mode in self.found]

    def under(self, problem: Problem, starts: Sequence[Start]) -> ModeSummary | None:
        """Return the best mode of a problem with the same data and coordinates, but another solver or setting.

        The search begins at this posterior's best mode and at the starts, and is made once.
        """
        if (key := (problem.structure, problem.spec)) not in self._related:
            other = LogPosterior(problem)
            found = other.modes(starts, self.best)
            self._related[key] = other.summary(found[0]) if found else None
        return self._related[key]

    @one_blas_thread
    def approximant_fault(self) -> str | None:
        """Return why the closed form will fail its validity check, if the Laplace approximation shows that already."""
        target, best = self.log_posterior, self.best
        if not best.is_maximum:
            return None
        steps = np.random.default_rng(0).normal(size=(BATCH, len(best.position))) @ best.root.T
        draws, mode = target.values(best.position + steps), target.summary(self.found[0])
        return target.problem.process.fault_at_mode(target.problem, draws, mode, self.under)


@one_blas_thread
def find_modes(target: LogPosterior, starts: Sequence[Start]) -> Modes:
    """Climb from each start. Fixed numbers that a fit estimates are estimated at the best mode."""
    found = target.require_modes(starts)
    if target.problem.candidates:
        problem, mode = with_estimates(target, found[0].mode)
        target = LogPosterior(problem)
        found = target.modes((), mode, found[0].origin)
    return Modes(target, found)
