"""The options and steps by which every command hands over its results."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from sirvfit.cli.data_options import print_notes
from sirvfit.notes import Note


def add_output_arguments(parser: argparse.ArgumentParser, writes: str) -> None:
    """Add ``--seed``, ``--out`` and ``--json``; ``writes`` names the files."""
    group = parser.add_argument_group("output")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="random seed (default 0)")
    group.add_argument("--out", type=Path, metavar="DIR", help=f"folder for {writes}")
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def _one_destination() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):  # a stream that is no file
        return False


def print_with_notes(args: argparse.Namespace, result: Any) -> None:
    """Print the routine notes, the warnings, and the result as text or as JSON.

    The result's text ends with its warnings, so they are left to it where both streams go to one screen or file.
    """
    warnings = [] if _one_destination() and not args.json else result.warnings
    routine = [note for note in result.notes if note not in result.warnings]
    print_notes([*routine, *(Note.warning(Note.of(x).text) for x in warnings)])
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if args.json else result)


def deliver(args: argparse.Namespace, result: Any) -> int:
    """Save a result if there is an ``--out`` folder, print it, and return the exit status."""
    if args.out:
        result.save(args.out, figures=True)
    print_with_notes(args, result)
    return 0 if result.complete else 3
