import io
import re

import pytest

from sirvfit import progress
from sirvfit.progress import progress_bar


@pytest.fixture
def stderr(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    return io.StringIO()


def test_a_long_run_writes_its_steps_to_a_log(stderr, monkeypatch, wait_until):
    monkeypatch.setattr("sys.stderr", stderr)
    with progress_bar("fitting the waves", 4) as advance:
        advance()
        with progress_bar("choosing the solver", None):
            wait_until(lambda: "choosing" in stderr.getvalue())
        advance()
        wait_until(lambda: "50%" in stderr.getvalue())
    lines = stderr.getvalue()
    assert re.search(r"^progress: fitting the waves 25%, choosing the solver \(\d+ s\)$", lines, re.MULTILINE)
    assert re.search(r"^progress: fitting the waves 50% \(\d+ s\)$", lines, re.MULTILINE)


def test_a_short_run_and_a_silenced_one_write_nothing(capsys):
    for show in (True, False):
        with progress_bar("sampling", 2, show) as advance:
            advance()
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_bars_and_no_lines(stderr, monkeypatch):
    stderr.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", stderr)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("fitting the waves", 4), progress_bar("sampling", 2):
        pass
    assert "sampling" in stderr.getvalue()
    assert "progress:" not in stderr.getvalue()
