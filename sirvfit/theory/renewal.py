"""The SIRVD equations as a daily renewal equation, with age groups, doses and waning.

People are in an age group g and in one of the `STAGES` v of vaccination. In each of those cells a share S of the
population can be infected, and the rest is immune after an infection. The infections j of day t are

    j[v, g] = S[v, g] (1 - exp(-sigma[v] lambda[g])),
    lambda[g] = R0(t) sum_h C[g, h] / n[h] sum_s w[s] j[h](t - s),

where sigma is a stage's susceptibility, lambda the force of infection, n the groups' shares of the population, w the
generation interval, and C the contact matrix scaled to a leading eigenvalue of 1. R0(t) is the reproduction number
that day's contacts would give if nobody were immune. It is a(t) times the mean generation time, or 1/(k + q).

With one group, a perfect vaccine, no waning and an exponential w, these are the equations of `sirvfit.theory.ode`.
`invert` finds the R0(t) that gives a known curve, as Schlickeiser and Kröger, INV23, do for those equations, and
`replay` runs it forward again with other inputs.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

__all__ = [
    "STAGES",
    "Days",
    "People",
    "Run",
    "State",
    "daily_interval",
    "initial_state",
    "invert",
    "oldest_first",
    "replay",
    "under_force",
]

STAGES = ("unvaccinated", "first dose", "second dose", "waned", "booster", "waned booster")
_TINY = 1e-300


class People(NamedTuple):
    """What does not change from day to day.

    Attributes
    ----------
    shares : array, shape (groups,)
        Each age group's share of the population.
    contacts : array, shape (groups, groups)
        The contacts that a member of the row's group has with the column's, scaled to a leading eigenvalue of 1.
    generation : array, shape (lags,)
        The probability of a generation interval of 1, 2, ... days.
    risks : array, shape (outcomes, stages, groups)
        The probability that an infection leads to each outcome, such as death.
    vaccine_waning, natural_waning : float
        The share of the protected that loses its protection each day.
    """

    shares: Array
    contacts: Array
    generation: Array
    risks: Array
    vaccine_waning: ArrayLike = 0.0
    natural_waning: ArrayLike = 0.0


class Days(NamedTuple):
    """What changes from day to day. The first axis of each array is the day.

    Attributes
    ----------
    coverage : array, shape (days, 3, groups)
        The share of each group in whom a first dose, a second dose and a booster have taken effect by noon.
    susceptibility : array, shape (days, stages)
        One minus each stage's protection against infection.
    escape : array, shape (days,)
        The share of those immune after infection whom a new variant makes susceptible that day.
    """

    coverage: Array
    susceptibility: Array
    escape: Array


class State(NamedTuple):
    """Shares of the population by stage and group, and each group's infections on the last days, latest first."""

    susceptible: Array
    immune: Array
    recent: Array


class Run(NamedTuple):
    """An epidemic, day by day.

    Attributes
    ----------
    outcomes : array, shape (days, outcomes, groups)
        Shares of the population, by the day of infection.
    force : array, shape (days, groups)
        The force of infection on an unprotected person.
    R0 : array, shape (days,)
    immune, protected : array, shape (days,)
        The share of the population that is immune after an infection, and the vaccine's mean protection against
        infection.
    """

    outcomes: Array
    force: Array
    R0: Array
    immune: Array
    protected: Array


def daily_interval(cdf: Callable[[Array], Array], lags: int) -> Array:
    """Turn a generation interval of any shape into probabilities of 1 to ``lags`` days with the same mean.

    An interval is shared between the two nearest whole days. The part that falls on the day of infection itself
    is extrapolated from the two days before, so that a step needs only the past.
    """
    within_day = (jnp.arange(8.0)[None] + 0.5) / 8
    weights = jnp.diff(cdf(jnp.arange(lags + 1.0)[:, None] + within_day).mean(axis=1), prepend=0.0)
    weights = jnp.maximum(weights[1:].at[:2].add(weights[0] * jnp.array([2.0, -1.0])), 0.0)
    return weights / weights.sum()


def oldest_first(
    total: Array, shares: Array, eligible: Array, uptake: ArrayLike, at_random: ArrayLike
) -> Array:
    """Share out a national coverage among age groups, which are ordered from the youngest.

    A part ``at_random`` of the doses goes to eligible people of any age, as it does to health workers. The rest
    fill each group up to the ``uptake``, from the oldest down. Once all have reached that, the uptake rises, and
    doses that the eligible cannot take go to the others.

    Parameters
    ----------
    total : array
        The share of the population that has had the dose.
    shares, eligible : array, shape (groups,)
        Each group's share of the population, and the share of that group that is old enough for the vaccine.
    uptake, at_random : float

    Returns
    -------
    array
        Each group's coverage, along a new last axis.
    """
    total, adults = total[..., None], shares @ eligible
    shares, eligible = (jnp.broadcast_to(x, (*total.shape[:-1], len(x))) for x in (shares, eligible))
    ceiling = jnp.clip(total / adults, uptake, 1.0)
    anyone = at_random * jnp.minimum(total, adults) / adults
    room = (ceiling - anyone) * eligible * shares
    older = jnp.cumsum(room[..., ::-1], axis=-1)[..., ::-1] - room
    by_age = jnp.clip(total - anyone * adults - older, 0.0, room) / shares
    children = jnp.maximum(total - adults, 0.0) / jnp.maximum(1 - adults, 1e-9)
    return anyone * eligible + by_age + children * (1 - eligible)


