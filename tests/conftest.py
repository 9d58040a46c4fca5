import gc
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked as slow")


def pytest_configure(config):
    gc.set_threshold(50_000)  # tracing a model makes objects by the million, and few cycles
    config.addinivalue_line("markers", "slow: compiles programs that no other test needs; runs with --slow")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="needs --slow"))
        # Tests that share fits and compiled programs stay in one process.
        constant_rates = (
            item.path.parent.name in ("model", "inference", "cli") and "drift" not in item.path.name
        )
        shares = "typical_fit" in item.fixturenames or (
            constant_rates and item.path.name != "test_variants.py"
        )
        item.add_marker(pytest.mark.xdist_group("fits" if shares else item.path.name))


@pytest.fixture(scope="session", autouse=True)
def no_progress_lines():
    """What a command writes to standard error must not depend on how long it takes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sirvfit.progress.QUIET_SECONDS", 1e6)
        yield


@pytest.fixture
def sampled(monkeypatch):
    """The solver of each posterior that a fit samples from now on."""
    from sirvfit.analysis.fit import contents

    solvers, infer = [], contents.infer

    def noted(problem, *arguments, **options):
        solvers.append(problem.structure.solver)
        return infer(problem, *arguments, **options)

    monkeypatch.setattr(contents, "infer", noted)
    return solvers


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of real public data, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data in ../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def many_places():
    """A table of simulated deaths in six places, of which the last has none."""
    import numpy as np
    import pandas as pd

    rng, day = np.random.default_rng(7), np.arange(100)
    names = ["North", "north/../Bay", "=Côte <b>$x^$</b>", "東島", "CON", "Quiet"]
    tables = []
    for i, name in enumerate(names):
        x = (day - 30 - 2 * i) / 15
        mean = (60 + 20 * i) * np.exp(1.2 * (1 - x - np.exp(-x))) * (name != "Quiet")
        deaths = rng.negative_binomial(60, 60 / (60 + mean))
        dates = pd.date_range("2021-01-01", periods=len(day))
        tables.append(pd.DataFrame({"country": name, "date": dates, "deaths": deaths, "population": 5e7}))
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="session")
def saved_batch(many_places, tmp_path_factory):
    """Their batch, fitted in this process. Tests copy its folder before they change it."""
    import sirvfit

    return sirvfit.batch(many_places, out=tmp_path_factory.mktemp("batch"), seed=3, workers=1)


@pytest.fixture(scope="session")
def typical_fit():
    """``typical_fit(model)``: its fit, made once, to that model's wave from SciPy's solver."""
    from functools import cache

    from scipy_waves import TYPICAL

    import sirvfit

    return cache(lambda model: sirvfit.fit(TYPICAL[model].series(seed=1), model, seed=1))


@pytest.fixture(scope="session")
def assert_recovers():
    """Assert that a fit converged, and has each true value within 3.5 of its posterior's sd.

    ``within`` bounds the posterior's relative sd, so that a wide posterior cannot pass.
    """

    def check(fit, within=0.25, **truths):
        assert fit.converged, fit.diagnostics
        for name, truth in truths.items():
            row = fit.summary().loc[name]
            assert abs(row["mean"] - truth) < 3.5 * row["sd"], (name, truth, row)
            assert row["sd"] < (40 * within if name in ("t0", "t_v") else within * abs(truth)), (name, row)

    return check


def _wait_until(condition, seconds=180):
    """The limit only keeps a broken test from hanging; nothing is asserted about speed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


@pytest.fixture(scope="session")
def wait_until():
    return _wait_until


@pytest.fixture(scope="session")
def alive():
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return alive


class Cluster:
    """A real ``dask scheduler`` and its ``dask worker`` processes, with every port on loopback."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)

        def address():
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        self.address = _wait_until(address)

    def _start(self, *arguments):
        # Each process has a folder of its own, so that no relative path can be shared by accident.
        home = self.folder / f"{arguments[0]}{len(self.workers)}"
        home.mkdir()
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (home / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *loopback]
            env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)}
            return psutil.Popen(command, cwd=home, env=env, stdout=log, stderr=subprocess.STDOUT)

    def add_workers(self, count, *options):
        from distributed import Client

        for _ in range(count):
            self.workers.append(self._start("worker", self.address, "--memory-limit", "0", *options))
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), timeout=180)

    def close(self):
        for process in (*self.workers, self.scheduler):
            with suppress(psutil.NoSuchProcess):
                for member in (process, *process.children(recursive=True)):
                    member.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler with no workers yet."""
    pytest.importorskip("distributed")
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()
