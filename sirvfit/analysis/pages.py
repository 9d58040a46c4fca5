"""One self-contained HTML page for a fit, a comparison, a forecast or a batch."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sirvfit.analysis.batch.folder import INDEX
from sirvfit.analysis.batch.result import Batch, load_batch
from sirvfit.analysis.compare.result import Comparison
from sirvfit.analysis.fit.result import Fit, load
from sirvfit.analysis.forecast.pooled.result import PooledForecast, load_pooled
from sirvfit.analysis.forecast.result import Forecast, load_single
from sirvfit.errors import InputError
from sirvfit.report.html import Page

Reportable = Fit | Comparison | Forecast | PooledForecast | Batch
Source = Reportable | str | os.PathLike[str]
# The file by which each kind of folder is known, and what opens that folder.
_FOLDERS: dict[str, Any] = {
    "comparison.json": Comparison.load,
    "forecast.json": load_single,
    "pooled.json": load_pooled,
    INDEX: load_batch,
    "fit.nc": load,
}


def _open(path: Path) -> Reportable:
    if path.is_file():
        return _FOLDERS[path.name](path.parent) if path.name in _FOLDERS else load(path)
    if not path.is_dir():
        raise InputError(f"no such file or folder: {path}")
    found = [name for name in _FOLDERS if (path / name).is_file()]
    if not found:
        raise InputError(
            f"{path} holds none of {', '.join(_FOLDERS)}; give the folder that fit, compare, forecast "
            "or batch wrote, or a saved fit"
        )
    if len(found) > 1:
        raise InputError(
            f"{path} holds several results; name one of {', '.join(str(path / x) for x in found)}"
        )
    return _FOLDERS[found[0]](path)


def _page(result: Any, progress: bool) -> tuple[Page, str]:
    """That of a result or its path, and the name of the saved fit that it speaks of."""
    file = "fit.nc"
    if isinstance(result, str | os.PathLike):
        source = Path(result).expanduser()
        result, file = _open(source), source.name if source.is_file() else file
    if not isinstance(result, Reportable):
        raise InputError(
            f"a report is made from a fit, a comparison, a forecast or a batch, not a {type(result).__name__}"
        )
    return result._page(progress), file


def write_report(
    result: Source | Sequence[Source], out: str | os.PathLike[str] = ".", *, progress: bool = True
) -> Path:
    """Write one HTML page that needs no other file and no network.

    Parameters
    ----------
    result : Fit, Comparison, Forecast, PooledForecast, Batch or path
        A path is a saved fit, or the folder that ``fit``, ``compare``, ``forecast`` or ``batch`` wrote.
        A list of them gives one page with a section for each.
    out : path
        The folder for ``report.html``, or a file name that ends in ``.html``.
    progress : bool
        Whether to show a bar when standard error is a terminal.

    Returns
    -------
    pathlib.Path
        The page.
    """
    pages = [
        _page(x, progress) for x in (result if isinstance(result, list | tuple) and result else [result])
    ]
    (page, file), target = pages[0], Path(out).expanduser()
    if len(pages) > 1:
        page = Page("several.html", {"sections": [one.section(name) for one, name in pages]})
    if target.suffix.lower() not in (".html", ".htm") or target.is_dir():
        target /= "report.html"
    try:
        page.write(target, file)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error
    return target
