"""The package as a whole: its names, its types and its docstrings' examples."""

import doctest
import importlib
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import sirvfit

ROOT = Path(__file__).parents[1]
SOURCES = {
    path.relative_to(ROOT): path.read_text(encoding="utf-8")
    for path in sorted((ROOT / "sirvfit").rglob("*"))
    if path.suffix in (".py", ".html")
}
SAMPLES = re.compile(r">>> .*\b(fit|fit_waves|compare|forecast|backtest|batch)\(")
RESULTS = {
    "backtest": "Backtest",
    "batch": "Batch",
    "compare": "Comparison",
    "fit": "Fit",
    "fit_waves": "Waves",
    "forecast": "Forecast",
    "invert": "Inversion",
    "simulate": "Simulation",
    "read": "Series",
}
USER_CODE = """\
import sirvfit

series = sirvfit.read("deaths.csv", country="Italy")
fit: sirvfit.Fit = sirvfit.fit(series, "sirv", solver="exact", signal=["deaths"], ifr=0.01, seed=1)
median: float = fit.to_dict()["parameters"]["k"]["median"]
sirvfit.fit(series, nonsense=1)  # refused
sirvfit.forecast(series, ifr="high")  # refused
fit.to_dict()["nonsense"]  # refused
sirvfit.nonsense  # refused
"""


def test_every_result_is_exported_beside_its_function():
    assert {"Scenario", "read_all", "find_waves", *RESULTS, *RESULTS.values()} <= set(sirvfit.__all__)
    for function, result in RESULTS.items():
        returned = getattr(sirvfit, function).__annotations__["return"]
        assert next(iter(typing.get_args(returned)), returned) in (getattr(sirvfit, result), result)


def test_every_exported_name_is_there_with_a_docstring():
    assert [name for name in sirvfit.__all__ if not getattr(sirvfit, name).__doc__] == []
    assert dir(sirvfit) == sorted(sirvfit.__all__)
    assert not hasattr(sirvfit, "nonsense")


@pytest.mark.slow
def test_mypy_accepts_a_right_call_and_refuses_a_wrong_one(tmp_path):
    pytest.importorskip("mypy", reason="mypy is part of the dev extra, which is not installed")
    (tmp_path / "user.py").write_text(USER_CODE)
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    refused = {int(line) for line in re.findall(r"user\.py:(\d+): error", done.stdout)}
    expected = {i for i, line in enumerate(USER_CODE.splitlines(), 1) if line.endswith("# refused")}
    assert refused == expected, done.stdout + done.stderr
    assert 'Unexpected keyword argument "nonsense" for "fit"' in done.stdout


def test_few_files_know_that_rates_can_drift():
    knowing = [str(path) for path, text in SOURCES.items() if "drifting" in text]
    assert 0 < len(knowing) <= 6, knowing


@pytest.mark.parametrize(
    "module",
    [
        pytest.param(
            ".".join(path.with_suffix("").parts).removesuffix(".__init__"),
            marks=pytest.mark.slow if SAMPLES.search(text) else (),
        )
        for path, text in SOURCES.items()
        if path.suffix == ".py" and ">>> " in text
    ],
)
def test_docstring_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(module), verbose=False)
    assert result.attempted
    assert not result.failed
