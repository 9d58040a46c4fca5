"""Fit a series of several waves, each with constant rates of its own.

Overlapping tails are summed, and those infected in one wave are removed from
the next. Prints a table by wave.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, read_series
from sirvfit.cli.options.model import add_model_arguments, model_options
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder
from sirvfit.model.options import WAVE

EXAMPLE = "sirvfit waves jhu --country Japan --end 2021-11-20 --out out/"
USUAL = ("--country", "--start", "--end", "--disease", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    parser.add_argument(
        "--starts", nargs="+", metavar="DATE", help="first days of the later waves (default: found)"
    )
    add_model_arguments(parser, [WAVE])
    add_output_arguments(parser, "waves.json, waves.csv, waves.png and wave-1.nc, wave-2.nc, ...")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.waves.run import fit_waves

    series = read_series(args)
    prepare_folder(args.out)
    return deliver(args, fit_waves(series, starts=args.starts, **model_options(args)))
