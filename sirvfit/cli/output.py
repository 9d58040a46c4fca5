"""The options and steps by which every command hands over its results."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sirvfit.cli.data_options import print_notes
from sirvfit.notes import Note, unused_among

if TYPE_CHECKING:
    from sirvfit.analysis.results.base import Result


def add_output_arguments(parser: argparse.ArgumentParser, writes: str, *, is_brief: bool = True) -> None:
    """Add ``--seed``, ``--out`` and ``--json``, and ``--verbose`` if the command's usual text is brief.

    ``writes`` names the files that ``--out`` gets.
    """
    add = parser.add_argument_group("output").add_argument
    add("--seed", type=int, default=0, metavar="N", help="the random seed (default 0)")
    add("--out", type=Path, metavar="DIR", help=f"write {writes} to this folder")
    add("--json", action="store_true", help="print the whole result as one JSON object")
    if is_brief:
        add("--verbose", action="store_true", help="also print every note, and any details and diagnostics")


def _one_destination() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):  # a stream that is no file
        return False


def print_with_notes(args: argparse.Namespace, result: "Result[Any]") -> None:
    """Print the result as text or as JSON, and its notes on standard error.

    A brief text gives only the number of routine notes. Warnings and unused options are always printed. The text
    holds the warnings, so they are not repeated where both streams go to one screen or file.
    """
    verbose = getattr(args, "verbose", True)  # a command without the flag leaves nothing out
    notes = unused_among(result.notes)
    if verbose or args.json:
        notes = [note for note in result.notes if note.level != "warning"]
    more = result._left_out("--verbose")
    if getattr(args, "verbose", False) and (args.json or not more):
        reason = (
            "the JSON object always holds everything" if args.json else "this result has nothing more to show"
        )
        notes.append(Note.unused("--verbose", reason))
    if args.json or not _one_destination():
        notes += [Note.warning(note.text) for note in result.notes if note.level == "warning"]
    print_notes(notes)
    if args.json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        return
    print(result.to_text(verbose=verbose, notes=False), flush=True)
    if more and not verbose:
        print_notes([more])


def deliver(args: argparse.Namespace, result: "Result[Any]") -> int:
    """Save a result if there is an ``--out`` folder, print it, and return the exit status."""
    if args.out:
        result.save(args.out, figures=True)
    print_with_notes(args, result)
    return 0 if result.complete else 3
