"""The forest plot of a pooled batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from sirvfit.analysis.batch.pooling.text import estimate, label, place_names
from sirvfit.analysis.batch.record import HierarchyRecord, Row
from sirvfit.model.latent.registry import parameters
from sirvfit.records import Span
from sirvfit.report import style

_ROW_INCHES, _MAX_INCHES = 0.3, 60.0
# The columns' suffix, the offset from the place's line, and the colour.
_KINDS = {"unpooled": ("_unpooled", -0.17, style.GREY), "pooled": ("", 0.17, style.BLUE)}


def _intervals(
    ax: Axes, found: Sequence[tuple[float, Span]], colour: str, marker: str = "o", **marks: Any
) -> None:
    if found:
        y, spans = zip(*found, strict=True)
        ax.hlines(y, [x["lower"] for x in spans], [x["upper"] for x in spans], color=colour, lw=1.3)
        ax.plot([x["median"] for x in spans], y, marker, ms=4, color=colour, **marks)


def _log_axis(ax: Axes) -> None:
    ax.set_xscale("log")
    ratio = np.divide(*ax.get_xlim()[::-1])
    ax.xaxis.set_major_locator(
        MaxNLocator(4) if ratio < 6 else LogLocator(subs=(1, 2, 5) if ratio < 100 else (1,))
    )
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")


def forest_figure(pool: HierarchyRecord, every: Sequence[Row], axes: Any = None) -> list[Axes]:
    """A panel for each pooled quantity: the places, unpooled and pooled, above their group."""
    rows = [row for row in every if "status_unpooled" in row]
    names = [*place_names(rows), "a typical place", "a new place"]
    places = np.append(np.arange(len(rows)), len(rows) + np.array([0.4, 1.4]))
    height = min(1.5 + _ROW_INCHES * len(names), _MAX_INCHES)
    count = len(pool["group"])
    panels = style.panels(axes, 1, count, height=height, width=max(1.6 + 2.4 * count, 6))
    for ax, group in zip(panels, pool["group"], strict=True):
        ax.axvspan(group["typical"]["lower"], group["typical"]["upper"], color=style.ORANGE, alpha=0.15, lw=0)
        for kind, (suffix, offset, colour) in _KINDS.items():
            for status, marks in (
                ("converged", {"label": kind}),
                ("unconverged", {"label": "not converged", "mfc": "w"}),
            ):
                chosen = ((y, row) for y, row in enumerate(rows) if row[f"status{suffix}"] == status)
                found = [
                    (y + offset, x) for y, row in chosen if (x := estimate(row, group["parameter"] + suffix))
                ]
                _intervals(ax, found, colour, **marks)
        whole = [(places[-2], group["typical"]), (places[-1], group["new_place"])]
        _intervals(ax, whole, style.VERMILION, marker="D", label="the group")
        if group["scale"] == "log":
            _log_axis(ax)
        unit = parameters()[group["parameter"]].unit
        size = min(9.0, 60 * height / len(names))
        ax.set_yticks(
            places, names if ax is panels[0] else [""] * len(names), fontsize=size, parse_math=False
        )
        ax.set(ylim=(places[-1] + 0.7, -0.7), xlabel=f"{unit}, median and 95%".lstrip(", "))
        ax.grid(False, axis="y")
        style.title(ax, label(group))
    if axes is None:
        handles, labels = panels[0].get_legend_handles_labels()
        unique = dict(zip(labels, handles, strict=True))
        panels[0].figure.legend(
            unique.values(), unique, loc="outside upper center", ncols=4, frameon=False, fontsize=8
        )
    else:
        style.legend(panels[-1])
    return panels
