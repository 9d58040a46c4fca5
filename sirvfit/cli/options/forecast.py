"""The options that `forecast` and `backtest` share."""

import argparse
from typing import Any

from sirvfit.cli.options.model import model_options


def add_forecast_arguments(group: Any) -> None:
    """Add --weeks, --method and --location-codes to a group."""
    add = group.add_argument
    add("--weeks", type=int, default=4, metavar="N", help="how many weeks ahead (default 4)")
    add(
        "--method",
        choices=("laplace", "nuts"),
        default="laplace",
        help="a Gaussian posterior with an importance check (default), or full sampling",
    )
    add("--location-codes", action="store_true", help="name places by ISO code in forecasts.csv")


def forecast_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those options, the model's and the seed, as keywords."""
    names = ("model", "weeks", "method", "location_codes", "seed")
    return {name: getattr(args, name) for name in names} | model_options(args)
