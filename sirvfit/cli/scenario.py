"""What-if runs on a saved fit.

Runs the exact equations on each posterior draw, as fitted and as changed, and
reports deaths and infections averted and the change of the peak. Vaccination
scenarios change only the observed roll-out, or add a stated one.
"""

import argparse

from sirvfit.cli.options.model import given
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.errors import InputError
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit scenario out/fit.nc --speed 2 --out faster/"
USUAL = ("--no-vaccination", "--speed", "--shift", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", help="a saved fit, or the folder that holds fit.nc")
    add = parser.add_argument_group("changes").add_argument
    add("--no-vaccination", action="store_true", help="remove the observed roll-out")
    add("--speed", type=float, default=1.0, metavar="X", help="run the roll-out X times as fast")
    add("--shift", type=float, default=0.0, metavar="DAYS", help="start it later; negative is earlier")
    add(
        "--campaign",
        nargs=3,
        metavar=("SHARE", "DATE", "DAYS"),
        help="add a roll-out towards SHARE of the unvaccinated, from DATE, with a time constant of DAYS",
    )
    add("--contact", type=float, default=1.0, metavar="X", help="multiply the contact rate by X ...")
    add("--from", "--contact-from", dest="contact_from", metavar="DATE", help="... from this date")
    add("--days", type=int, default=28, metavar="N", help="days to run past the data (default 28)")
    add_output_arguments(parser, "scenario.json, effects.csv, scenario.csv and scenario.png")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.fit.result import load_fit

    options = given(args, "no_vaccination", "speed", "shift", "contact", "contact_from", "days", "seed")
    if args.campaign:
        try:
            options["campaign"] = float(args.campaign[0]), args.campaign[1], float(args.campaign[2])
        except ValueError:
            raise InputError("--campaign takes a share, a date and days, such as 0.7 2021-01-01 60") from None
    fit = load_fit(args.fit)
    prepare_folder(args.out)
    return deliver(args, fit.scenario(**options))
