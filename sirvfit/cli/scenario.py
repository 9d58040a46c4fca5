"""Ask what other doses, contacts or dates would have changed.

The command runs a saved fit twice: as it was fitted, and with your changes. It
reports the deaths and infections averted, and the change in the peak. A fit
whose rates drift, or a saved impact, is run by age group over all its waves.
A vaccination scenario changes the observed doses, or adds a --campaign.
"""

import argparse

from sirvfit.cli.options.ages import add_setting_arguments, setting_options
from sirvfit.cli.options.model import given
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.errors import InputError
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit scenario out/ --speed 2 --out faster/"
USUAL = ("--no-vaccination", "--speed", "--shift", "--move-intervention", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "fit", metavar="FIT", help="a saved fit, or the folder of sirvfit fit or sirvfit impact"
    )
    add = parser.add_argument_group("changes").add_argument
    add("--no-vaccination", action="store_true", help="remove the observed vaccinations")
    add("--speed", type=float, default=1.0, metavar="X", help="give the observed doses X times as fast")
    add(
        "--shift",
        type=float,
        default=0.0,
        metavar="DAYS",
        help="give them DAYS later; a negative number is earlier",
    )
    add(
        "--campaign",
        nargs=3,
        metavar=("SHARE", "DATE", "DAYS"),
        help="add a campaign that starts on DATE and approaches SHARE of the unvaccinated, with a "
        "time constant of DAYS",
    )
    add("--contact", type=float, default=1.0, metavar="X", help="multiply the contact rate by X, from --from")
    add(
        "--from",
        "--contact-from",
        dest="contact_from",
        metavar="DATE",
        help="the first day on which --contact applies",
    )
    text = "move the fitted interventions, or a wave's fall in transmission, DAYS later; a negative number is earlier"
    add("--move-intervention", type=float, metavar="DAYS", help=text)
    add("--days", type=int, metavar="N", help="days to run past the data (default 28; for an impact, 0)")
    add_setting_arguments(parser, "These apply to a fit whose rates drift. A saved impact keeps its own.")
    add_output_arguments(parser, "scenario.json, effects.csv, scenario.csv and scenario.png")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.loading import load_fit_or_impact

    options = given(
        args,
        "no_vaccination",
        "speed",
        "shift",
        "contact",
        "contact_from",
        "move_intervention",
        "days",
        "seed",
    )
    if args.campaign:
        try:
            options["campaign"] = float(args.campaign[0]), args.campaign[1], float(args.campaign[2])
        except ValueError:
            raise InputError("--campaign takes a share, a date and days, such as 0.7 2021-01-01 60") from None
    fit = load_fit_or_impact(args.fit)
    prepare_folder(args.out)
    return deliver(args, fit.scenario(**options, **setting_options(args)))
