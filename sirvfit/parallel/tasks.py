"""`run_tasks`: the choice between this process, local workers and a cluster."""

from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass

import loky

from sirvfit.errors import InputError
from sirvfit.notes import Note
from sirvfit.parallel.cluster import run_on_cluster
from sirvfit.parallel.local import run_in_processes
from sirvfit.parallel.outcomes import Result, Task, outcome_of
from sirvfit.progress import progress_bar
from sirvfit.validation import whole_number


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kinds: Sequence[Hashable] | None = None,
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Call ``function(task)`` for every task, and yield the outcomes as they finish.

    Tasks start in the order given. Workers last for the whole run, so each compiles a program once.
    The task of a worker that dies is run again. Closing the generator stops the work.

    Parameters
    ----------
    function : callable
        It, the tasks and the results must be picklable. Workers need no access to this machine's files.
    tasks : iterable
    workers : int, optional
        Processes on this machine; 1 means this process. The default is one a core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of ``workers``.
    kinds : sequence, optional
        For each task, the program that it needs. A process then keeps to one kind while any is left,
        ahead of the order given.

    Yields
    ------
    index : int
        The task's position in ``tasks``. Each comes exactly once.
    outcome
        The result, the exception that the task raised, or a `WorkerDiedError`.

    Raises
    ------
    InputError
        If Dask is not installed, or the cluster does not answer or has no workers.
    """
    check_workers(workers, scheduler)
    tasks = list(tasks)
    if scheduler is not None:
        return run_on_cluster(function, tasks, scheduler)
    count = min(workers or loky.cpu_count(), len(tasks))
    if count <= 1:
        return ((index, outcome_of(function, task)) for index, task in enumerate(tasks))
    return run_in_processes(function, tasks, kinds or [None] * len(tasks), count)


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that makes no sense."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    if workers is not None:
        whole_number("--workers", workers, 1)
    if not isinstance(scheduler, str | None) or scheduler == "":
        raise InputError(f"--scheduler takes an address such as tcp://127.0.0.1:8786, not {scheduler!r}")


@dataclass(frozen=True)
class Workers:
    """Where tasks run, as `run_tasks` takes it, and whether a bar shows their progress."""

    workers: int | None
    scheduler: str | None
    progress: bool

    def __post_init__(self) -> None:
        check_workers(self.workers, self.scheduler)

    def unused(self, reason: str) -> list[Note]:
        """Return a note on the option that chose workers, if one was given, for a run that needs none."""
        if self.workers is None and self.scheduler is None:
            return []
        return [Note.unused("--workers" if self.workers else "--scheduler", reason)]

    def outcomes(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        kinds: Sequence[Hashable] | None = None,
    ) -> closing[Generator[tuple[int, Result | Exception], None, None]]:
        """Return `run_tasks` as a context, which stops the work when it is left."""
        return closing(
            run_tasks(function, tasks, workers=self.workers, scheduler=self.scheduler, kinds=kinds)
        )

    def map(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> list[Result | Exception]:
        """Return the outcome of each task, in the tasks' order."""
        outcomes = {}
        with (
            progress_bar(label, len(tasks), self.progress) as advance,
            self.outcomes(function, tasks) as finished,
        ):
            for index, outcome in finished:
                outcomes[index] = outcome
                advance()
        return [outcomes[index] for index in range(len(tasks))]
