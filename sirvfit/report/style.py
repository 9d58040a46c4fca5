"""The one style that all figures share."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sirvfit.data import SIGNALS
from sirvfit.errors import InputError

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
INK, GREY = "#222222", "#888888"
SIGNAL_COLOURS = dict(zip(SIGNALS, cycle((BLUE, GREEN, PURPLE, SKY))))


def panels(axes: Any, rows: int = 1, columns: int = 1, height: float = 3.4, width: float = 8.5) -> list[Axes]:
    """The caller's axes as a flat list, or those of a new figure with ``height`` inches a row."""
    if axes is None:
        import matplotlib.pyplot as plt

        _, axes = plt.subplots(rows, columns, figsize=(width, height * rows), layout="constrained")
    found = list(np.ravel(axes))
    if len(found) != rows * columns:
        raise InputError(f"this figure needs {rows * columns} axes, not {len(found)}")
    for ax in found:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.2)
    return found


def title(ax: Axes, text: str) -> None:
    """Set a title, which may hold a name from a file and so is never read as mathematics."""
    # Wrapping measures the text as mathematics whatever parse_math says, so the dollars are escaped.
    ax.set_title(text.replace("$", r"\$"), loc="left", fontsize=11, parse_math=True, wrap=True)


def date_axis(ax: Axes) -> None:
    """Label the horizontal axis with short dates."""
    locator = mdates.AutoDateLocator(minticks=4, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))


def bands(ax: Axes, x: Any, rows: Mapping[str, Any] | Any, colour: str = BLUE) -> None:
    """Shade ``lower50`` to ``upper50`` (50%) and ``lower`` to ``upper`` (95%)."""
    ax.fill_between(x, rows["lower"], rows["upper"], color=colour, alpha=0.16, lw=0, label="95% band")
    ax.fill_between(x, rows["lower50"], rows["upper50"], color=colour, alpha=0.32, lw=0, label="50% band")


def fan(ax: Axes, x: Any, rows: Mapping[str, Any] | Any, colour: str = BLUE, label: str = "median") -> None:
    """Draw ``median`` inside its `bands`."""
    bands(ax, x, rows, colour)
    ax.plot(x, rows["median"], color=colour, lw=1.4, label=label)


def count_axis(ax: Axes, label: str, log: bool = False, step: float = 1) -> None:
    """Label the vertical axis; on the log scale, zero stays in view, since the axis is linear up to ``step``."""
    ax.set_ylabel(label)
    if log:
        ax.set_yscale("symlog", linthresh=step, linscale=0.4)
    ax.set_ylim(bottom=0)


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend that names each label once."""
    handles, labels = ax.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    short = [label if len(label) <= 44 else label[:41] + "..." for label in unique]
    for text in ax.legend(unique.values(), short, frameon=False, fontsize=8, **options).get_texts():
        text.set_parse_math(False)


def save(axes: Any, target: Path | Any, dpi: int = 130) -> None:
    """Write the figure of these axes as PNG, to a path or a binary stream, and release it."""
    import matplotlib.pyplot as plt

    figure: Figure = np.ravel(axes)[0].figure
    figure.savefig(target, dpi=dpi, format="png")
    plt.close(figure)


def hatch_prior(ax: Axes, rows: Any) -> None:
    """Hatch the days that a table of trajectories marks as ``mostly_prior``, if it has any."""
    if "mostly_prior" in rows and rows.mostly_prior.any():
        look: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": GREY,
            "hatch": "///",
            "alpha": 0.45,
            "lw": 0,
        }
        # The day before is marked too, so that a single day has a width.
        marked = rows.mostly_prior | rows.mostly_prior.shift(-1, fill_value=False)
        ax.fill_between(
            rows.date,
            0,
            1,
            where=marked,
            transform=ax.get_xaxis_transform(),
            label="mostly the prior",
            **look,
        )
