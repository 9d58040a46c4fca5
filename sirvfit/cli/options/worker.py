"""The options that say where many fits run."""

import argparse


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--workers`` and ``--scheduler``."""
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("--workers", type=_count, metavar="N", help="processes on this machine (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="use a Dask cluster, such as tcp://127.0.0.1:8786")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"the number of workers is a whole number from 1 up, not {text!r}")
    return int(text)
