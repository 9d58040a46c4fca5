"""One self-contained HTML page for any results."""

import os
from collections.abc import Sequence
from pathlib import Path

from sirvfit.analysis.loading import MAIN_KINDS, kinds_in, load, open_kind, several
from sirvfit.analysis.results.base import Result
from sirvfit.errors import InputError
from sirvfit.report.html import Page

Source = Result | str | os.PathLike[str]


def _results(source: object) -> list[tuple[Result, str]]:
    """Return the results that a source stands for, each with the name of the saved fit that its page cites."""
    if isinstance(source, Result):
        return [(source, "fit.nc")]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a report is made from a fit, a forecast or another result, not a {type(source).__name__}"
        )
    path = Path(source).expanduser()
    if path.is_file():
        return [(load(path), path.name)]
    kinds = kinds_in(path)
    if sum(kind in MAIN_KINDS for kind in kinds) > 1:
        raise several(path, kinds)
    return [(open_kind(path, kind), "fit.nc") for kind in kinds]


def write_report(
    result: Source | Sequence[Source], out: str | os.PathLike[str] = ".", *, progress: bool = True
) -> Path:
    """Write one HTML page that needs no other file and no network.

    Parameters
    ----------
    result : result, path, or a list of them
        Any result, or a path that `load` opens. A list gives one page with a section for each.
    out : path
        The folder for ``report.html``, or a file name that ends in ``.html``.
    progress : bool
        Whether to show progress on standard error: a bar on a terminal, and elsewhere a line every 30 seconds.

    Returns
    -------
    pathlib.Path
        The page.
    """
    sources = result if isinstance(result, list | tuple) and result else [result]
    pages = [(one._page(progress), file) for source in sources for one, file in _results(source)]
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
