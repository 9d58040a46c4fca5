"""Forecast deaths, cases, admissions or a rate for the coming weeks.

The command fits the last 12 weeks, and lets transmission drift. It prints
weekly bands, R now, and the chance that the peak has passed. If the data hold
one outbreak from its start, it also gives the final size and the end date.
Nothing dated after --as-of is used.

Without --country, each place in DATA is forecast. With --pool, all places
share one weekly model, which can learn a season from earlier years. Use it for
weekly admissions. A rate is always forecast with that weekly model.
"""

import argparse
from typing import Any

from sirvfit.cli.data_options import (
    add_data_arguments,
    read_places,
    read_series,
    reading_options,
    target_of_data,
)
from sirvfit.cli.options.forecast import FORECASTING, add_forecast_arguments, forecast_options
from sirvfit.cli.options.model import add_model_arguments, given
from sirvfit.cli.options.worker import add_worker_arguments
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit forecast data/simulated_country.csv --as-of 2021-04-10 --out out/"
USUAL = ("--country", "--as-of", "--weeks", "--disease", "--pool", "--incomplete", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("forecast")
    group.add_argument("--as-of", metavar="DATE", help="the last day of data to use (default: the last)")
    add_forecast_arguments(group)
    group.add_argument(
        "--total", metavar="NAME", help="with --pool, also forecast the sum of all places, under this name"
    )
    for flag, what in (
        ("--above", "deaths (or of the first signal fitted, such as a rate)"),
        ("--cases-above", "cases"),
    ):
        text = f"give the chance of a week with over N {what}; may be repeated"
        group.add_argument(flag, type=float, action="append", default=[], metavar="N", help=text)
    add = parser.add_argument_group("submitting to a hub").add_argument
    add("--hub", metavar="DIR", help="also write this hubverse hub's submission file")
    add("--model-id", metavar="ID", help="your model's name in the hub, as team-model")
    text = (
        "the target in the hub or in DATA, such as 'wk inc flu hosp'; may be repeated. 'all' "
        "writes every target that the data allow"
    )
    add("--target", action="append", metavar="NAME", help=text)
    add("--hub-lag", type=int, metavar="DAYS", help="the days from the last day of data to a round's date")
    add(
        "--overwrite",
        action="store_true",
        help="replace the rows that your submission already has for the place",
    )
    add_data_arguments(parser, rate=True)
    add_model_arguments(parser, FORECASTING)
    add_worker_arguments(parser)
    add_output_arguments(parser, "forecasts.csv, forecast.json, forecast.png and the bands")


def _read(args: argparse.Namespace) -> Any:
    """Return the one place that DATA holds or that the options name, or else all its places."""
    from sirvfit.data import read_one_or_all

    if args.pool:
        return read_places(args)
    if args.country is not None or args.region is not None:
        return read_series(args)
    return read_one_or_all(args.data, prefer_all=bool(args.hub), **reading_options(args))


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.forecast.run import forecast

    # Reading no further keeps later rows out of every choice, such as which regions are summed.
    args.end = args.end or args.as_of
    target_of_data(args, "hub", "model_id", "hub_lag")
    places = _read(args)
    prepare_folder(args.out)
    above = {"deaths": args.above, "cases": args.cases_above} if args.cases_above else args.above
    own = given(args, "hub", "model_id", "overwrite", "total")
    return deliver(args, forecast(places, above=above, **own, **forecast_options(args)))
