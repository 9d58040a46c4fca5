"""The records that several results share. They are typed dicts, so each is its own JSON form."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from sirvfit.notes import NoteRecord


class Noted(TypedDict):
    """A result's notes as strings, and the same notes with their levels and places."""

    notes: list[str]
    note_records: NotRequired[list[NoteRecord]]


class Span(TypedDict):
    """A median and its central 95%."""

    median: float
    lower: float
    upper: float


ENDS = {"": "median", "_lower": "lower", "_upper": "upper"}  # a `Span`'s keys, by the suffix of their columns


def as_columns(spans: Mapping[str, Any]) -> dict[str, Any]:
    """Return each `Span` as the columns NAME, NAME_lower and NAME_upper of one row."""
    return {name + suffix: span[end] for name, span in spans.items() for suffix, end in ENDS.items()}


class Interval(Span):
    """A posterior's mean, sd and median, and its central 95%."""

    mean: float
    sd: float


class Estimate(Interval):
    """An interval with its diagnostics. In a printed result, a time also has its dates."""

    r_hat: float
    ess_bulk: float
    ess_tail: NotRequired[float]
    date: NotRequired[str | None]
    lower_date: NotRequired[str | None]
    upper_date: NotRequired[str | None]


class Diagnostics(TypedDict):
    """The verdict on a run of NUTS. A fit adds the least tail ESS, and the share of its reports inside the 95% band."""

    converged: bool
    divergences: int
    draws: int
    chains: int
    max_r_hat: float
    min_ess_bulk: float
    faults: list[str]
    attempts: int
    min_ess_tail: NotRequired[float]
    coverage_95: NotRequired[float]


class ImportanceCheck(TypedDict):
    """The Pareto k of a Laplace approximation's importance weights, and whether they were applied."""

    pareto_k: float
    effective_draws: float
    reweighted: bool


class Shift(TypedDict):
    """How far the exact equations would move a parameter: in its unit, relative, and in posterior sd."""

    change: float
    relative: float | None
    sds: float
    flagged: bool


class Validity(TypedDict):
    """Whether the approximant, or the solver's step, was good enough."""

    ok: bool
    message: str
    b_over_bc: float | None
    guard: float | None
    shifts: dict[str, Shift]
    share_of_pool_infected: NotRequired[float]
    share_of_draws_with_J_above_1: float
    solver_error: float | None


class Recipe(TypedDict, total=False):
    """The values of the papers' stationary-rate recipe, or the reason why it does not apply."""

    applies: bool
    reason: str
    k: float
    b: float
    q: float
    a0: float
    t0: float
    G: float
    U: float


class StartReport(TypedDict):
    """The start that led to the best mode, and what the recipe gave."""

    winner: str
    recipe: Recipe


class Findings(Noted):
    """What a latent process's checks found; docs/saved-format.md describes the keys."""

    validity: Validity
    posterior_over_prior_width: dict[str, float]
    eta_sensitivity: list[dict[str, float]]
    second_mode: dict[str, float] | None
    at_bound: dict[str, str]
    prior_conflicts: dict[str, str]
    warnings: list[str]
