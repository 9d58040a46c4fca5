import os
import socket
import sys
import time

import psutil
import pytest

from sirvfit import InputError
from sirvfit.parallel.outcomes import WorkerDiedError
from sirvfit.parallel.tasks import run_tasks


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"needs Dask.*pip install"):
        list(run_tasks(abs, [1], scheduler="tcp://127.0.0.1:1"))


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_input_error(monkeypatch, listening):
    pytest.importorskip("distributed")
    monkeypatch.setenv("SIRVFIT_CLUSTER_WAIT", "0.3")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            list(run_tasks(abs, [1], scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}"))


def test_a_cluster_through_its_life_never_hangs_and_loses_only_a_deadly_task(cluster, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("SIRVFIT_CLUSTER_WAIT", "1")
        with pytest.raises(InputError, match=r"no workers.*dask worker"):
            list(run_tasks(abs, [1], scheduler=cluster.address))

    def work(x):
        if x == 0:
            time.sleep(0.2)
            os._exit(1)
        return os.environ["SIRVFIT_THREADS"], 6 // (x - 1)

    # The tasks that wait on the worker's second thread die with the deadly one.
    cluster.add_workers(1, "--nthreads", "2")
    outcomes = dict(run_tasks(work, range(4), scheduler=cluster.address))
    assert isinstance(outcomes.pop(0), WorkerDiedError)
    assert isinstance(outcomes.pop(1), ZeroDivisionError)
    assert outcomes == {2: ("2", 6), 3: ("2", 3)}

    def end_the_scheduler(pid):
        psutil.Process(pid).kill()
        time.sleep(600)

    with pytest.raises(InputError, match="lost the connection"):
        list(run_tasks(end_the_scheduler, [cluster.scheduler.pid], scheduler=cluster.address))


def test_a_worker_that_has_paused_for_lack_of_memory_is_not_waited_for(cluster, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE", "0.001")
    cluster.workers.append(cluster._start("worker", cluster.address, "--memory-limit", "4GB", "--no-nanny"))
    from distributed import Client

    def paused(client):
        return [x["status"] for x in client.scheduler_info()["workers"].values()] == ["paused"]

    with Client(cluster.address, set_as_default=False) as client:
        deadline = time.monotonic() + 120
        while not paused(client) and time.monotonic() < deadline:
            time.sleep(0.1)
    monkeypatch.setenv("SIRVFIT_CLUSTER_WAIT", "1")
    with pytest.raises(InputError, match=r"paused.*memory"):
        list(run_tasks(abs, [1], scheduler=cluster.address))
