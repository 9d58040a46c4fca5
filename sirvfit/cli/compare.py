"""Fit several models to the same data and rank them.

Scores each on blocks of days that it has not seen. A lead within a little over
two standard errors is "too close to call". With vaccination data, it also tests
the roll-out against rivals without it. --rates takes a list, to rank rate laws.
A national curve cannot tell a vaccine from a lockdown; --by-age can.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, read_series
from sirvfit.cli.options.ages import add_ages_argument
from sirvfit.cli.options.model import add_model_arguments, add_wave_argument, given, model_options
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit compare jhu --country Italy --end 2020-06-27 --models sir,sirv"
USUAL = ("--models", "--country", "--start", "--end", "--population", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_wave_argument(parser)
    group = parser.add_argument_group("comparison")
    add = group.add_argument
    add(
        "--models",
        metavar="A,B",
        help="names, such as sir or sirv-saturating, or model files (default: all four)",
    )
    add(
        "--method",
        choices=("blocks", "future"),
        default="blocks",
        help="predict a block from all others (default), or from earlier ones",
    )
    add("--block-days", type=int, metavar="N", help="default: 7, or more if residuals are autocorrelated")
    add(
        "--by-age",
        action="store_const",
        const=True,
        help="test the roll-out on the age pattern; DATA and --vaccinations must be by age",
    )
    add_ages_argument(group)
    add_model_arguments(parser, model=False)
    add_output_arguments(parser, "comparison.json, ranking.csv, comparison.png and the fits")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.compare.run import compare

    series = read_series(args)
    prepare_folder(args.out)
    return deliver(
        args,
        compare(
            series, **given(args, "models", "method", "block_days", "by_age", "ages"), **model_options(args)
        ),
    )
