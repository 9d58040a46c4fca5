"""Score the forecasts that would have been made in the past.

The command runs `sirvfit forecast` from every 7th day, for every place in
DATA. Each such day is an origin. It scores the forecasts against the reported
weekly totals, beside a flat baseline and any models of a hub. If DATA has
versions, each origin uses only what was published by then. An origin that
fails is scored with the flat forecast, and the exit status is then 3.
"""

import argparse
from pathlib import Path

from sirvfit.cli.data_options import add_data_arguments, read_places, target_of_data
from sirvfit.cli.options.forecast import FORECASTING, add_forecast_arguments, forecast_options
from sirvfit.cli.options.model import add_model_arguments, given
from sirvfit.cli.options.worker import add_worker_arguments
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit backtest data/simulated_country.csv --from 2021-03-06 --to 2021-06-26"
USUAL = ("--from", "--to", "--disease", "--pool", "--against", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("backtest")
    add = group.add_argument
    add("--from", dest="first", required=True, metavar="DATE", help="the first day to forecast from")
    add("--to", dest="last", required=True, metavar="DATE", help="the last day to forecast from")
    add_forecast_arguments(group)
    add("--nowcast", action="store_true", help="score nowcasts instead, against the counts as first reported")
    add(
        "--against",
        type=Path,
        metavar="PATH",
        help="also score the models in this hubverse hub, folder or file",
    )
    add(
        "--baseline",
        default="flat",
        metavar="MODEL",
        help="the model by whose score the others are divided: flat (default), or a model in PATH",
    )
    add("--target", metavar="NAME", help="the target to read, where DATA or PATH has several")
    add(
        "--hub-lag",
        type=int,
        metavar="DAYS",
        help="the days from the last day of data to a round's date in PATH",
    )
    add_data_arguments(parser, window=False, rate=True)
    add_model_arguments(parser, FORECASTING)
    add_worker_arguments(parser)
    add_output_arguments(parser, "forecasts.csv, scores.csv, backtest.json and calibration.png")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.backtest.run import backtest

    target_of_data(args, "against", "hub_lag")
    places = read_places(args)
    prepare_folder(args.out)
    own = given(args, "first", "last", "nowcast", "against", "baseline")
    return deliver(args, backtest(places, **own, **forecast_options(args)))
