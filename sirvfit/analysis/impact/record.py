"""What an estimate of impact holds, as records."""

from typing import Any, TypedDict

from sirvfit.records import Interval, Noted


class Influence(TypedDict):
    """An effect's median where one assumption is at the lower and the upper end of its 95% range."""

    assumption: str
    meaning: str
    at_lower: float
    at_upper: float


class ImpactResults(Noted):
    """What ``sirvfit impact --json`` prints for one place.

    ``by_age`` and ``by_month`` have the same keys as ``effects`` for each group and month. ``influences`` has,
    for the total and the direct effect on the first signal, each uncertain assumption, strongest first.
    """

    place: str
    model: str
    start: str
    end: str
    population: float
    signals: list[str]
    vaccine: dict[str, Any]
    scenario: str
    averted_by: str
    effects: dict[str, Interval]
    by_age: dict[str, dict[str, Interval]]
    by_month: dict[str, dict[str, Interval]]
    influences: dict[str, list[Influence]]
    assumptions: list[str]
    converged: bool
    seed: int
    spec: dict[str, Any]
    key: str


class ImpactsResults(Noted):
    """What it prints for many places: a row for each, and how many of them an earlier run had saved."""

    results: list[dict[str, Any]]
    reused: int
