"""Estimate a wave's peak, size and parameters in one place.

The command prints the estimates with 95% intervals, then any warnings, then
what the estimates rest on. --verbose adds the diagnostics and every note on
the data. The exit status is 3 if the sampler did not converge.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, read_series
from sirvfit.cli.options.model import add_model_arguments, add_wave_argument, model_options
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit fit jhu --country Germany --end 2020-06-30 --disease covid-19"
USUAL = ("--country", "--start", "--end", "--disease", "--population", "--model", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_wave_argument(parser)
    add_model_arguments(parser)
    add_output_arguments(parser, "fit.nc, summary.csv, bands.csv and fit.png")


def run(args: argparse.Namespace) -> int:
    series = read_series(args)
    prepare_folder(args.out)

    from sirvfit.analysis.fit.run import fit

    return deliver(args, fit(series, **model_options(args)))
