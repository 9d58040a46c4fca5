"""`replay`: a change to a fit's doses or contacts, run on each of its draws."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import special

from sirvfit.compilation import BATCH, for_draws, one_blas_thread
from sirvfit.data import AgeStructure, Coverage, reported_ages
from sirvfit.errors import InputError
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.replay.assumptions import ASSUMPTIONS, from_scores
from sirvfit.model.replay.one_draw import PRIOR_COUNT, Layout, three_runs
from sirvfit.model.replay.setting import Setting, history_of
from sirvfit.model.vaccines import DOSES

DRAWS = 4 * BATCH  # the ends of a 95% interval then rest on 25 draws each
# Of the population. Beyond it, only an implausible rise of transmission could infect those who are left.
MAX_IMMUNE_AT_ONCE = 0.9
# Days in which a new variant's odds grow by a factor of e, so that it takes over within a month.
_TAKEOVER = 7.0
_KNOT_DAYS = 28  # between the knots of the reported age pattern
_WIDEST_SCORE = 4.0  # a share of infections that must lie further out in its prior is refused

# The shares with one dose by the end of some days, as `Coverage.at` gives them.
Doses = Callable[[np.ndarray, int], np.ndarray]


class Change(NamedTuple):
    """The changed doses, a factor on contacts from a day of the window on, and the days by which interventions move."""

    doses: Doses
    contact: float = 1.0
    contact_from: int = 0
    moved: float = 0.0


class Replay(NamedTuple):
    """The draws of a replay. The first axis of each array is the draw.

    Attributes
    ----------
    daily, by_age : dict
        By outcome and then by run: the counts of each day, and of each age group over the days that are counted.
    paths : dict
        The papers' k and b on each day, as fitted.
    scores : dict
        The standard normal score of each of `ASSUMPTIONS`.
    ruled_out : float
        The share of the priors under which the counts need more infections than the population allows.
    """

    daily: dict[str, dict[str, np.ndarray]]
    by_age: dict[str, dict[str, np.ndarray]]
    paths: dict[str, np.ndarray]
    scores: dict[str, np.ndarray]
    ruled_out: float


def _in_effect(doses: Doses, setting: Setting, days: np.ndarray) -> np.ndarray:
    """The shares in whom each dose has taken effect by noon, by day, dose and age group."""
    shares = np.stack(
        [doses(days - 0.5 - setting.vaccine.dose(x).days, i) for i, x in enumerate(DOSES)], axis=1
    )
    shares = np.maximum.accumulate(shares[:, ::-1], axis=1)[:, ::-1]  # a later dose may have the shorter lag
    return setting.ages.mean(shares) if shares.shape[-1] > 1 else shares


def _scaled_contacts(ages: AgeStructure) -> np.ndarray:
    matrix = np.ones((len(ages.sizes), 1)) * ages.sizes if ages.contacts is None else ages.contacts
    return matrix / np.abs(np.linalg.eigvals(matrix)).max()


def _variants(problem: Problem, setting: Setting, days: np.ndarray) -> dict[str, np.ndarray]:
    """By day, each signal's factor on severity, and the share of protection against infection that is left."""
    severity, unescaped = np.ones(len(days)), np.ones(len(days))
    for variant in setting.variants:
        share = special.expit((days - (variant.date - problem.series.start).days) / _TAKEOVER)
        severity *= 1 + share * (variant.severity - 1)
        unescaped *= 1 - share * variant.escape
    is_severe = [signal != "cases" for signal in problem.structure.signals]
    return {"severity": severity[:, None] ** np.array(is_severe), "unescaped": unescaped}


