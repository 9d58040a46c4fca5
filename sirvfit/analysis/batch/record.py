"""What a batch holds, as records."""

from typing import Any, TypedDict

STATUSES = ("converged", "unconverged", "failed")
# A row of results.csv. Its estimates, and so its keys, depend on the model; docs/many-places.md lists them.
Row = dict[str, Any]


class BatchResults(TypedDict):
    """What ``sirvfit batch --json`` prints. ``counts`` has the `STATUSES`, ``pending`` and ``reused``."""

    counts: dict[str, int]
    results: list[Row]
    settings: dict[str, Any]
    notes: list[str]