def initial_state(people: People, immune: ArrayLike, incidence: ArrayLike) -> State:
    """Nobody is vaccinated, a share of each group is immune, and a share of people was infected on each recent day."""
    unvaccinated = jnp.outer(jnp.eye(len(STAGES))[0], people.shares)
    recent = jnp.tile(people.shares * incidence, (len(people.generation), 1))
    return State(unvaccinated * (1 - jnp.asarray(immune)), unvaccinated * immune, recent)


def _dose_hazards(coverage: Array) -> Array:
    """The share of those who are due for each dose that gets it each day."""
    before = jnp.concatenate([jnp.zeros_like(coverage[:1]), coverage[:-1]])
    due = jnp.concatenate([jnp.ones_like(coverage[:, :1]), coverage[:, :-1]], axis=1) - before
    return jnp.clip((coverage - before) / jnp.maximum(due, 1e-12), 0.0, 1.0)


def _vaccinated(cells: Array, hazards: Array, waning: ArrayLike) -> Array:
    """Move people between the stages for one day. Doses go alike to the susceptible and to the immune."""
    none, first, second, waned, booster, waned_booster = cells
    to_first = hazards[0] * none
    to_second = hazards[1] * (first + to_first)
    second, waned = second * (1 - waning) + to_second, waned + second * waning
    return jnp.stack(
        [
            none - to_first,
            first + to_first - to_second,
            second * (1 - hazards[2]),
            waned * (1 - hazards[2]),
            booster * (1 - waning) + hazards[2] * (second + waned),
            waned_booster + booster * waning,
        ]
    )


def _infections(susceptible: Array, susceptibility: Array, force: Array) -> Array:
    """S (1 - exp(-x)) by its Padé approximant, which is as accurate as the daily step and much quicker."""
    x = jnp.minimum(jnp.outer(susceptibility, force), 2.0)
    return susceptible * x / (1 + x / 2)


# From the susceptibles, their susceptibility, the force of infection at R0 = 1 and the day's input: R0 and the force.
_Drive = Callable[[Array, Array, Array, Array], tuple[Array, Array]]


def _run(people: People, start: State, days: Days, drive: _Drive, inputs: Array) -> Run:
    mixing = people.contacts / people.shares[None]

    def step(state: State, today: tuple[Array, Array, Array, Array]) -> tuple[State, Run]:
        hazards, susceptibility, escape, given = today
        susceptible, immune = (_vaccinated(x, hazards, people.vaccine_waning) for x in state[:2])
        infectious = (people.generation[:, None] * state.recent).sum(axis=0)
        R0, force = drive(susceptible, susceptibility, (mixing * infectious[None]).sum(axis=1), given)
        new = _infections(susceptible, susceptibility, force)
        lapsed = immune * (1 - (1 - people.natural_waning) * (1 - escape))
        recent = jnp.concatenate([new.sum(axis=0)[None], state.recent[:-1]])
        state = State(susceptible - new + lapsed, immune + new - lapsed, recent)
        protected = ((1 - susceptibility[:, None]) * (susceptible + immune)).sum()
        return state, Run((people.risks * new[None]).sum(axis=1), force, R0, state.immune.sum(), protected)

    return jax.lax.scan(
        step, start, (_dose_hazards(days.coverage), days.susceptibility, days.escape, inputs)
    )[1]


def invert(people: People, start: State, days: Days, curve: Array) -> Run:
    """Find, day by day, the R0(t) at which the first outcome follows a curve.

    ``curve`` is a share of the population by the day of infection. Where it needs more infections than there are
    susceptible people, the run falls short of it, and its ``immune`` share comes close to 1.
    """

    def drive(
        susceptible: Array, susceptibility: Array, unit_force: Array, wanted: Array
    ) -> tuple[Array, Array]:
        risk = people.risks[0]
        R0 = wanted / ((risk * susceptible * jnp.outer(susceptibility, unit_force)).sum() + _TINY)
        # That guess leaves out the depletion within the day.
        R0 *= wanted / ((risk * _infections(susceptible, susceptibility, R0 * unit_force)).sum() + _TINY)
        R0 = jnp.minimum(R0, 1e12)
        return R0, R0 * unit_force

    return _run(people, start, days, drive, curve)


def replay(people: People, start: State, days: Days, R0: Array) -> Run:
    """Run the epidemic with a given R0(t). With other doses than those of `invert`, this gives their total effect."""
    return _run(people, start, days, lambda _, __, unit_force, R0: (R0, R0 * unit_force), R0)


def under_force(people: People, start: State, days: Days, force: Array) -> Run:
    """Expose people to a given force of infection. With other doses, this gives their direct effect; R0 is NaN."""
    return _run(people, start, days, lambda _, __, ___, force: (jnp.asarray(jnp.nan), force), force)
