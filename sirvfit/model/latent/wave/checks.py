"""What a user must be told about a wave's fit: bounds, second modes, misfit, and what rests on a convention."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sirvfit.model.latent.prior_checks import posterior_contraction, prior_conflicts
from sirvfit.model.latent.protocol import Draws, Evidence, Problem
from sirvfit.model.latent.wave import validity
from sirvfit.model.latent.wave.initial_values import recipe
from sirvfit.model.latent.wave.pool import wave_names
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.priors import support
from sirvfit.records import Estimate, Findings, StartReport

Rows = Mapping[str, Estimate]
# Published first waves of COVID-19 have an R0 of up to about 6, and Ebola's generation time is about 15 days.
_PLAUSIBLE = {"R0": ("an R0", "", 1.0, 6.0), "generation_time": ("a generation time", " days", 1.0, 15.0)}
_LARGE_DISCREPANCY = 0.5  # in logs; its prior puts under 1% above this
_WHOLE = 0.9  # of V_inf; in the SIR equations, infections cannot fall faster than the infected recover
_RIVAL = 10.0  # log mass within which a second mode is reported; generous, as Laplace's masses are rough


def _eta_sensitivity(problem: Problem, evidence: Evidence) -> list[dict[str, float]]:
    """The parameters at the mode, for the stated number of first infections, a tenth of it and a hundred times it."""
    others = (factor * problem.spec.first_infections for factor in (0.1, 100))
    modes = {
        first: evidence.mode_under(replace(problem, spec=replace(problem.spec, first_infections=first)), ())
        for first in others
        if 1e-3 <= first <= problem.series.require_population() / 10
    }
    modes[float(problem.spec.first_infections)] = evidence.modes[0]
    return [
        {"first_infections": first} | {x: mode.values[x] for x in ("R0", "k", "b", "a0", "t0")}
        for first, mode in sorted(modes.items())
        if mode and mode.is_maximum
    ]


def _bounds(problem: Problem, rows: Rows) -> dict[str, str]:
    """By name, a sentence on each quantity that piles up at the end of its range."""
    found = {}
    k = rows["k"]
    if "R0" not in problem.spec.priors and k["sd"] and k["lower"] < 0.15 * k["median"] and k["upper"] < 0.3:
        slow = not problem.structure.has_q and problem.structure.has_b
        advice = ": the tail is slower than delayed infections allow, so try sirvd" if slow else ""
        found["k"] = f"k is at its bound of 0, so R0 and the generation time mean nothing{advice}"
    elif "kappa" in rows and rows["kappa"]["median"] > 0.999:
        found["k"] = (
            "k is at its bound, where R0 = 1: the wave is too small for a whole population to explain its "
            "end, so try sirvd or --susceptible"
        )
    for name in wave_names(problem.structure):
        prior = problem.spec.priors[name]
        domain = problem.structure.priors[name].parameter.domain
        low, high = max(domain[0], support(prior)[0]), min(domain[1], support(prior)[1])
        row, near = rows[name], 0.1 * (high - low)
        if name in ("k", "kappa", "efficacy") and prior.dist != "uniform":
            continue
        if (
            np.isfinite(near)
            and high - row["median"] < near
            and high - row["upper"] < 0.15 * (high - row["median"])
        ):
            found[name] = f"{name} is at its bound of {high:g}"
        elif (
            prior.dist == "uniform"
            and row["median"] - low < near
            and row["lower"] - low < 0.15 * (row["median"] - low)
        ):
            found[name] = f"{name} is at its bound of {low:g}"
    return found


def _second_mode(problem: Problem, evidence: Evidence) -> tuple[dict[str, float] | None, list[str]]:
    """The parameters at the runner-up among the modes if it is a serious rival, and a warning if the draws miss it."""
    best, *others = evidence.modes
    rival = next((mode for mode in others if mode.is_maximum), None)
    if rival is None or not best.is_maximum or (gap := best.log_mass - rival.log_mass) > _RIVAL:
        return None, []
    share = OBSERVATIONS[problem.structure.signals[0]].share
    at = {name: rival.values[name] for name in ("k", "b", "a0", "t0", "f", share) if name in rival.values}
    found = {"relative_mass": float(np.exp(-gap))} | at
    free = {name: row for name, row in evidence.rows.items() if name in rival.values and row["sd"]}
    if all(row["lower"] <= rival.values[name] <= row["upper"] for name, row in free.items()):
        return found, []
    return found, [
        f"the posterior has a second mode at k = {at['k']:.3g}, a0 = {at['a0']:.3g} and {share} = "
        f"{at[share]:.2g}. It has about {np.exp(-gap):.1g} times the main mode's probability, and the intervals may "
        f"leave it out. A tighter prior on {share}, or --generation-time, would decide between the two"
    ]


def _contraction(problem: Problem, draws: Draws) -> dict[str, float]:
    """`posterior_contraction`. The final R is set against the prior on what it would be without depletion."""
    widths = posterior_contraction(problem, draws)
    if problem.process.tracks_R:
        final = posterior_contraction(problem, {"R_control": draws["R_final"]}, ["R_control"])
        if final:
            widths["R_final"] = final["R_control"]
    return widths


def _implausible(problem: Problem, rows: Rows) -> list[str]:
    """A warning on an R0 or generation time that few diseases have, unless it is the user's own prior."""
    found = [
        f"{label} of {rows[name]['median']:.3g}{unit}"
        for name, (label, unit, low, high) in _PLAUSIBLE.items()
        if name not in problem.spec.priors and not low <= rows[name]["median"] <= high
    ]
    if not found:
        return []
    if problem.structure.has_b:
        why = (
            "Under these rates R must fall towards 0, so the model explains a slow decline by long infections"
        )
    else:
        why = "Without b, a wave ends only when susceptibles run out, so a small wave needs short generations"
    option = "--rates saturating" if problem.spec.disease else "--disease NAME"
    model = "" if problem.structure.has_b else " with --model sirvd"
    remedy = f"For estimates that you can compare with published ones, use {option}{model}"
    return [
        f"{' and '.join(found)} {'are' if len(found) > 1 else 'is'} implausible for most diseases. {why}. {remedy}"
    ]


