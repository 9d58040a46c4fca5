"""All places at one origin of a backtest, as one pooled forecast."""

from collections import defaultdict
from dataclasses import dataclass
from typing import cast

from sirvfit.analysis.backtest.tasks import Outcome, Task
from sirvfit.analysis.forecast.pooled.counts import joint_counts
from sirvfit.analysis.forecast.predictive_draws import quantiles
from sirvfit.analysis.forecast.record import MethodCheck
from sirvfit.errors import InputError
from sirvfit.model.pooled.places import PlaceSet, gather


@dataclass(frozen=True)
class PooledTask:
    """``tasks`` are the places' own, by their position among all the backtest's."""

    tasks: dict[int, Task]
    seasonal: bool | None

    def problem(self) -> PlaceSet:
        first = next(iter(self.tasks.values()))
        return gather([x.series for x in self.tasks.values()], first.spec, first.origin, self.seasonal)


def by_origin(tasks: list[Task], seasonal: bool | None) -> list[PooledTask]:
    """Group the places' tasks."""
    groups: dict[object, dict[int, Task]] = defaultdict(dict)
    for index, task in enumerate(tasks):
        groups[task.origin][index] = task
    return [PooledTask(group, seasonal) for group in groups.values()]


def run_pooled(group: PooledTask) -> tuple[dict[int, Outcome | InputError], list[str]]:
    """What a worker does: each place's outcome, and the notes on the pool."""
    first, pool = next(iter(group.tasks.values())), group.problem()
    joint, outcomes = joint_counts(pool, first.weeks, first.seed), dict[int, Outcome | InputError]()
    for index, task in group.tasks.items():
        place = task.series.place
        found = {s: quantiles(x[place], task.levels) for s, x in joint.counts.items() if place in x}
        check = cast(MethodCheck, joint.diagnostics)
        outcomes[index] = (
            Outcome(found, check) if found else InputError(joint.failures[pool.panel.earliest][place])
        )
    return outcomes, pool.notes
