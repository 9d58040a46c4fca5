"""What-if runs of the exact equations on a fit's own draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sirvfit.analysis.scenario.changes import Changes
from sirvfit.analysis.scenario.result import ScenarioResults
from sirvfit.errors import InputError
from sirvfit.inference.predictive import daily_bands, interval
from sirvfit.jsonable import finished
from sirvfit.model.curve_features import peak_of_draws
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.latent.wave.generated_quantities import epidemic
from sirvfit.model.observation import signals_including_deaths
from sirvfit.model.parameters import EFFICACY
from sirvfit.model.priors import quantile
from sirvfit.notes import Note
from sirvfit.records import Interval
from sirvfit.validation import whole_number

_UNFINISHED = 0.1  # of its peak; a wave that is still above this has a tail that would change its total


def check(problem: Problem, changes: Changes, days: int, seed: int) -> list[str]:
    """Refuse what this fit cannot answer; return notes on changes that have no effect."""
    whole_number("days", days, 0)
    whole_number("seed", seed, 0)
    if not problem.process.mechanistic:
        raise InputError(
            f"a fit with {problem.spec.rates} rates follows the curve's shape, and does not say what would have "
            "happened otherwise; run scenarios on a fit with --rates constant"
        )
    return changes.check(problem)


def _runs(problem: Problem, params: Draws, changes: Changes, days: int, seed: int) -> dict[str, Draws]:
    """The toll and the infections by draw and day, as fitted and as changed, on the same solver steps."""
    wide = problem.with_structure(rollout=True, steps=2 * problem.structure.steps).with_horizon(days)
    efficacy = quantile(EFFICACY, np.random.default_rng(seed).uniform(size=len(params["t0"])))
    data = wide.data()
    runs: dict[str, Draws] = {}
    for name, which in (("fit", Changes()), ("scenario", changes)):
        inputs = which.inputs(problem, np.arange(len(data["vaccinated"]), dtype=float))
        found = epidemic(wide, {"efficacy": efficacy, **params}, data | inputs)
        runs[name] = {
            x: found[x] for x in (signals_including_deaths(problem.structure.signals)[0], "infections")
        }
    return runs


def _effects(runs: Mapping[str, Draws], changes: Changes, toll: str) -> dict[str, Interval]:
    effects = {}
    for signal in runs["fit"]:
        before, after = (runs[run][signal].sum(axis=1) for run in ("fit", "scenario"))
        effects[f"{signal}_averted"] = after - before if changes.only_removes_rollout else before - after
        effects |= {f"{signal}_change": after - before, f"{signal}_fit": before, f"{signal}_scenario": after}
    (day, height, _), (new_day, new_height, _) = (
        peak_of_draws(runs[run][toll]) for run in ("fit", "scenario")
    )
    effects |= {"peak_day_change": new_day - day, "peak_height_change": new_height - height}
    return {name: interval(draws) for name, draws in effects.items()}


def run(
    problem: Problem, params: Draws, changes: Changes, days: int, seed: int, converged: bool, notes: list[str]
) -> tuple[pd.DataFrame, ScenarioResults]:
    """The bands of both runs, and the effects; see `Fit.scenario`."""
    series, toll = problem.series, signals_including_deaths(problem.structure.signals)[0]
    runs = _runs(problem, params, changes, days, seed)
    if seed and ("efficacy" in params or changes.campaign is None):
        notes = [*notes, Note.unused("--seed", "the fit's own draws are all that this scenario needs")]
    typical = runs["scenario"][toll].mean(axis=0)
    if typical[-1] > _UNFINISHED * typical.max():
        unfinished = f"the scenario's wave is not over on the last day, so some {toll} are only postponed"
        notes = [*notes, f"{unfinished} or still to come; raise --days"]
    tables = [
        daily_bands(series.dates[0], "signal", curves).assign(run=name) for name, curves in runs.items()
    ]
    curves = pd.concat(tables, ignore_index=True)
    curves.insert(1, "run", curves.pop("run"))
    results: ScenarioResults = {
        "place": series.place,
        "model": problem.spec.label,
        "start": str(series.start),
        "end": str(series.dates[-1] + days),
        "scenario": changes.described(),
        "averted_by": "the observed roll-out" if changes.only_removes_rollout else "the scenario",
        "effects": _effects(runs, changes, toll),
        "assumptions": changes.assumptions(problem),
        "converged": converged,
        "notes": notes,
    }
    return curves, finished(results)
