"""The figures of a fit, by the names that `Fit.plot` takes."""

import inspect
from collections.abc import Callable
from typing import Any

from sirvfit.analysis.fit.figures.course import (
    band_figure,
    compartment_figure,
    residual_figure,
    trajectory_figure,
)
from sirvfit.analysis.fit.figures.posterior import pair_figure, prior_figure
from sirvfit.analysis.fit.figures.reduced_time import reduced_time_figure
from sirvfit.analysis.fit.record import FitTables
from sirvfit.errors import InputError
from sirvfit.validation import check_choice

_KINDS: dict[str, Callable[..., Any]] = {
    "bands": band_figure,
    "priors": prior_figure,
    "pairs": pair_figure,
    "compartments": compartment_figure,
    "residuals": residual_figure,
    "trajectories": trajectory_figure,
    "reduced_time": reduced_time_figure,
}


def draw(fit: FitTables, kind: str, axes: Any, **options: Any) -> Any:
    """Draw one kind of figure with the options that are set, or refuse one that it does not take."""
    check_choice("kind of figure", kind, _KINDS)
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    if unused := given.keys() - inspect.signature(_KINDS[kind]).parameters:
        raise InputError(f"{unused.pop()} does not apply to the figure of {kind}")
    return _KINDS[kind](fit, axes, **given)
