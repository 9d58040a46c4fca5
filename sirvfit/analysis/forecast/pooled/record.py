"""What a pooled forecast holds, as records."""

from typing import Any, NotRequired, TypedDict

from sirvfit.analysis.forecast.record import Now, WeekBands
from sirvfit.analysis.hub.submission import Submitted
from sirvfit.records import Interval


class Peak(TypedDict):
    """The season's highest week as it will be reported: its likeliest date, the central 90%, and its count."""

    date: str
    chance: float
    earliest: str
    latest: str
    chance_passed: float
    height: Interval


class PlaceSignal(TypedDict):
    """One place's weeks ahead."""

    last_week: float | None
    new: list[WeekBands]
    peak: NotRequired[Peak]


class PlaceForecast(TypedDict):
    """The total has no ``now``."""

    now: Now | None
    signals: dict[str, PlaceSignal]


class PooledCheck(TypedDict):
    """Whether the variational updates settled, and the most rounds that a signal took."""

    method: str
    converged: bool
    rounds: int


class PooledResults(TypedDict):
    """What ``sirvfit forecast --pool --json`` prints. ``parameters`` are by signal."""

    kind: str
    as_of: str
    start: str
    weeks: int
    signals: list[str]
    season: list[str] | None
    places: dict[str, PlaceForecast]
    total_name: str
    total: PlaceForecast | None
    parameters: dict[str, dict[str, Interval]]
    failures: dict[str, str]
    diagnostics: PooledCheck
    seed: int
    notes: list[str]
    place_notes: dict[str, list[str]]
    warnings: list[str]
    versions: dict[str, str]
    spec: dict[str, Any]
    submission: NotRequired[Submitted]
