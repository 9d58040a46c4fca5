"""What can come of a task."""

from collections.abc import Callable
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class WorkerDiedError(RuntimeError):
    """Every worker that ran a task died."""

    def __str__(self) -> str:
        return "every worker that tried it died, most likely for lack of memory; try fewer workers"


def outcome_of(function: Callable[[Task], Result], task: Task) -> Result | Exception:
    """The result of one task, or the exception that it raised."""
    try:
        return function(task)
    except Exception as error:
        return error
