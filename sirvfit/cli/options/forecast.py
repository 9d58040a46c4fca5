"""The options that `forecast`, `nowcast` and `backtest` share."""

import argparse
from typing import Any

from sirvfit.cli.options.model import model_options


def add_forecast_arguments(group: Any, *, ahead: bool = True) -> None:
    """Add --method and --location-codes to a group, and --weeks and --pool for a command that looks ahead."""
    add = group.add_argument
    if ahead:
        add("--weeks", type=int, default=4, metavar="N", help="how many weeks ahead (default 4)")
        add("--pool", action="store_true", help="all places in one model, informing each other")
        text = "with --pool, learn a season from earlier years (default: as --disease says)"
        add("--seasonal", action=argparse.BooleanOptionalAction, help=text)
    add(
        "--method",
        choices=("laplace", "nuts"),
        default="laplace",
        help="a Gaussian posterior, with NUTS where that fails its check (default); or NUTS at once",
    )
    add("--location-codes", action="store_true", help="name places by ISO code in the hubverse table")


def forecast_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those options, the model's and the seed, as keywords."""
    names = ("model", "weeks", "pool", "seasonal", "method", "location_codes", "seed")
    return {name: getattr(args, name) for name in names if name in args} | model_options(args)
