"""The options that say where many fits run."""

import argparse


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--workers`` and ``--scheduler``."""
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add(
        "--workers",
        type=int,
        metavar="N",
        help="the number of processes on this machine (default: one for each core)",
    )
    add("--scheduler", metavar="ADDRESS", help="use a Dask cluster, such as tcp://127.0.0.1:8786")
