"""Running tasks on a Dask cluster. Tasks and results travel over its connections; no disk is shared."""

import asyncio
import os
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any

from sirvfit._version import __version__
from sirvfit.errors import InputError
from sirvfit.parallel.outcomes import Result, Task, WorkerDiedError, outcome_of

PATIENCE = 30.0  # seconds to wait for the scheduler, or for a worker while it has none
_ONE_AT_A_TIME = threading.Lock()


def _patience() -> float:
    text = os.environ.get("SIRVFIT_CLUSTER_WAIT") or str(PATIENCE)
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise InputError(f"SIRVFIT_CLUSTER_WAIT must be a positive number of seconds, not {text!r}")
    return float(text)


def _run_on_worker(function: bytes, task: bytes, version: str) -> Any:
    from distributed import get_worker
    from threadpoolctl import threadpool_limits

    worker = get_worker()
    if version != __version__:
        return InputError(f"the worker {worker.address} has sirvfit {__version__}, not {version}")
    # PyTensor is not thread-safe, so a worker's threads go to the chains of one fit at a time.
    with _ONE_AT_A_TIME:
        os.environ.setdefault("SIRVFIT_THREADS", str(worker.state.nthreads))
        call, argument = pickle.loads(function), pickle.loads(task)
        with threadpool_limits(1):
            return outcome_of(call, argument)


def _connect(address: str, patience: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, which is the "cluster" extra: pip install "dask[distributed]"'
        ) from None

    async def greet() -> None:
        client = Client(address, timeout=patience, set_as_default=False, asynchronous=True)
        try:
            await asyncio.wait_for(client, patience)
        finally:
            await client.close()

    try:
        # Dask's own timeout does not cover a port that accepts and then says nothing. The greeting has a
        # thread to itself because a notebook's is already running an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, greet()).result()
        return Client(address, timeout=patience, set_as_default=False)
    except Exception as error:  # what answers at a wrong port can fail in any way
        raise InputError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}); start one with "
            "`dask scheduler`, or leave out --scheduler to use this machine"
        ) from error


def _next_finished(client: Any, finished: SimpleQueue, address: str, patience: float) -> Any:
    """Wait as long as the cluster has running workers; Dask itself would wait for ever without any."""
    staffed = time.monotonic()
    while True:
        try:
            return finished.get(timeout=min(1.0, patience))
        except Empty:
            if client.status != "running":
                raise ConnectionError from None
            workers = client.sync(client.scheduler.identity, n_workers=-1, callback_timeout=patience)[
                "workers"
            ]
            states = [worker["status"] for worker in workers.values()]
            if "running" in states:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > patience:
                if "paused" in states:
                    raise InputError(
                        f"the workers of the Dask scheduler at {address} have been paused for {patience:g} s for lack "
                        "of memory; each needs about 2 GB, so restart them with a higher `--memory-limit`"
                    ) from None
                raise InputError(
                    f"the Dask scheduler at {address} has had no workers for {patience:g} s; start some with "
                    f"`dask worker {address}`, or set SIRVFIT_CLUSTER_WAIT to wait longer"
                ) from None


def run_on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield ``(index, outcome)`` as `run_tasks` does."""
    patience = _patience()
    with _connect(address, patience) as client:
        import cloudpickle
        from distributed import KilledWorker

        # As bytes, so that the scheduler need not import JAX and PyMC to look at a task.
        packed = cloudpickle.dumps(function)
        finished: SimpleQueue = SimpleQueue()
        running: dict[Any, int] = {}

        def submit(index: int) -> None:
            task, key = cloudpickle.dumps(tasks[index]), f"sirvfit-{uuid.uuid4().hex}"
            future = client.submit(_run_on_worker, packed, task, __version__, key=key, priority=-index)
            running[future] = index
            future.add_done_callback(finished.put)

        # Dask blames a death on every task that the worker held, so those it gives up get a turn alone.
        suspects: list[int] = []
        alone = False
        try:
            for index in range(len(tasks)):
                submit(index)
            while running or suspects:
                if not running:
                    alone = True
                    submit(suspects.pop())
                future = _next_finished(client, finished, address, patience)
                try:
                    outcome = future.result(timeout=patience)
                except KilledWorker:
                    outcome = WorkerDiedError()
                except TimeoutError:  # its worker died holding the result, and it is being computed again
                    future.add_done_callback(finished.put)
                    continue
                except (OSError, CancelledError):
                    raise
                except Exception as error:
                    outcome = error
                index = running.pop(future)
                future.release()
                if isinstance(outcome, WorkerDiedError) and not alone:
                    suspects.append(index)
                else:
                    yield index, outcome
        except (OSError, CancelledError) as error:
            raise InputError(f"lost the connection to the Dask scheduler at {address}") from error
