"""Fit one model to many places or windows.

The command fits the first wave of every place in DATA, or the rows of
--windows. It runs on this machine's cores or on a Dask cluster. A place that
cannot be fitted gets a row that gives the reason. With --out, the same command
resumes an interrupted run.
"""

import argparse
import re
from pathlib import Path

from sirvfit.cli.data_options import add_data_arguments, print_notes, reading_options
from sirvfit.cli.options.model import add_model_arguments, add_wave_argument, given, model_options
from sirvfit.cli.options.worker import add_worker_arguments
from sirvfit.cli.output import add_output_arguments, print_with_notes
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit batch jhu --out countries/"
USUAL = ("--start", "--end", "--windows", "--disease", "--pool", "--out")


def _names(text: str) -> str:
    """Refuse DATA in place of names, as in ``sirvfit batch --pool deaths.csv``."""
    from sirvfit.data.sources import DOWNLOADS

    if not re.fullmatch(r"[\w, ]*", text) or text.lower() in DOWNLOADS:
        raise argparse.ArgumentTypeError(
            f"takes names such as R0,R_final, not {text!r}; if that is DATA, put it first: sirvfit batch {text} --pool"
        )
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--windows",
        type=Path,
        metavar="FILE",
        help="a CSV of the fits to make, as country,start,end (default: every place)",
    )
    parser.add_argument(
        "--pool",
        nargs="?",
        const=True,
        type=_names,
        metavar="NAMES",
        help="let the places share information on these parameters, separated by commas "
        "(default with --disease: R_final,t_F). Put this option after DATA",
    )
    add_data_arguments(parser)
    add_wave_argument(parser)
    add_model_arguments(parser)
    add_worker_arguments(parser)
    add_output_arguments(parser, "results.csv and every fit")


def run(args: argparse.Namespace) -> int:
    prepare_folder(args.out)

    from sirvfit.analysis.batch.run import batch

    own = given(args, "country", "windows", "pool", "out", "workers", "scheduler")
    result = batch(args.data, keep_fits=False, **own, **(reading_options(args) | model_options(args)))
    if not args.out:
        print_notes(["the fits were not saved; --out DIR keeps them"])
    print_with_notes(args, result)
    return 0 if result.complete else 3
