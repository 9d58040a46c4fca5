"""The one path from a problem to its posterior and predictions, for fits, refits and forecasts alike."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from sirvfit.compilation import meanwhile, one_blas_thread, thread_count
from sirvfit.inference import laplace
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.modes import Modes, find_modes
from sirvfit.inference.nuts.chains import compile_sampler
from sirvfit.inference.nuts.sampling import Sample, sample
from sirvfit.inference.predictive import Prediction, predict
from sirvfit.model.latent.protocol import Problem, Start
from sirvfit.model.structure import MAX_SOLVER_ERROR
from sirvfit.progress import progress_bar
from sirvfit.records import Diagnostics, ImportanceCheck

Method = Literal["nuts", "laplace"]

_MAX_STEPS_A_DAY = 16  # bounds the time; a fit whose solver needs more fails its validity check
_TAIL_ERROR = 3.0  # about how much larger the solver's error is in the posterior's tails than at its mode


@dataclass(frozen=True)
class Posterior:
    """Draws of one problem's posterior.

    Attributes
    ----------
    log_posterior : LogPosterior
        Its problem has the solver steps that the draws turned out to need.
    modes : Modes
    values : dict
        The params and the scalars that follow from them, one row a draw, chain after chain.
    run : Sample or ImportanceCheck
        What NUTS, or the Laplace approximation, says of its draws.
    solver_error : float or None
    """

    log_posterior: LogPosterior
    modes: Modes
    values: dict[str, np.ndarray]
    run: Sample | ImportanceCheck
    solver_error: float | None

    @property
    def problem(self) -> Problem:
        return self.log_posterior.problem

    @property
    def params(self) -> dict[str, np.ndarray]:
        """Of all values, those that define a draw."""
        return {name: self.values[name] for name in self.problem.param_names}

    @property
    def diagnostics(self) -> Diagnostics | ImportanceCheck:
        return self.run.diagnostics if isinstance(self.run, Sample) else self.run

    @property
    def converged(self) -> bool:
        """Whether NUTS converged, or the Laplace approximation passed its check."""
        return self.run.diagnostics["converged"] if isinstance(self.run, Sample) else self.run["reweighted"]

    def predict(self, days: int, rng: np.random.Generator) -> Prediction:
        """Each draw's expected counts, up to ``days`` past the data."""
        return predict(self.problem, self.params, days, rng)


def _finer(problem: Problem, error: float | None) -> Problem | None:
    """The problem with enough solver steps to mend this error, or None if it needs or may have no more."""
    steps, most = problem.structure.steps, _MAX_STEPS_A_DAY * problem.structure.days
    if error is None or error <= MAX_SOLVER_ERROR or steps >= most:
        return None
    # Each halving of the step divides the error by 16.
    halvings = int(np.ceil(np.log(min(error, 1.0) / MAX_SOLVER_ERROR) / np.log(16)))
    return problem.with_structure(steps=min(steps * 2**halvings, most))


def _prepared(
    problem: Problem,
    method: Method,
    starts: Sequence[Start],
    known: Modes | None,
    compile_ahead: Callable[[LogPosterior, Start], object] | None,
    progress: bool,
) -> Modes:
    """The compiled posterior and its modes, with enough solver steps for the best of them."""
    with progress_bar("compiling", 3, progress) as advance:
        first = known.log_posterior if known else LogPosterior(problem)
        advance()

        # The sampler takes longest to compile. A spare core starts on it, though the mode may ask for more steps.
        is_worthwhile = method == "nuts" and thread_count() > 1
        with (
            meanwhile(partial(compile_sampler, first.program, first.data)) if is_worthwhile else nullcontext()
        ):
            modes = known or find_modes(first, starts)
            target, problem = modes.log_posterior, modes.log_posterior.problem
            advance()
            error = problem.process.solver_error(problem, target.params(modes.best.position[None]))
            finer = _finer(problem, error and _TAIL_ERROR * error)
            if compile_ahead and not finer and target.program.is_new:
                target.program.is_new = False
                compile_ahead(target, starts[0])
    return _prepared(finer, method, starts, None, compile_ahead, progress) if finer else modes


@one_blas_thread
def infer(
    problem: Problem,
    method: Method,
    rng: np.random.Generator,
    *,
    draws: int,
    chains: int,
    starts: Sequence[Start] = (),
    modes: Modes | None = None,
    compile_ahead: Callable[[LogPosterior, Start], object] | None = None,
    progress: bool = False,
) -> Posterior:
    """Find the modes and draw from the posterior, again with more solver steps if the draws need them.

    Parameters
    ----------
    problem : Problem
        For a refit, `Problem.without` some days.
    method : {"nuts", "laplace"}
    rng : numpy.random.Generator
    draws, chains : int
        Laplace's approximation gives as many draws in all as NUTS.
    starts : sequence of Start
        The default is the latent process's own.
    modes : Modes, optional
        Those of this problem, if they have been found already.
    compile_ahead : callable, optional
        Work that compiles later steps, which runs while a new program's sampler compiles.
    progress : bool
    """
    starts = starts or problem.process.initial_values(problem)
    while True:
        modes = _prepared(problem, method, starts, modes, compile_ahead, progress)
        target = modes.log_posterior
        run: Sample | ImportanceCheck
        if method == "nuts":
            run = sample(target, modes.best, draws, chains, rng, progress)
            values = run.values
        else:
            z, run = laplace.approximate(target, modes.best, draws * chains, rng)
            values = target.values(z)
        error = problem.process.solver_error(
            target.problem, {name: values[name] for name in problem.param_names}
        )
        posterior = Posterior(target, modes, values, run, error)
        # Chains that have not converged stray to where no number of steps would do.
        if not posterior.converged or not (finer := _finer(target.problem, error)):
            return posterior
        problem, modes = finer, None
