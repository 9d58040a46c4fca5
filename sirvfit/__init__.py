"""Bayesian fits and forecasts of epidemic waves.

The names in ``__all__`` are the public interface. Each is imported on first use, so that reading
data needs neither JAX nor PyMC, and the curves of `theory` need no PyMC.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from sirvfit._version import __version__ as __version__

# With this flag XLA compiles a sampler's whole loop as one function, which halves its time. It reads its flags
# once, when JAX first computes. A value that does not start with "--" names a file of flags, and must stay whole.
_FLAGS = os.environ.get("XLA_FLAGS", "").strip()
if "xla_backend_extra_options" not in _FLAGS and (not _FLAGS or _FLAGS.startswith("--")):
    _LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=16777216"
    os.environ["XLA_FLAGS"] = f"{_FLAGS} {_LOOPS}".strip()

__all__ = [
    "Backtest",
    "Batch",
    "Comparison",
    "Fit",
    "Forecast",
    "Forecasts",
    "InputError",
    "Inversion",
    "Nowcast",
    "Paths",
    "PooledForecast",
    "Prior",
    "Scenario",
    "Series",
    "Simulation",
    "Spec",
    "Wave",
    "Waves",
    "backtest",
    "batch",
    "build_model",
    "compare",
    "find_waves",
    "fit",
    "fit_waves",
    "forecast",
    "invert",
    "load",
    "load_batch",
    "load_forecast",
    "nowcast",
    "read",
    "read_all",
    "simulate",
    "theory",
    "write_report",
]
_HOMES = {
    "analysis.backtest.result": ("Backtest",),
    "analysis.backtest.run": ("backtest",),
    "analysis.batch.result": ("Batch", "load_batch"),
    "analysis.batch.run": ("batch",),
    "analysis.compare.result": ("Comparison",),
    "analysis.compare.run": ("compare",),
    "analysis.fit.result": ("Fit",),
    "analysis.fit.run": ("fit",),
    "analysis.forecast.many.result": ("Forecasts", "PooledForecast"),
    "analysis.forecast.paths": ("Paths",),
    "analysis.forecast.result": ("Forecast",),
    "analysis.forecast.run": ("forecast",),
    "analysis.invert.result": ("Inversion",),
    "analysis.invert.run": ("invert",),
    "analysis.loading": ("load", "load_forecast"),
    "analysis.nowcast.result": ("Nowcast",),
    "analysis.nowcast.run": ("nowcast",),
    "analysis.pages": ("write_report",),
    "analysis.scenario.result": ("Scenario",),
    "analysis.simulate.result": ("Simulation",),
    "analysis.simulate.run": ("simulate",),
    "analysis.waves.result": ("Waves",),
    "analysis.waves.run": ("fit_waves",),
    "data": ("Series", "Wave", "find_waves", "read", "read_all"),
    "errors": ("InputError",),
    "model.builder": ("build_model",),
    "model.priors": ("Prior",),
    "model.spec": ("Spec",),
}

if TYPE_CHECKING:
    from sirvfit import theory
    from sirvfit.analysis.backtest.result import Backtest
    from sirvfit.analysis.backtest.run import backtest
    from sirvfit.analysis.batch.result import Batch, load_batch
    from sirvfit.analysis.batch.run import batch
    from sirvfit.analysis.compare.result import Comparison
    from sirvfit.analysis.compare.run import compare
    from sirvfit.analysis.fit.result import Fit
    from sirvfit.analysis.fit.run import fit
    from sirvfit.analysis.forecast.many.result import Forecasts, PooledForecast
    from sirvfit.analysis.forecast.paths import Paths
    from sirvfit.analysis.forecast.result import Forecast
    from sirvfit.analysis.forecast.run import forecast
    from sirvfit.analysis.invert.result import Inversion
    from sirvfit.analysis.invert.run import invert
    from sirvfit.analysis.loading import load, load_forecast
    from sirvfit.analysis.nowcast.result import Nowcast
    from sirvfit.analysis.nowcast.run import nowcast
    from sirvfit.analysis.pages import write_report
    from sirvfit.analysis.scenario.result import Scenario
    from sirvfit.analysis.simulate.result import Simulation
    from sirvfit.analysis.simulate.run import simulate
    from sirvfit.analysis.waves.result import Waves
    from sirvfit.analysis.waves.run import fit_waves
    from sirvfit.data import Series, Wave, find_waves, read, read_all
    from sirvfit.errors import InputError
    from sirvfit.model.builder import build_model
    from sirvfit.model.priors import Prior
    from sirvfit.model.spec import Spec
else:

    def __getattr__(name: str) -> object:
        if name == "theory":
            return import_module("sirvfit.theory")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"sirvfit.{home}"), name)
        raise AttributeError(f"module 'sirvfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
