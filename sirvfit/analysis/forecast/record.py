"""What a forecast holds, as records."""

from typing import Any, NotRequired, TypedDict

from sirvfit.analysis.hub.submission import Submitted
from sirvfit.records import Interval


class WeekBands(TypedDict):
    """The bands of the week that ends on ``date``."""

    date: str
    horizon: int
    median: float
    lower: float
    upper: float
    lower50: float
    upper50: float


class ChanceAbove(TypedDict):
    """The chance that a week's count exceeds a threshold."""

    threshold: float
    any_week: float
    by_week: list[float]


class SignalForecast(TypedDict):
    """One signal's weeks ahead, as new counts and as running totals."""

    last_week: float | None
    nowcast: NotRequired[list[WeekBands]]  # the last weeks' final counts, where those are incomplete
    total_so_far: float
    cumulative: list[WeekBands]
    new: list[WeekBands]
    chance_peak_passed: float
    chance_above: list[ChanceAbove]


class Now(TypedDict):
    """The growth rate and R on the last day, with the generation time that R rests on."""

    growth_rate: Interval
    R: Interval
    generation_time: float
    chance_growing: float


class MethodCheck(TypedDict, total=False):
    """The ``method``, with its `Diagnostics` or its `ImportanceCheck`; or both, if NUTS took over."""

    method: str
    converged: bool
    faults: list[str]
    pareto_k: float
    effective_draws: float
    reweighted: bool


class OriginResults(TypedDict):
    """What forecasts and nowcasts both hold."""

    kind: str
    place: str
    as_of: str
    start: str
    now: Now | None
    diagnostics: MethodCheck
    seed: int
    notes: list[str]
    warnings: list[str]
    versions: dict[str, str]
    spec: dict[str, Any]


class ForecastResults(OriginResults):
    """What ``sirvfit forecast --json`` prints."""

    label: str
    weeks: int
    population: float | None
    model: str
    solver: str | None
    rates: str
    signal: str | None
    signals: dict[str, SignalForecast]
    submission: NotRequired[Submitted]
