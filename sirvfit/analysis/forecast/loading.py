"""`load_forecast`: a saved forecast of either kind."""

import os
from pathlib import Path
from typing import Any

from sirvfit.analysis.forecast.pooled.result import INDEX, load_pooled
from sirvfit.analysis.forecast.result import load_single


def load_forecast(path: str | os.PathLike[str]) -> Any:
    """Open a saved forecast.

    Parameters
    ----------
    path : path
        The folder of ``save`` or ``sirvfit forecast --out``, or its forecast.json or pooled.json.

    Returns
    -------
    Forecast or PooledForecast
        Of a folder that holds both, the one that was written last.

    Raises
    ------
    InputError
        If a file is missing or damaged.
    """
    file = Path(path)
    if not file.is_file():
        held = [x for x in (file / "forecast.json", file / INDEX) if x.is_file()]
        file = max(held, key=lambda x: x.stat().st_mtime_ns, default=file / "forecast.json")
    return (load_pooled if file.name == INDEX else load_single)(file.parent)
