"""Estimate the final counts of weeks that are still being reported.

If DATA holds several versions of its counts, the command learns the reporting
delay from those known on --as-of. Otherwise give --truncation-delay or
--incomplete. It prints bands for the final counts of the last four weeks, and
R on the last day.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, read_series
from sirvfit.cli.options.forecast import add_forecast_arguments, forecast_options
from sirvfit.cli.options.model import add_model_arguments
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder
from sirvfit.model.options import DRIFTING, WAVE

EXAMPLE = "sirvfit nowcast data/simulated_country.csv --truncation-delay 5"
USUAL = ("--country", "--as-of", "--truncation-delay", "--disease", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("nowcast")
    group.add_argument("--as-of", metavar="DATE", help="the last day of data to use (default: the last)")
    add_forecast_arguments(group, ahead=False)
    add_data_arguments(parser, target=True, rate=True)
    add_model_arguments(parser, [DRIFTING, WAVE])
    add_output_arguments(parser, "nowcasts.csv, nowcast_observed.csv, nowcast.json and nowcast.png")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.nowcast.run import nowcast

    args.end = args.end or args.as_of
    series = read_series(args)
    prepare_folder(args.out)
    return deliver(args, nowcast(series, **forecast_options(args)))
