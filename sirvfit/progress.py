"""Progress on standard error: bars on a terminal, and elsewhere a line now and then during a long run."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Event, Thread, local
from typing import Any

QUIET_SECONDS = 30.0  # between lines in a log or a notebook, so that a short run writes none

_shown = local()  # its ``display`` holds the bars that this thread has open, the outermost first


def _as_line(display: Any, seconds: float) -> str:
    steps = (f"{x.description} {x.percentage:.0f}%" if x.total else x.description for x in display.tasks)
    return f"progress: {', '.join(steps)} ({seconds:.0f} s)"


@contextmanager
def _lines(display: Any) -> Iterator[None]:
    """Write the state of the bars as a line every `QUIET_SECONDS`."""
    ended, began = Event(), time.monotonic()

    def write() -> None:
        while not ended.wait(QUIET_SECONDS):
            print(_as_line(display, time.monotonic() - began), file=sys.stderr, flush=True)

    (writer := Thread(target=write, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        writer.join()


@contextmanager
def _display() -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    _shown.display = Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True)
    try:
        with _shown.display if sys.stderr.isatty() else _lines(_shown.display):
            yield _shown.display
    finally:
        _shown.display = None


@contextmanager
def progress_bar(label: str, total: int | None, show: bool = True) -> Iterator[Callable[..., None]]:
    """Yield ``update(advance=1, description=..., total=..., completed=...)``.

    A bar that is opened inside another is shown below it. A ``total`` of None means that the length is unknown.
    """
    if not show:
        yield lambda advance=1, **changes: None
        return
    with ExitStack() as stack:
        display = getattr(_shown, "display", None) or stack.enter_context(_display())
        task = display.add_task(label, total=total)
        stack.callback(display.remove_task, task)
        yield lambda advance=1, **changes: display.update(task, advance=advance, **changes)
