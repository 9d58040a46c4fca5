"""Scenarios on one wave: the exact equations, run on the fit's own draws."""

import numpy as np
import pandas as pd

from sirvfit.analysis.scenario.changes import Changes
from sirvfit.analysis.scenario.effects import outcome
from sirvfit.analysis.scenario.result import ScenarioResults
from sirvfit.errors import InputError
from sirvfit.model import vaccination
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.latent.registry import FORECAST_RATES
from sirvfit.model.latent.wave.generated_quantities import epidemic
from sirvfit.model.observation import OBSERVATIONS, signals_including_deaths
from sirvfit.model.parameters import EFFICACY
from sirvfit.model.priors import quantile
from sirvfit.model.replay.setting import SettingOptions
from sirvfit.notes import Note

_UNFINISHED = 0.1  # of its peak; a wave that is still above this has a tail that would change its total
# The background's share of the counts. No dose acts on it, so a larger share would hide much of an effect.
_MAX_BACKGROUND = 0.2
_TURN = "t_A"  # the parameter that --move-intervention moves
_IMPACT = "sirvfit impact DATA --vaccinations FILE --disease NAME"
_TOO_LOW = (
    "on a single wave, what vaccination averts can be far too low. The wave ends with or without a vaccine, doses go "
    f"to people at random, and they only prevent infection. For a real campaign, use {_IMPACT}"
)


def _first_effect(problem: Problem) -> int:
    """The first day of the window on which a dose takes effect."""
    shares = vaccination.share_at(
        problem.series, problem.spec.vaccine_lag, np.arange(problem.series.n_days + 1.0)
    )
    return int((shares > shares[0]).argmax()) - 1


def check(
    problem: Problem, changes: Changes, days: int, bands: pd.DataFrame, setting: SettingOptions
) -> list[str]:
    """Refuse what this fit cannot answer, given its ``bands``; return notes on the rest."""
    spec, series = problem.spec, problem.series
    if not problem.process.mechanistic:
        raise InputError(
            f"a fit with {spec.rates} rates follows the curve's shape, and does not say what would have "
            f"happened otherwise; run scenarios on a fit with --rates constant or --rates {FORECAST_RATES}"
        )
    if given := [name for name, value in setting.items() if value is not None]:
        raise InputError(
            f"--{given[0]} needs a fit with --rates {FORECAST_RATES}, or what sirvfit impact saved"
        )
    notes = changes.check(series, days, spec.vaccine_lag)
    if changes.move_intervention and _TURN not in spec.priors:
        raise changes.no_intervention()
    if changes.changes_rollout and not spec.rollout:
        if vaccination.share_at(series, spec.vaccine_lag, np.array([series.n_days]))[0]:
            raise InputError(
                f"this fit of {spec.label} leaves out the observed vaccinations; fit sirv or sirvd with them"
            )
        raise changes.no_rollout()
    if not changes.is_of_vaccination:
        return notes
    fitted = bands[(bands.kind == "fit") & (bands.signal == problem.structure.signals[0])]
    if (share := fitted.background.sum() / (fitted.wave + fitted.background).sum()) > _MAX_BACKGROUND:
        raise InputError(
            f"this fit puts {share:.0%} of the {problem.structure.signals[0]} in its background, on which no dose "
            f"acts, so one wave cannot say what vaccination did; use {_IMPACT}"
        )
    return [*notes, Note.warning(_TOO_LOW)]


def _inputs(problem: Problem, changes: Changes, t: np.ndarray) -> dict[str, np.ndarray]:
    """The model's arrays under these changes, for the days ``t`` = 0, 1, ..."""
    series, lag = problem.series, problem.spec.vaccine_lag
    share = observed = vaccination.share_at(series, lag, t if problem.spec.rollout else 0 * t)
    if changes.changes_rollout:
        share = vaccination.share_at(series, lag, changes.rollout_days(t, _first_effect(problem)))
        share = share * (not changes.no_vaccination)
    share = share + (vaccination.MAX_VACCINATED - share) * changes.campaign_share(series, t - lag)
    # Both runs enter the window in the same state.
    return {
        "vaccinated": np.append(observed[0], share[1:]),
        "contact": np.array([changes.contact_day(series), changes.contact], float),
    }


def _runs(problem: Problem, params: Draws, changes: Changes, days: int, seed: int) -> dict[str, Draws]:
    """Return the counts and the infections by draw and day, as fitted and as changed, on the same solver steps."""
    wide = problem.with_structure(rollout=True, steps=2 * problem.structure.steps).with_horizon(days)
    efficacy = quantile(EFFICACY, np.random.default_rng(seed).uniform(size=len(params["t0"])))
    data = wide.data()
    runs: dict[str, Draws] = {}
    for name, which in (("fit", Changes()), ("scenario", changes)):
        inputs = _inputs(problem, which, np.arange(len(data["vaccinated"]), dtype=float))
        moved = {_TURN: params[_TURN] + which.move_intervention} if which.move_intervention else {}
        found = epidemic(wide, {"efficacy": efficacy, **params, **moved}, data | inputs)
        primary = problem.structure.signals[:1]
        runs[name] = {x: found[x] for x in (*primary, *signals_including_deaths(primary), "infections")}
    return runs


def _assumptions(problem: Problem, changes: Changes) -> list[str]:
    said = [
        "All other rates stay as fitted, b included: nobody reacts to the changed epidemic.",
        "Changes act from the window's first day at the earliest. Counts are the wave's expected ones, "
        "without background or noise, and infections scale with the prior on the "
        f"{OBSERVATIONS[problem.structure.signals[0]].meaning}.",
    ]
    if changes.move_intervention:
        said.append(
            "The whole fall in transmission moves, even to before the window. It keeps its pace and its size."
        )
    if changes.is_of_vaccination:
        efficacy = problem.spec.priors.get("efficacy", EFFICACY)
        said.append(
            f"Doses go to people at random and prevent infection after {problem.spec.vaccine_lag} days, for good, "
            f"with efficacy {efficacy}. Giving the frail priority, and milder illness, are left out."
        )
    if changes.speed != 1:
        first = problem.series.dates[0] + (_first_effect(problem) - problem.spec.vaccine_lag)
        said.append(f"The pace changes from {first}, with the first doses that take effect in the window.")
    if changes.speed > 1 or changes.shift < 0:
        said.append("Past the last dose in the data, vaccination goes on along a saturating curve.")
    return said


def run(
    problem: Problem, params: Draws, changes: Changes, days: int, seed: int, converged: bool, notes: list[str]
) -> tuple[pd.DataFrame, ScenarioResults]:
    """The bands of both runs, and the effects; see `Fit.scenario`."""
    signal = problem.structure.signals[0]
    runs = _runs(problem, params, changes, days, seed)
    if seed and ("efficacy" in params or changes.campaign is None):
        notes = [*notes, Note.unused("--seed", "the fit's own draws are all that this scenario needs")]
    typical = runs["scenario"][signal].mean(axis=0)
    if typical[-1] > _UNFINISHED * typical.max():
        unfinished = f"the scenario's wave is not over on the last day, so some {signal} are only postponed"
        notes = [*notes, Note(f"{unfinished} or still to come; raise --days", "warning")]
    return outcome(problem, runs, changes, _assumptions(problem, changes), converged, notes)
