"""What a comparison holds, as records."""

from typing import NotRequired, TypedDict

from sirvfit.records import Interval, Noted


class RankingRow(TypedDict):
    """One model's score; ``elpd_diff`` is how far it is behind the best."""

    model: str
    elpd: float
    se: float
    elpd_diff: float
    diff_se: float
    weight: float
    max_pareto_k: float | None
    refits: int
    solver: str | None
    converged: bool


class RolloutTest(TypedDict):
    """A model with the observed roll-out against one rival without it."""

    model: str
    rival: str
    elpd_gain: float
    gain_se: float
    verdict: str
    reason: str


class Blocks(TypedDict):
    """The first day of each scored block, and by model each block's score and Pareto k."""

    start: list[str]
    elpd: dict[str, list[float]]
    pareto_k: dict[str, list[float | None]]


class AgeFindings(TypedDict):
    """What a comparison by age adds: its age groups, and the share by which two doses lower a person's risk.

    The second estimate lets the age pattern drift several times as fast as the models that are ranked do.
    """

    groups: list[str]
    effect: Interval
    effect_with_faster_drift: Interval


class ComparisonResults(Noted):
    """What ``sirvfit compare --json`` prints."""

    place: str
    start: str
    end: str
    signal: str | None
    verdict: str
    reason: str
    ranking: list[RankingRow]
    rollout: list[RolloutTest]
    method: str
    block_days: int
    blocks: Blocks
    seed: int
    warnings: list[str]
    by_age: NotRequired[AgeFindings]
