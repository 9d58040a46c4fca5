"""From the draws of a run as fitted and a run as changed to a scenario's curves and record."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sirvfit.analysis.scenario.changes import Changes
from sirvfit.analysis.scenario.result import ScenarioResults
from sirvfit.inference.predictive import daily_bands, interval
from sirvfit.jsonable import finished
from sirvfit.model.curve_features import peak_of_draws
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.records import Interval

# By run, "fit" and "scenario": each outcome's counts by draw and day. The first outcome is the main one.
Runs = Mapping[str, Draws]


def effects(runs: Runs, *, of_rollout: bool) -> dict[str, Interval]:
    """Return each outcome's totals and their difference. What a roll-out averted is what its removal adds."""
    found = {}
    for signal in runs["fit"]:
        before, after = (runs[run][signal].sum(axis=1) for run in ("fit", "scenario"))
        found[f"{signal}_averted"] = after - before if of_rollout else before - after
        found |= {f"{signal}_change": after - before, f"{signal}_fit": before, f"{signal}_scenario": after}
    (day, height, _), (new_day, new_height, _) = (
        peak_of_draws(next(iter(runs[run].values()))) for run in ("fit", "scenario")
    )
    found |= {"peak_day_change": new_day - day, "peak_height_change": new_height - height}
    return {name: interval(draws) for name, draws in found.items()}


def bands(first_date: np.datetime64, runs: Runs) -> pd.DataFrame:
    """Return the daily bands of each run and outcome, in long form."""
    tables = [daily_bands(first_date, "signal", curves).assign(run=name) for name, curves in runs.items()]
    curves = pd.concat(tables, ignore_index=True)
    curves.insert(1, "run", curves.pop("run"))
    return curves


def outcome(
    problem: Problem, runs: Runs, changes: Changes, assumptions: list[str], converged: bool, notes: list[str]
) -> tuple[pd.DataFrame, ScenarioResults]:
    """Return the curves and the record of a `Scenario`."""
    series = problem.series
    results: ScenarioResults = {
        "place": series.place,
        "model": problem.spec.label,
        "start": str(series.start),
        "end": str(series.dates[0] + runs["fit"]["infections"].shape[1] - 1),
        "scenario": changes.described(),
        "averted_by": "the observed roll-out" if changes.only_removes_rollout else "the scenario",
        "effects": effects(runs, of_rollout=changes.only_removes_rollout),
        "assumptions": assumptions,
        "converged": converged,
        "notes": notes,
    }
    return bands(series.dates[0], runs), finished(results)
