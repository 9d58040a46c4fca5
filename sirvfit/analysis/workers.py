"""Running independent tasks in this process, on this machine's cores, or on a Dask cluster."""

import gc
import os
import signal
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Generator, Hashable, Iterable, Mapping, Sequence, Sized
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from numbers import Integral
from typing import Any, TypeVar

import loky

from sirvfit.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

ATTEMPTS = 3  # a task is given up when this many workers have died running it
_ENVIRONMENT = {
    "SIRVFIT_THREADS": "1",
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    "VECLIB_MAXIMUM_THREADS": "1",
    # loky takes growth of 300 MB for a leak and replaces the worker, but here it is compiled programs.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


class WorkerDiedError(RuntimeError):
    """Every worker that ran a task died."""

    def __str__(self) -> str:
        return "every worker that tried it died, most likely for lack of memory; try fewer workers"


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
        from sirvfit.analysis.cluster import run_on_cluster

        return run_on_cluster(function, tasks, scheduler)
    count = min(workers or loky.cpu_count(), len(tasks))
    if count <= 1:
        return ((index, outcome_of(function, task)) for index, task in enumerate(tasks))
    return _run_in_processes(function, tasks, kinds or [None] * len(tasks), count)


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that makes no sense."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}")
    if not isinstance(scheduler, str | None) or scheduler == "":
        raise InputError(f"--scheduler takes an address such as tcp://127.0.0.1:8786, not {scheduler!r}")


def outcome_of(function: Callable[[Task], Result], task: Task) -> Result | Exception:
    """The result of one task, or the exception that it raised."""
    try:
        return function(task)
    except Exception as error:
        return error


def _prepare_worker(lifeline: Any) -> None:
    # Ctrl-C reaches the whole process group, and it is the parent that decides what stops.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # tracing a model makes objects by the million, and few cycles

    def leave_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # nothing is ever sent: this returns when the parent's end closes
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _next_kind(waiting: Mapping[Hashable, Sized], own: set[Hashable], begun: set[Hashable]) -> Hashable:
    """A kind that this worker has compiled, or else one that none has, or else the one most behind."""
    return max(
        waiting, key=lambda kind: (kind in own, kind not in begun, kind in begun and len(waiting[kind]))
    )


def _run_in_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], kinds: Sequence[Hashable], count: int
) -> Generator[tuple[int, Result | Exception], None, None]:
    lifeline, held = Pipe(duplex=False)

    # A death breaks a whole pool without saying which task caused it. With a pool for each worker, the
    # task is known and the other workers keep what they have compiled.
    def new_pool() -> loky.ProcessPoolExecutor:
        return loky.ProcessPoolExecutor(
            1, initializer=_prepare_worker, initargs=(lifeline,), env=_ENVIRONMENT
        )

    pools = [new_pool() for _ in range(count)]
    idle = list(range(count))
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for index, kind in enumerate(kinds):
        waiting[kind].append(index)
    running: dict[Future, tuple[int, int]] = {}
    deaths: Counter[int] = Counter()
    compiled: list[set[Hashable]] = [set() for _ in pools]

    def fill() -> None:
        while waiting and idle:
            slot = idle.pop()
            kind = _next_kind(waiting, compiled[slot], set().union(*compiled))
            compiled[slot].add(kind)
            index = waiting[kind].popleft()
            if not waiting[kind]:
                del waiting[kind]
            try:
                future = pools[slot].submit(outcome_of, function, tasks[index])
            except loky.BrokenProcessPool:  # its worker has died
                pools[slot] = new_pool()
                future = pools[slot].submit(outcome_of, function, tasks[index])
            running[future] = index, slot

    try:
        fill()
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            index, slot = running.pop(future)
            idle.append(slot)
            outcome: Any = future.exception() or future.result()
            died = isinstance(outcome, loky.process_executor.TerminatedWorkerError)
            deaths[index] += died
            again = died and deaths[index] < ATTEMPTS
            if again:
                waiting[kinds[index]].appendleft(index)
            fill()  # before yielding, so that no worker waits for the caller
            if not again:
                yield index, WorkerDiedError() if died else outcome
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
        lifeline.close()
        held.close()
