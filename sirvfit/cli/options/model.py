"""The options that describe a model, shared by the commands that fit one."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from sirvfit.model.options import DRIFTING, ON_MIXED, OPTIONS, POOLED, WAVE, ModelKind, spelt

FITTING = (WAVE, DRIFTING)  # the models of `fit` and of the commands built on it, the default first


def _days(text: str) -> float | tuple[float, float]:
    """A mean, or a pair of a mean and an sd."""
    try:
        mean, *sd = map(float, text.split(",", 1))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"a mean and an sd in days are given as in 7,5, not {text!r}"
        ) from None
    return (mean, sd[0]) if sd else mean


def _delays(text: str) -> dict[str, float | tuple[float, float]]:
    """A number with no name is the sd of the delay before it."""
    try:
        pairs = [part.split("=") for part in re.split(r",(?=[^,=]*=)", text)]
        return {signal.strip(): _days(days) for signal, days in pairs}
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(
            f"delays are given as in cases=9,4,admissions=12, not {text!r}"
        ) from None


# How each option is parsed. All others are numbers.
_PARSING: dict[str, dict[str, Any]] = {
    **{name: {} for name in ("disease", "solver", "rates", "signal")},
    "model": {"default": "sirvd"},
    "delays": {"type": _delays},
    "rollout": {"action": "store_const", "const": False},
    "discrepancy": {"action": argparse.BooleanOptionalAction},
    "incomplete": {"type": int},
    **{name: {"type": _days} for name in ("delay", "generation_time", "reporting_delay")},
    "intervention": {"action": "append"},
}
_OLDER_FLAGS = {"reporting_delay": ("--reporting-delay",)}


def add_model_option(group: Any, name: str, kinds: Sequence[ModelKind], text: str | None = None) -> None:
    """Add one option. Its help has the default of the first of ``kinds``, and says which of them lack it."""
    if text is None:
        text = OPTIONS[name].help
        if name == "rates" and POOLED in kinds:  # the command looks ahead
            text += ON_MIXED
        if name == "signal" and kinds[0] is DRIFTING:  # the command forecasts or nowcasts
            text += ". 'rate' means the column of --rate-column"
        if default := kinds[0].defaults.get(name):
            text += f" (default: {default})"
    if lacking := [kind.chosen_by for kind in kinds if not kind.takes(name)]:
        text += f"; not with {' or '.join(lacking)}"
    parsing = _PARSING.get(name, {"type": float}) | (
        {"metavar": value} if (value := OPTIONS[name].value) else {}
    )
    group.add_argument(spelt(name), *_OLDER_FLAGS.get(name, ()), dest=name, help=text, **parsing)


def add_model_arguments(
    parser: argparse.ArgumentParser, kinds: Sequence[ModelKind] = FITTING, *, model: bool = True
) -> None:
    """Add the options of a command that runs these kinds of model; ``model=False`` leaves out --model."""
    group = parser.add_argument_group("model")
    for name in OPTIONS:
        if model or name != "model":
            add_model_option(group, name, kinds)
    if kinds[0] is WAVE:  # a forecast decides these itself
        group.add_argument(
            "--draws", type=int, metavar="N", help="the number of draws in each chain (default 1000)"
        )
        group.add_argument("--chains", type=int, metavar="N", help="the number of chains (default 4)")


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named options that the command has and that were given, as keywords."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the model's options, the sampler's and the seed, as keywords of `sirvfit.fit`."""
    return given(args, *OPTIONS, "draws", "chains", "wave", "seed")


def add_wave_argument(parser: Any) -> None:
    """Add --wave."""
    parser.add_argument(
        "--wave",
        type=int,
        metavar="N",
        help="the number of the wave to fit (default: the first, unless you give --start or --end)",
    )
