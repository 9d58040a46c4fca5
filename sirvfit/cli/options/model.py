"""The options that describe a model, shared by the commands that fit one."""

import argparse
from typing import Any

from sirvfit.model.observation import OBSERVATIONS

_NUMBERS = {
    **{
        x.option: ("X", f"centre of the prior on the {x.meaning} (default {x.median:g})")
        for x in OBSERVATIONS.values()
    },
    "delay": ("DAYS", "mean delay to death (default 10 for sir and sirv, none added for sird and sirvd)"),
    "generation_time": ("DAYS", "centre of a prior on 1/(a0 (k+q)), which pins the scale"),
    "susceptible": ("X", "centre of a prior on the share of people at risk (default: everyone)"),
    "efficacy": ("X", "centre of the prior on a vaccine's efficacy (default 0.85)"),
}


def add_model_arguments(
    parser: argparse.ArgumentParser, *, model: bool = True, sampling: bool = True
) -> None:
    """Add the options; ``model=False`` leaves out --model, and ``sampling=False`` --draws and --chains."""
    add = parser.add_argument_group("model").add_argument
    if model:
        add(
            "--model",
            default="sirvd",
            metavar="NAME_OR_FILE",
            help="sir, sirv, sird, sirvd (default), or a TOML model file",
        )
    add_disease_argument(add)
    add(
        "--solver",
        metavar="NAME",
        help="analytic, exact, or auto, which takes exact where analytic fails its check",
    )
    add(
        "--rates",
        metavar="NAME",
        help="constant, saturating, drifting, delayed, declining, oscillating or sech2",
    )
    add_signal_arguments(add, "what to fit (default: deaths, or without them all that DATA has)")
    for name, (metavar, text) in _NUMBERS.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar=metavar, help=text)
    add(
        "--no-rollout",
        dest="rollout",
        action="store_const",
        const=False,
        help="keep the observed vaccinations out of b(t)",
    )
    add(
        "--discrepancy",
        action=argparse.BooleanOptionalAction,
        help="let the counts wander about a wave's curve (default: with --disease)",
    )
    if sampling:
        add("--draws", type=int, metavar="N", help="draws of each chain (default 1000)")
        add("--chains", type=int, metavar="N", help="number of chains (default 4)")


def add_disease_argument(add: Any) -> None:
    """Add --disease, with a group's ``add_argument``."""
    add(
        "--disease",
        metavar="NAME_OR_FILE",
        help="take the generation time, delays and fatality ratio of covid-19, covid-19-omicron, influenza, "
        "influenza-1918, rsv, measles, ebola, cholera or mpox, or from a TOML file; rates then saturate",
    )


def add_signal_arguments(add: Any, purpose: str) -> None:
    """Add --signal and --delays, with a group's ``add_argument``."""
    add("--signal", metavar="A,B", help=f"{purpose}: any of {', '.join(OBSERVATIONS)}; both is the first two")
    add(
        "--delays",
        type=_delays,
        metavar="SIGNAL=DAYS,...",
        help="mean days from infection to other signals than deaths",
    )


def _delays(text: str) -> dict[str, float]:
    try:
        return {signal.strip(): float(days) for signal, days in (pair.split("=") for pair in text.split(","))}
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"delays are given as in admissions=9,cases=4, not {text!r}"
        ) from None


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, but for --model, as keywords of `sirvfit.fit`."""
    names = (
        "disease",
        "discrepancy",
        "solver",
        "rates",
        "signal",
        "delays",
        "rollout",
        "draws",
        "chains",
        *_NUMBERS,
    )
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def add_wave_argument(parser: Any) -> None:
    """Add --wave."""
    parser.add_argument(
        "--wave", type=int, metavar="N", help="which wave to fit (default: the first, if there is no window)"
    )
