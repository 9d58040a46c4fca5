"""The steps of one fit: infer, predict, check, and put the pieces together."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from sirvfit.analysis.fit.groups import as_groups, log_likelihoods
from sirvfit.analysis.fit.record import Contents, FitResults, SamplerSettings
from sirvfit.analysis.versions import versions
from sirvfit.compilation import meanwhile, one_blas_thread
from sirvfit.inference.diagnostics import MIN_ESS, by_chain, summarise_all, tail_ess
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.modes import Modes, find_modes
from sirvfit.inference.nuts.sampling import Sample
from sirvfit.inference.pipeline import Posterior, infer
from sirvfit.inference.predictive import predict
from sirvfit.inference.tail_checks import on_the_tail, on_the_truncation
from sirvfit.jsonable import finished
from sirvfit.model.latent.protocol import Evidence, Problem, Start
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import Spec, as_spec
from sirvfit.model.structure import HORIZON
from sirvfit.progress import progress_bar
from sirvfit.records import Diagnostics


def _compile_exact_twin(problem: Problem, start: Start) -> None:
    """Compile the density that the validity check climbs, by running it once on the starting point."""
    if twin := problem.process.exact_twin(problem):
        other = LogPosterior(twin)
        z = other.position(start)
        other.density(z)
        other.values(z[None])


def _compile_later_steps(target: LogPosterior, start: Start) -> None:
    """Compile what comes after sampling, by running it once on the starting point."""
    problem, params = target.problem, target.params(target.position(start)[None])
    daily = predict(problem, params, HORIZON, np.random.default_rng(0)).daily
    problem.process.generated_quantities(problem, params, daily)
    _compile_exact_twin(problem, start)


def _on_the_sampler(diagnostics: Diagnostics, tails: dict[str, float]) -> list[str]:
    """A warning if it did not converge, or if the tail ESS of a reported quantity is too low."""
    if diagnostics["converged"]:
        if (least := min(tails.values(), default=np.inf)) >= MIN_ESS:
            return []
        return [
            f"tail ESS is {least:.0f} for {min(tails, key=tails.__getitem__)}, below the {MIN_ESS} that a 95% "
            "interval needs, so its ends are rough; more --draws would settle them"
        ]
    return [
        f"the sampler did not converge in {diagnostics['attempts']} attempts: {'; '.join(diagnostics['faults'])}. "
        "Do not rely on these figures. Try a window that holds one whole wave, another --model, "
        "--generation-time to pin the scale, or more --draws"
    ]


def _with_exact_solver(problem: Problem, why: str) -> Problem:
    exact = make_problem(
        problem.series, as_spec(cast(Spec, problem.spec), solver="exact"), problem.neighbours
    )
    return replace(exact, notes=(*problem.notes, f"the exact solver was used, since {why}"))


@one_blas_thread
def compute(problem: Problem, settings: SamplerSettings, progress: bool) -> Contents:
    """Fit a problem whose input has been checked.

    If the solver is left to the fit, the exact one takes over from a closed form that fails the validity check:
    before any sampling where the priors or the mode show the fault, and otherwise after it.
    """
    with progress_bar(f"fitting {problem.spec.label}", None, progress):
        if problem.auto_solver and problem.process.exact_twin(problem):
            return _with_either_solver(problem, settings, progress)
        return _fitted(problem, None, settings, progress)


def _with_either_solver(problem: Problem, settings: SamplerSettings, progress: bool) -> Contents:
    if not (fault := problem.process.fault_in_priors(problem)):
        starts = problem.process.initial_values(problem)
        with progress_bar("choosing the solver", None, progress):
            with meanwhile(partial(_compile_exact_twin, problem, starts[0])):
                modes = find_modes(LogPosterior(problem), starts)
            fault = modes.approximant_fault()
    if not fault:
        contents = _fitted(problem, modes, settings, progress)
        if (validity := contents.results["validity"])["ok"]:
            return contents
        fault = validity["message"].split(". ")[0]
    return _fitted(_with_exact_solver(problem, fault), None, settings, progress)


def _fitted(problem: Problem, modes: Modes | None, settings: SamplerSettings, progress: bool) -> Contents:
    rng, draws, chains = np.random.default_rng(settings["seed"]), settings["draws"], settings["chains"]
    posterior = infer(
        problem,
        "nuts",
        rng,
        draws=draws,
        chains=chains,
        modes=modes,
        compile_ahead=_compile_later_steps,
        progress=progress,
    )
    return _described(posterior, settings, rng)


def _described(posterior: Posterior, settings: SamplerSettings, rng: np.random.Generator) -> Contents:
    """Predict from the draws, summarise them and check them."""
    chains = settings["chains"]
    problem, sample = posterior.problem, cast(Sample, posterior.run)
    process, series = problem.process, problem.series
    prediction = posterior.predict(HORIZON, rng)
    bands, replicates = prediction.bands(rng)
    generated = process.generated_quantities(problem, posterior.params, prediction.daily)
    values, reported = posterior.values | generated.draws, [*generated.parameters, *generated.derived]

    # The vectors' elements count in the diagnostics, but as rows they would bury the rest.
    rows = {name: x for name, x in sample.rows.items() if name.split("[")[0] not in problem.vectors}
    rows |= summarise_all(
        {name: by_chain(values[name], chains) for name in reported if name in generated.draws}
    )
    for name, row in rows.items():
        vector, _, index = name.removesuffix("]").partition("[")
        row["ess_tail"] = tail_ess(by_chain(values[vector][:, int(index)] if index else values[name], chains))
    tails = {name: rows[name]["ess_tail"] for name in reported if np.isfinite(rows[name]["ess_tail"])}
    modes = posterior.modes
    evidence = Evidence(values, rows, bands, modes.summaries(), modes.under, posterior.solver_error)
    start, findings = process.checks(problem, evidence)
    seen = bands.dropna(subset="observed")
    warnings = [
        *(on_the_tail(prediction) if process.has_stochastic_rates else on_the_truncation(problem)),
        *findings["warnings"],
    ]
    results: FitResults = {
        "parameters": generated.parameters,
        "derived": generated.derived,
        "growth_day": generated.growth_day,
        "start": start,
        **findings,
        "rows": rows,
        "diagnostics": {
            **sample.diagnostics,
            "min_ess_tail": min(tails.values(), default=np.nan),
            "coverage_95": seen.observed.between(seen.lower, seen.upper).mean(),
        },
        "notes": [*series.notes, *problem.notes, *findings["notes"]],
        "warnings": [*_on_the_sampler(sample.diagnostics, tails), *warnings],
        "settings": {**settings, "solver_steps": problem.structure.steps},
        "versions": versions(),
    }
    by_group = {
        "posterior": {name: values[name] for name in (*reported, *problem.param_names)},
        "sample_stats": {name: x.ravel() for name, x in sample.stats.items()},
        "log_likelihood": log_likelihoods(prediction),
        "posterior_predictive": replicates,
    }
    groups = as_groups(problem, chains, by_group)
    return Contents(
        series, cast(Spec, problem.spec), groups, bands, finished(results), dict(problem.neighbours)
    )
