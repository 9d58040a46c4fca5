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
    add(
        "--incomplete",
        type=int,
        metavar="DAYS",
        help="the last DAYS days are still being reported; 0 if none are",
    )
    add(
        "--reporting-delay",
        type=_reporting_delay,
        metavar="MEAN[,SD]",
        help="in place of that, the days from a count's date to its report",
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


def _reporting_delay(text: str) -> float | dict[str, float]:
    try:
        mean, sd = map(float, text.split(",")) if "," in text else (float(text), None)
        return mean if sd is None else {"mean": mean, "shape": (mean / sd) ** 2}
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(
            f"a mean and an sd in days are given as in 7,5, not {text!r}"
        ) from None


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, but for --model, as keywords of `sirvfit.fit`."""
    names = (
        "disease",
        "discrepancy",
        "incomplete",
        "reporting_delay",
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
