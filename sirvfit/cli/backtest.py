"""Forecast from every 7th day of the past, and score the forecasts.

Runs `sirvfit forecast` for every place in DATA, and scores it against the
weekly totals as reported, beside a flat baseline and a hub's models. With data
versions, each origin uses only what was then published. An origin that fails
gets the flat forecast, and makes the exit status 3.
"""

import argparse
from pathlib import Path

from sirvfit.cli.data_options import add_data_arguments, print_notes, read_places
from sirvfit.cli.options.forecast import add_forecast_arguments, forecast_options
from sirvfit.cli.options.model import add_model_arguments
from sirvfit.cli.options.worker import add_worker_arguments, worker_options
from sirvfit.cli.output import add_output_arguments, print_result
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit backtest data/simulated_country.csv --from 2021-03-06 --to 2021-06-26"
USUAL = ("--from", "--to", "--disease", "--pool", "--against", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("backtest")
    add = group.add_argument
    add("--from", dest="first", required=True, metavar="DATE", help="the first origin")
    add("--to", dest="last", required=True, metavar="DATE", help="no origin comes after this day")
    add_forecast_arguments(group)
    add("--nowcast", action="store_true", help="score nowcasts, against the uncorrected sums")
    add("--against", type=Path, metavar="PATH", help="other models: a hubverse hub, folder or file")
    add("--baseline", default="flat", metavar="MODEL", help="divide by flat (default), or a model of PATH")
    add("--target", metavar="NAME", help="the target of PATH to read, where it has several")
    add("--hub-lag", type=int, metavar="DAYS", help="from the last day of data to a round's date in PATH")
    add_data_arguments(parser, window=False)
    add_model_arguments(parser, sampling=False)
    add_worker_arguments(parser)
    add_output_arguments(parser, "forecasts.csv, scores.csv, backtest.json and calibration.png")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.backtest.run import backtest

    places = read_places(args)
    prepare_folder(args.out)
    own = {
        name: getattr(args, name)
        for name in ("first", "last", "nowcast", "against", "baseline", "target", "hub_lag")
    }
    result = backtest(places, **own, **forecast_options(args), **worker_options(args))
    if args.out:
        from sirvfit.report.style import save

        result.save(args.out)
        save(result.plot(), args.out / "calibration.png")
    print_notes(result.notes)
    print_result(args, result)
    return 0 if result.complete else 3