def _own_ages(
    problem: Problem, setting: Setting, signal: str
) -> tuple[dict[str, np.ndarray], np.ndarray] | None:
    """Return what compares a signal's reported age groups with the model's, and their counts around each knot."""
    reported, ages, days = problem.series.reports[signal].ages, setting.ages, problem.structure.days
    if not (bounds := reported_ages(problem.series, signal)) or len(ages.sizes) < 2:
        return None
    risk = history_of(problem.spec).risk_by_year(signal)
    events = ages.members * (1.0 if risk is None else risk + 1e-9)
    overlap = np.array([events[:, first:end].sum(axis=1) for first, end in bounds.values()]) / events.sum(
        axis=1
    )
    counts = np.stack([reported[label].daily(days) for label in bounds], axis=1)
    # Events of unknown age are shared out like the others.
    total, of_known_age = problem.series.counts(signal).daily(days), counts.sum(axis=1)
    counts *= np.where(of_known_age > 0, total / np.maximum(of_known_age, 1e-9), 1.0)[:, None]
    knots = np.maximum(
        1 - np.abs(np.arange(days) / _KNOT_DAYS - np.arange(days // _KNOT_DAYS + 2)[:, None]), 0
    )
    arrays = {"knots": knots, "overlap": overlap, "known": np.isfinite(counts)}
    return arrays, knots @ np.nan_to_num(counts)


def _data(
    problem: Problem, setting: Setting, doses: Coverage, change: Change, counted: slice
) -> dict[str, Any]:
    structure, ages, fit_data = problem.structure, setting.ages, problem.data()
    days, population = np.arange(-structure.lookback_days, structure.days), ages.sizes.sum()
    at_once, window = np.eye(structure.lookback_days + 1)[-1], np.arange(structure.days)
    return {
        "fit": fit_data,
        "people": population,
        "shares": ages.sizes / population,
        "eligible": ages.mean(np.arange(len(ages.people)) >= setting.vaccine.youngest),
        "contacts": _scaled_contacts(ages),
        "earlier": max(problem.series.earlier(structure.signals[0]), 0.0) / population,
        "doses": _in_effect(doses.at, setting, days),
        "changed_doses": _in_effect(change.doses, setting, days),
        "contact": np.where(days >= change.contact_from, change.contact, 1.0),
        "moves": {
            name: np.clip(days + 1 - day - change.moved, 0, 1) - (days >= day)
            for name, day in problem.process.step_days(problem).items()
        },
        **_variants(problem, setting, days),
        "delays": {signal: fit_data.get(f"{signal}_delay", at_once) for signal in structure.signals},
        "reached": window < counted.stop,
        "counted": (window >= counted.start) & (window < counted.stop),
    }


def _too_many_infections(problem: Problem) -> InputError:
    observation = OBSERVATIONS[problem.structure.signals[0]]
    return InputError(
        f"the {observation.name} of {problem.series.place} need more infections than its population allows at any "
        f"plausible {observation.meaning}; raise --{observation.option}, or check the population and its ages"
    )


@one_blas_thread
def replay(
    problem: Problem,
    params: Draws,
    setting: Setting,
    doses: Coverage,
    change: Change,
    counted: slice,
    rng: np.random.Generator,
) -> Replay:
    """Invert draws of a fit for R0(t), and run them again under a change.

    Each draw takes its own assumptions from their priors. Those under which the counts would need more infections
    than the population allows are ruled out, which is the only way in which the data inform them.

    Parameters
    ----------
    problem : Problem
    params : mapping
        The fit's draws.
    setting : Setting
    doses : Coverage
        The doses that were given.
    change : Change
    counted : slice
        The days of the totals by age. The runs end with them, and may go past the data.
    rng : numpy.random.Generator
    """
    if counted.stop > problem.series.n_days:
        problem = problem.with_horizon(counted.stop - problem.series.n_days)
    own = {x: ages for x in problem.structure.signals if (ages := _own_ages(problem, setting, x))}
    data = _data(problem, setting, doses, change, counted) | {"own_ages": {x: own[x][0] for x in own}}
    layout = Layout(problem.structure, problem.interval.lags, doses.by_age)

    def run(scores: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], np.ndarray]:
        count = len(scores["severity"])
        chosen = np.linspace(0, len(params["generation_time"]) - 1, count).astype(int)
        draws = from_scores(problem, setting, scores) | {
            "fit": problem.process.with_future_steps(
                problem, {name: x[chosen] for name, x in params.items()}, rng
            ),
            "own_ages": {x: rng.gamma(n + PRIOR_COUNT, size=(count, *n.shape)) for x, (_, n) in own.items()},
        }
        found = for_draws(three_runs, layout, draws, data)
        return found, found.pop("most_immune") <= MAX_IMMUNE_AT_ONCE

    # A first batch finds where the impossible severities end, so that few of the real draws are wasted on them.
    grid = np.linspace(-_WIDEST_SCORE, _WIDEST_SCORE, BATCH)
    possible = run(dict.fromkeys(ASSUMPTIONS, 0 * grid) | {"severity": grid})[1]
    if not possible.any():
        raise _too_many_infections(problem)
    below = special.ndtr(grid[possible][0] - 1)
    scores = {name: rng.normal(size=DRAWS) for name in ASSUMPTIONS}
    scores["severity"] = special.ndtri(rng.uniform(below, 1, DRAWS))
    found, kept = run(scores)
    if kept.sum() < DRAWS / 20:
        raise _too_many_infections(problem)
    daily, paths = jax.tree.map(lambda x: x[kept, : counted.stop], (found["daily"], found["paths"]))
    by_age, scores = jax.tree.map(lambda x: x[kept], (found["by_age"], scores))
    return Replay(daily, by_age, paths, scores, float(1 - (1 - below) * kept.mean()))
