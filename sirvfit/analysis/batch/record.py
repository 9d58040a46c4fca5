"""What a batch holds, as records."""

from typing import Any, NotRequired, TypedDict

from sirvfit.records import Noted, Span

STATUSES = ("converged", "unconverged", "failed")
# A row of results.csv. Its estimates, and so its keys, depend on the model; docs/many-places.md lists them.
Row = dict[str, Any]


class Distribution(TypedDict):
    """A parameter across places: normal on the ``scale``, log or logit, with this ``mean`` and ``sd``.

    In the parameter's own unit, ``typical`` is that mean, and ``new_place`` the value in one more place.
    """

    scale: str
    typical: Span
    new_place: Span
    mean: Span
    sd: Span


class Group(Distribution):
    """The distribution of a ``parameter``, through which the quantity ``name`` is pooled."""

    name: str
    parameter: str
    meaning: str


class HierarchyRecord(TypedDict):
    """What pooling learnt from the ``places`` fits that converged."""

    places: int
    group: list[Group]
    min_effective_draws: int
    warnings: list[str]


class BatchResults(Noted):
    """What ``sirvfit batch --json`` prints. ``counts`` has the `STATUSES`, ``pending`` and ``reused``."""

    counts: dict[str, int]
    results: list[Row]
    settings: dict[str, Any]
    pool: NotRequired[HierarchyRecord]
