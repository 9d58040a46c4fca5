"""Compute k(t), b(t) and k_SIR(t) directly from the counts.

The command smooths the counts and solves the SIRV equations for k and b, with
50% and 95% bands. k is the recovery rate and b the vaccination rate, each
divided by the infection rate a0. The data cannot give a0, so you assume it.
The output names the days on which k is negative.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, read_series
from sirvfit.cli.options.model import given
from sirvfit.cli.output import add_output_arguments, deliver
from sirvfit.files import prepare_folder
from sirvfit.model.observation import OBSERVATIONS

EXAMPLE = "sirvfit invert data/simulated_country.csv --a0 0.5 --out out/"
USUAL = ("--country", "--start", "--end", "--a0", "--out")

_OPTIONS = {
    "a0": ("X", "the infection rate per day (default 5)"),
    "ifr": ("X", "centre of the prior on the infection fatality ratio (default 0.005)"),
    "delay": ("DAYS", "mean delay from infection to death (default 10)"),
    "reporting": ("X", "centre of the prior on the share of infections reported (default 0.25)"),
    "ihr": ("X", "centre of the prior on the share of infections admitted (default 0.02)"),
    "ratio_sd": (
        "X",
        "the prior's sd on the logit scale, for --ifr (default 0.5) or another share (default 1); 0 fixes the share",
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    group = parser.add_argument_group("assumptions")
    group.add_argument(
        "--signal", choices=tuple(OBSERVATIONS), help="the counts to use (default: deaths, if DATA has them)"
    )
    for name, (metavar, text) in _OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar=metavar, help=text)
    add_output_arguments(parser, "inversion.json, inversion.csv and inversion.png")


def run(args: argparse.Namespace) -> int:
    series = read_series(args)
    prepare_folder(args.out)

    from sirvfit.analysis.invert.run import invert

    return deliver(args, invert(series, **given(args, "signal", "seed", *_OPTIONS)))
