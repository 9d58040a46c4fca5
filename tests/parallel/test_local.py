import os
import subprocess
import sys
import time

import psutil
import pytest

from sirvfit import InputError
from sirvfit.parallel.outcomes import WorkerDiedError
from sirvfit.parallel.tasks import run_tasks

PROCESSES = 2


def test_one_worker_is_this_process_and_an_exception_is_an_outcome():
    outcomes = dict(run_tasks(lambda x: (os.getpid(), 6 // x), [2, 0, 3], workers=1))
    assert (outcomes[0], outcomes[2]) == ((os.getpid(), 3), (os.getpid(), 2))
    assert isinstance(outcomes[1], ZeroDivisionError)


def test_workers_are_fresh_single_threaded_processes_that_last_for_the_run():
    def describe(_):
        # Growth of this size is what compiled programs cause; it must not get a worker replaced.
        kept = sys.__dict__.setdefault("kept", [])
        kept.append(b"x" * 350_000_000 if len(kept) == 1 else b"")
        time.sleep(0.4)
        threads = os.environ["SIRVFIT_THREADS"], os.environ["OPENBLAS_NUM_THREADS"]
        return os.getpid(), threads, "_pytest" in sys.modules

    pids, threads, forked = zip(
        *dict(run_tasks(describe, range(10), workers=PROCESSES)).values(), strict=True
    )
    assert len(set(pids) - {os.getpid()}) == PROCESSES
    assert set(threads) == {("1", "1")}
    assert not any(forked)
    assert not any(map(psutil.pid_exists, pids))


def test_a_worker_keeps_to_its_kind_of_task_and_then_helps_with_another(tmp_path):
    def work(task):
        kind, number = task
        (tmp_path / f"{kind}{number}").touch()
        # The first "a" waits until the other worker has run out of "b" and taken the last "a".
        deadline = time.monotonic() + 60
        while task == ("a", 0) and not (tmp_path / "a2").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        done = sys.__dict__.setdefault("done", [])
        done.append(f"{kind}{number}")
        return list(done)

    tasks = [("a", 0), ("a", 1), ("b", 0), ("a", 2), ("b", 1)]
    outcomes = dict(run_tasks(work, tasks, workers=PROCESSES, kinds=[kind for kind, _ in tasks]))
    assert (outcomes[0], outcomes[3]) == (["a0"], ["b0", "b1", "a1", "a2"])


def test_a_dying_worker_costs_only_the_task_that_always_kills_it(tmp_path):
    def work(x):
        if x == 1 or (x == 3 and not (tmp_path / "died").exists()):
            (tmp_path / ("died" if x == 3 else "other")).touch()
            os._exit(1)
        return x * x

    outcomes = list(run_tasks(work, range(6), workers=PROCESSES))
    assert sorted(index for index, _ in outcomes) == list(range(6))
    outcomes = dict(outcomes)
    assert isinstance(outcomes.pop(1), WorkerDiedError)
    assert outcomes == {0: 0, 2: 4, 3: 9, 4: 16, 5: 25}


def test_a_script_needs_no_main_guard_and_killing_it_ends_its_busy_workers(tmp_path, alive, wait_until):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from sirvfit.parallel.tasks import run_tasks\n"
        "def work(x):\n"
        "    os.write(1, b'%d\\n' % os.getpid())\n"
        "    time.sleep(600)\n"
        "list(run_tasks(work, range(4), workers=2))\n"
    )
    with subprocess.Popen(
        [sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        try:
            pids = {int(parent.stdout.readline()) for _ in range(PROCESSES)}
            children = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
    assert len(pids & {child.pid for child in children}) == PROCESSES
    wait_until(lambda: not any(map(alive, children)))


def test_closing_the_outcomes_stops_the_work():
    outcomes = run_tasks(lambda x: time.sleep(x) or os.getpid(), [0, 600, 600], workers=PROCESSES)
    _, pid = next(outcomes)
    outcomes.close()
    assert not psutil.pid_exists(pid)


@pytest.mark.parametrize(
    "options",
    [{"workers": 0}, {"workers": 1.5}, {"scheduler": ""}, {"workers": 2, "scheduler": "127.0.0.1:1"}],
)
def test_a_senseless_choice_of_workers_is_refused_at_the_call(options):
    with pytest.raises(InputError, match=r"workers|scheduler"):
        run_tasks(abs, [1], **options)
