"""Running tasks in worker processes on this machine."""

import gc
import os
import signal
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Generator, Hashable, Mapping, Sequence, Sized
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

import loky

from sirvfit.parallel.outcomes import Result, Task, WorkerDiedError, outcome_of

ATTEMPTS = 3  # a task is given up when this many workers have died running it
_ENVIRONMENT = {
    "SIRVFIT_THREADS": "1",
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    "VECLIB_MAXIMUM_THREADS": "1",
    # loky takes growth of 300 MB for a leak and replaces the worker, but here it is compiled programs.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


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


def run_in_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], kinds: Sequence[Hashable], count: int
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield ``(index, outcome)`` as `run_tasks` does, from ``count`` workers."""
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
