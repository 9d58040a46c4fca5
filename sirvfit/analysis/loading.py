"""`load`, which opens whatever a command or a result's ``save`` wrote."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sirvfit.analysis.backtest.result import Backtest
from sirvfit.analysis.batch.result import load_batch
from sirvfit.analysis.compare.result import Comparison
from sirvfit.analysis.fit.result import Fit, load_fit
from sirvfit.analysis.forecast.many.result import Forecasts, PooledForecast
from sirvfit.analysis.forecast.result import Forecast
from sirvfit.analysis.impact.many import Impacts
from sirvfit.analysis.impact.result import Impact
from sirvfit.analysis.invert.result import Inversion
from sirvfit.analysis.nowcast.result import Nowcast
from sirvfit.analysis.results.folder import SavedRun, holds
from sirvfit.analysis.scenario.result import Scenario
from sirvfit.analysis.simulate.result import Simulation
from sirvfit.analysis.waves.result import Waves
from sirvfit.errors import InputError

# A folder is known by one of these. The other kinds may be saved beside one, as a scenario is beside its fit.
MAIN_KINDS = ("fit", "comparison", "forecast", "forecasts", "pooled", "batch", "impacts")
_OPENERS: dict[str, Callable[[SavedRun], Any]] = {
    "fit": lambda run: load_fit(run.folder),
    "impact": Impact._open,
    "impacts": Impacts._open,
    "comparison": Comparison._open,
    "forecast": Forecast._open,
    "forecasts": Forecasts._open,
    "pooled": PooledForecast._open,
    "batch": lambda run: load_batch(run.folder),
    "nowcast": Nowcast._open,
    "backtest": Backtest._open,
    "scenario": lambda run: Scenario._open(run, load_fit),
    "waves": Waves._open,
    "inversion": Inversion._open,
    "simulation": Simulation._open,
}


def _file_of(folder: Path, kind: str) -> Path:
    return folder / ("fit.nc" if kind == "fit" else f"{kind}.json")


def kinds_in(folder: Path) -> list[str]:
    """Return the kinds of result in a folder, or refuse a folder that holds none."""
    if not folder.is_dir():
        raise InputError(f"there is no saved fit or other result at {folder}: no such file or folder")
    found = [x for x in _OPENERS if (_file_of(folder, x).is_file() if x == "fit" else holds(folder, x))]
    if not found:
        names = ", ".join(_file_of(folder, kind).name for kind in _OPENERS)
        raise InputError(f"there is no saved fit or other result in {folder}: it holds none of {names}")
    return found


def several(folder: Path, kinds: list[str]) -> InputError:
    """Return the error for a folder in which the user must choose a result."""
    files = ", ".join(str(_file_of(folder, kind)) for kind in kinds)
    return InputError(f"{folder} holds several results; name one of {files}")


def open_kind(folder: Path, kind: str) -> Any:
    """Open the result of one kind in a folder."""
    run = SavedRun(folder, kind)
    try:
        return _OPENERS[kind](run)
    except (KeyError, TypeError) as error:  # without a manifest, nothing else notices damage
        raise run.refusal(f"its files are damaged ({error!r})") from None


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved result of any kind.

    Parameters
    ----------
    path : path
        A file from `Fit.save`, or a folder from another result's ``save`` or from a command's ``--out``. If the
        folder holds several results, its fit is opened; name a result's JSON file to open that one.

    Returns
    -------
    Fit, Comparison, Forecast, Forecasts, PooledForecast, Nowcast, Backtest, Batch, Impact, Impacts, Scenario, Waves,
    Inversion or Simulation

    Raises
    ------
    InputError
        If a file is missing, damaged, from another run, or from a newer release.

    Examples
    --------
    >>> import sirvfit
    >>> sirvfit.simulate(days=30).save("simulated")
    >>> sirvfit.load("simulated").series.n_days
    30
    """
    source = Path(path).expanduser()
    if source.is_file():
        is_record = source.suffix == ".json" and source.stem in _OPENERS
        return open_kind(source.parent, source.stem) if is_record else load_fit(source)
    kinds = kinds_in(source)
    if len(kinds) > 1 and kinds[0] != "fit" and kinds != ["impact", "scenario"]:
        raise several(source, kinds)
    return open_kind(source, kinds[0])


def load_fit_or_impact(path: str | os.PathLike[str]) -> Fit | Impact:
    """Open what a scenario can run on. An impact is known by its folder, its JSON file or its own fit."""
    source = Path(path).expanduser()
    if source.name in ("impact.json", "impact_fit.nc") and holds(source.parent, "impact"):
        return open_kind(source.parent, "impact")
    if source.is_dir() and holds(source, "impact"):
        if _file_of(source, "fit").is_file():
            raise several(source, ["fit", "impact"])
        return open_kind(source, "impact")
    if source.is_dir() and holds(source, "impacts"):
        raise InputError(f"{source} holds many places; name one of the folders in {source / 'places'}")
    return load_fit(path)


def load_forecast(path: str | os.PathLike[str]) -> Any:
    """Open a saved forecast, as `load` does, and refuse any other result.

    Parameters
    ----------
    path : path
        The folder of ``save`` or of ``sirvfit forecast --out``, or the JSON file in it.

    Returns
    -------
    Forecast, Forecasts or PooledForecast

    Raises
    ------
    InputError
        If a file is missing, damaged, or from another run.
    """
    source, kinds = Path(path).expanduser(), ("forecast", "forecasts", "pooled")
    if source.is_file():
        return open_kind(source.parent, source.stem if source.stem in kinds else kinds[0])
    return open_kind(source, next((kind for kind in kinds if holds(source, kind)), kinds[0]))
