"""Fit a series of several waves, each with rates of its own.

The tails of neighbouring waves are added together, and people who were
infected in one wave are immune in the next. The command prints one row for
each wave. With --out, it saves the result after every fit, so an interrupted
run keeps the waves that it has finished.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, read_series
from sirvfit.cli.options.model import add_model_arguments, model_options
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.model.options import WAVE

EXAMPLE = "sirvfit waves jhu --country Japan --end 2021-11-20 --out out/"
USUAL = ("--country", "--start", "--end", "--disease", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    parser.add_argument(
        "--starts",
        nargs="+",
        metavar="DATE",
        help="the first day of each later wave (by default the waves are found from the counts)",
    )
    add_model_arguments(parser, [WAVE])
    add_output_arguments(parser, "waves.json, waves.csv, waves.png and wave-1.nc, wave-2.nc, ...")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.waves.run import fit_waves

    series = read_series(args)
    return deliver(args, fit_waves(series, starts=args.starts, out=args.out, **model_options(args)))
