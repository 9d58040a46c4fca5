"""Simulate an epidemic from parameters that you give.

The command prints noisy counts as CSV, which `sirvfit fit` can read. It prints
the wave's peak and size on standard error. With --out it writes the counts to
files instead. The default parameters make a modest wave.
"""

import argparse
import sys

from sirvfit.cli.data_options import print_notes
from sirvfit.cli.options.model import FITTING, add_model_option, given
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder
from sirvfit.notes import Note

EXAMPLE = "sirvfit simulate --model sirv --k 0.7 --b 0.006 --a0 0.8 --out simulated/"
USUAL = ("--model", "--disease", "--R0", "--days", "--out")

# Each with its help, where that differs from the help of `sirvfit fit`.
_MODEL_OPTIONS = {
    "model": None,
    "solver": "analytic (default), or exact (default with a campaign or --disease)",
    "rates": None,
    "disease": None,
    "signal": "what to count: any of deaths, cases and admissions (default: the first two)",
    "delays": None,
    "delay": "the days from infection to death",
    "generation_time": "days from one infection to the next, in place of --a0",
}
_NUMBERS = {
    "k": "the recovery rate divided by a0",
    "b": "the rate at which susceptibles are lost, divided by a0",
    "q": "the death rate divided by a0; or give --ifr",
    "a0": "the infection rate per day",
    "t0": "day of the first infections (default 0)",
    "ifr": "infection fatality ratio (default 0.005)",
    "reporting": "share of infections reported (default 0.25)",
    "ihr": "share of infections admitted to hospital (default 0.02)",
    "susceptible": "share of people at risk (default 1)",
    "efficacy": "efficacy of the vaccine in a --campaign (default 0.85)",
    "R0": "the basic reproduction number, in place of --k; it is 1/(k+q) for an exponential generation interval",
    "R_control": "for saturating rates: R after the fall in transmission, before any depletion of susceptibles",
    "V_inf": "for saturating rates: share by which transmission falls, in place of --R-control",
    "t_A": "for saturating rates: day on which R begins to fall",
    "t_F": "for saturating rates: time constant of that fall, in days",
    "t_v": "for delayed or oscillating rates: day on which b sets in",
    "q_drop": "for declining rates: share of q that fades",
    "G": "for declining rates: rate of the fading over infection rate",
    "amplitude": "for oscillating rates: amplitude of k; negative starts with growth",
    "period": "for oscillating rates: period in days",
    "attack": "for sech2 rates: final share infected",
    "first_infections": "people infected at t0 (default 10)",
    "population": "number of people (default 50 million)",
    "dispersion": "negative binomial dispersion of the counts; larger is less noisy (default 50)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    add = group.add_argument
    for name, own_help in _MODEL_OPTIONS.items():
        add_model_option(group, name, FITTING, own_help)
    for name, text in _NUMBERS.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar="X", help=text)
    add(
        "--campaign",
        type=float,
        nargs=3,
        metavar=("SHARE", "DAY", "DAYS"),
        help="vaccinate up to SHARE, from DAY on, with a time constant of DAYS",
    )
    add(
        "--no-weekday",
        dest="weekday",
        action="store_const",
        const=False,
        help="leave out the weekday pattern",
    )
    add("--start", metavar="DATE", help="the first day (default 2021-01-01)")
    add("--days", type=int, metavar="N", help="how many days (default 180)")
    add("--curves", action="store_true", help="print the curves without noise instead of counts")
    add_output_arguments(parser, "simulation.json, simulated.csv and curves.csv", is_brief=False)


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.simulate.run import simulate
    from sirvfit.data import write_csv

    prepare_folder(args.out)
    result = simulate(
        **given(args, *_NUMBERS, *_MODEL_OPTIONS, "campaign", "weekday", "start", "days", "seed")
    )
    if args.out or args.json:
        if args.curves:
            print_notes([Note.unused("--curves", "no CSV is printed with --out or --json")])
        return deliver(args, result)
    print_notes(note for note in result.notes if note.level != "warning")  # the text has the warnings
    print(result.to_text(verbose=True, notes=False), file=sys.stderr)
    write_csv(result.curves if args.curves else result.to_frame(), sys.stdout)
    return 0
