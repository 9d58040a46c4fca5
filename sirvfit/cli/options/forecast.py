"""The options that `forecast`, `nowcast` and `backtest` share."""

import argparse
from typing import Any

from sirvfit.cli.data_options import print_notes
from sirvfit.cli.options.model import given, model_options
from sirvfit.model.options import DRIFTING, POOLED, WAVE
from sirvfit.notes import Note

FORECASTING = (DRIFTING, WAVE, POOLED)  # the models that look ahead, the default first


def add_forecast_arguments(group: Any, *, ahead: bool = True) -> None:
    """Add --method and --location-codes to a group, and --weeks and --pool for a command that looks ahead."""
    add = group.add_argument
    if ahead:
        add("--weeks", type=int, metavar="N", help="how many weeks ahead (default 4)")
        add(
            "--pool",
            action="store_true",
            help="fit all places in one weekly model, so that they share information",
        )
        text = "with --pool or a rate, learn a season from earlier years (default: as --disease says)"
        add("--seasonal", action=argparse.BooleanOptionalAction, help=text)
    add(
        "--method",
        choices=("laplace", "nuts"),
        default="laplace",
        help="laplace (default) approximates the posterior, and samples only if that fails its "
        "check; nuts always samples",
    )
    add("--location-codes", action="store_true", help="name places by ISO code in the hubverse table")


def forecast_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that these commands share, with the model's, as keywords."""
    if args.location_codes and not args.out:
        print_notes([Note.unused("--location-codes", "only --out writes the hubverse table")])
    names = ("as_of", "weeks", "pool", "seasonal", "method", "location_codes", "target", "hub_lag")
    return given(args, *names, "workers", "scheduler") | model_options(args)
