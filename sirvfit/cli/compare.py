"""Rank several models, such as SIR and SIRV, on the same data.

Each model is scored on blocks of days that it has not seen. If the best model
leads by less than about two standard errors, the verdict is "too close to
call". With vaccination data, the command also tests each model against the
same model without the vaccinations. A national curve cannot tell a vaccine
from a lockdown, but the age pattern can: use --by-age for that.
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
        help="the models to rank: names such as sir or sirv-saturating, or model files (default: "
        "sir,sirv,sird,sirvd). --rates also takes a list",
    )
    add(
        "--method",
        choices=("blocks", "future"),
        default="blocks",
        help="predict each block of days from all other blocks (blocks, the default), or from "
        "earlier ones only (future)",
    )
    add(
        "--block-days",
        type=int,
        metavar="N",
        help="the days in a block (default: 7, or more if residuals are autocorrelated)",
    )
    add(
        "--by-age",
        action="store_const",
        const=True,
        help="test whether the vaccinations explain the age pattern of the counts; DATA and "
        "--vaccinations must be by age",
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
