"""Fit one model to many places or windows.

Fits the first wave of every place in DATA, or the rows of --windows, on this
machine's cores or on a Dask cluster. A place that cannot be fitted is a row
with its reason. With --out, the same command resumes an interrupted run.
"""

import argparse
from pathlib import Path

from sirvfit.cli.data_options import add_data_arguments, print_notes, reading_options
from sirvfit.cli.options.model import add_model_arguments, add_wave_argument, model_options
from sirvfit.cli.options.worker import add_worker_arguments, worker_options
from sirvfit.cli.output import add_output_arguments, print_result
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit batch jhu --out countries/"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--windows", type=Path, metavar="FILE", help="rows of country,start,end (default: every place)"
    )
    add_data_arguments(parser)
    add_wave_argument(parser)
    add_model_arguments(parser)
    add_worker_arguments(parser)
    add_output_arguments(parser, "results.csv and every fit")


def run(args: argparse.Namespace) -> int:
    prepare_folder(args.out)

    from sirvfit.analysis.batch.run import batch

    options = reading_options(args) | model_options(args) | worker_options(args)
    result = batch(
        args.data,
        args.model,
        wave=args.wave,
        country=args.country,
        windows=args.windows,
        out=args.out,
        seed=args.seed,
        keep_fits=False,
        **options,
    )
    print_notes([*result.notes, *([] if args.out else ["the fits were not saved; --out DIR keeps them"])])
    print_result(args, result)
    return 0 if result.converged else 3