def _weekly_misses(bands: pd.DataFrame) -> np.ndarray:
    """Each week's observed count against the fitted one, in Poisson standard deviations."""
    known = bands.dropna(subset="observed")
    week = ((known.date - known.date.iloc[0]).dt.days // 7).to_numpy()
    seen, fitted = (
        np.bincount(week, x)[np.unique(week)] for x in (known.observed, known.wave + known.background)
    )
    return 2 * (np.sqrt(seen) - np.sqrt(fitted))


def _shape_warnings(problem: Problem, rows: Rows, bands: pd.DataFrame) -> list[str]:
    """Sentences on a fit that may have converged and still not describe one wave."""
    said = []
    if rows["peak_day"]["upper"] > problem.series.n_days:
        said.append("the peak may lie past the data, so the peak and the final total rest on the priors")
    elif rows["peak_day"]["median"] < 0:
        said.append(
            "the peak lies before the window, so the fit does not see the rise. Start the window earlier"
        )
    if (
        "V_inf" in rows
        and rows["V_inf"]["sd"] > 0
        and rows["V_inf"]["median"] > _WHOLE
        and not problem.interval.is_exponential
    ):
        said.append(
            "the counts may fall as fast as the closed form allows, so the final R may be lower than its interval; "
            "--rates drifting has no such limit"
        )
    primary = bands[(bands.signal == problem.structure.signals[0]) & (bands.kind == "fit")]
    if (share := primary.background.sum() / (primary.background.sum() + primary.wave.sum())) > 0.5:
        said.append(
            f"the background holds {share:.0%} of the counts, so the fitted wave explains little of this window"
        )
    misses = _weekly_misses(primary)
    runs = misses[:-1] @ misses[1:] / (misses @ misses)
    if problem.structure.discrepancy:
        if (sd := rows[f"{problem.structure.signals[0]}_discrepancy_sd"]["median"]) > _LARGE_DISCREPANCY:
            said.append(
                f"the counts stray far from any one wave (typically by a factor of {np.exp(sd):.1f}), so the "
                "intervals are wide. Look at the figure for a second wave or a change in reporting"
            )
    elif runs > max(0.5, 2.33 / np.sqrt(len(misses))):
        said.append(
            f"the curve misses the data for weeks on end (weekly residuals have autocorrelation "
            f"{runs:.2f}), so the intervals are too narrow. Try another window, --rates drifting, or "
            "--discrepancy, which allows for such misses"
        )
    return said


def run(problem: Problem, evidence: Evidence) -> tuple[StartReport, Findings]:
    """Where the search began, and every reason for care."""
    from_recipe, valid = recipe(problem.series), validity.check(problem, evidence)
    at_bound, conflicts = _bounds(problem, evidence.rows), prior_conflicts(problem, evidence.rows)
    second_mode, on_modes = _second_mode(problem, evidence)
    warnings = [] if valid["ok"] else [valid["message"]]
    warnings += [*at_bound.values(), *conflicts.values(), *on_modes, *_implausible(problem, evidence.rows)]
    return {"winner": evidence.modes[0].origin, "recipe": from_recipe}, {
        "validity": valid,
        "posterior_over_prior_width": _contraction(problem, evidence.draws),
        "eta_sensitivity": _eta_sensitivity(problem, evidence),
        "second_mode": second_mode,
        "at_bound": at_bound,
        "prior_conflicts": conflicts,
        "notes": [],
        "warnings": warnings + _shape_warnings(problem, evidence.rows, evidence.bands),
    }
