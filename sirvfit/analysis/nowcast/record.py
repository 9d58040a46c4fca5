"""What a nowcast holds, as records."""

from typing import Any, TypedDict

from sirvfit.analysis.forecast.record import MethodCheck, Now, WeekBands


class FinalWeek(WeekBands):
    """The bands of a week's final count, with what has been ``reported`` so far."""

    reported: float | None


class NowcastResults(TypedDict):
    """What ``sirvfit nowcast --json`` prints."""

    kind: str
    place: str
    as_of: str
    published: str | None
    start: str
    now: Now | None
    signals: dict[str, list[FinalWeek]]
    diagnostics: MethodCheck
    seed: int
    notes: list[str]
    warnings: list[str]
    versions: dict[str, str]
    spec: dict[str, Any]
