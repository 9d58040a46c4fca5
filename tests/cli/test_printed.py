"""What a command prints first, and what it leaves to --verbose."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import sirvfit
from sirvfit.cli import main
from sirvfit.cli.output import print_with_notes
from sirvfit.notes import Note

STORED = Path(__file__).parents[1] / "released/stored"
NOTES = ["a spike was spread", "warning: a date is doubled", "a spike was spread", "a zero was masked"]


@pytest.fixture(scope="module")
def fit():
    """A saved fit with two repairs, a warning on its data, an unused option and a warning of its own."""
    saved = sirvfit.load(STORED / "constant.nc")
    notes = [*NOTES, Note.unused("--delay", "nobody died")]
    records = [Note.of(x).to_dict() for x in notes]
    changes = {"notes": notes, "note_records": records, "warnings": ["the peak is doubtful"]}
    return replace(saved, _results=saved._results | changes)


@pytest.fixture
def printed(fit, tmp_path, monkeypatch):
    def printed(*, one_file=True, verbose=False, json=False):
        paths = [tmp_path / "out", tmp_path / ("out" if one_file else "err")]
        with paths[0].open("a", buffering=1) as out, paths[1].open("a", buffering=1) as err:
            monkeypatch.setattr(sys, "stdout", out)
            monkeypatch.setattr(sys, "stderr", err)
            print_with_notes(argparse.Namespace(json=json, verbose=verbose), fit)
        return paths[1].read_text()

    return printed


def test_the_answer_comes_first_then_every_warning_once(printed):
    text = printed()
    parts = ["Read the 2 warnings", "peak day", "\n  a0 ", "date is doubled", "peak is doubtful", "rests on"]
    assert [text.count(part) for part in parts[:-1]] == [1] * 5
    assert sorted(parts, key=text.index) == parts
    assert len(text.splitlines()) <= 30
    assert "R-hat" not in text


def test_a_brief_text_counts_the_repairs_and_names_unused_options(printed):
    text = printed()
    assert "spike" not in text
    assert text.startswith("note: --delay is not used")
    assert text.splitlines()[-1].startswith("note: --verbose shows more details and 2 notes")


def test_verbose_adds_the_notes_and_the_diagnostics(printed):
    text = printed(verbose=True)
    assert [text.count(x) for x in ("spike was spread", "zero was masked", "peak is doubtful")] == [1, 1, 1]
    assert "R-hat" in text
    assert "--verbose" not in text


@pytest.mark.parametrize("json", [False, True])
def test_warnings_also_reach_a_standard_error_that_goes_elsewhere(printed, json):
    lines = printed(one_file=False, json=json).splitlines()
    assert {"note: warning: a date is doubled", "note: warning: the peak is doubtful"} <= set(lines)
    assert ("note: a zero was masked" in lines) == json


def test_python_prints_the_same_and_has_its_own_switch(fit):
    brief, whole = str(fit), fit.to_text(verbose=True)
    assert "to_text(verbose=True) shows more details and 2 notes" in brief
    assert [x in brief for x in ("date is doubled", "--delay is not used", "spike")] == [True, True, False]
    assert [x in whole for x in ("date is doubled", "spike", "R-hat")] == [True] * 3


@pytest.mark.parametrize(("command", "takes_rate"), [("fit", False), ("batch", False), ("forecast", True)])
def test_the_help_offers_a_rate_only_where_one_is_taken(command, takes_rate, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert [x in text for x in ("--rate-column", "--per ", "mixed")] == [takes_rate] * 3
