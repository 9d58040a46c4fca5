"""The age groups' shares under both models."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sirvfit.report import style

_COLOURS = {"sir": style.ORANGE, "sirv": style.BLUE}


def shares_figure(shares: pd.DataFrame, title: str, axes: Any, log: bool) -> list[Axes]:
    """A panel for each age group, oldest first, above one of the groups' coverage."""
    groups = list(shares.age_group.unique())[::-1]
    *panels, below = style.panels(axes, len(groups) + 1, height=1.5)
    totals = shares.groupby(["model", "date"])["count"].transform("sum")
    shares = shares.assign(area=2 + 30 * np.sqrt(totals / totals.max()))
    for ax, group, shade in zip(panels, groups, np.linspace(0, 0.9, len(groups)), strict=True):
        for model, colour in _COLOURS.items():
            rows = shares[(shares.age_group == group) & (shares.model == model)]
            ax.fill_between(rows.date, rows.lower, rows.upper, color=colour, alpha=0.25, lw=0)
            ax.plot(rows.date, rows["median"], color=colour, label=f"{model}, with 95% band")
        ax.scatter(
            rows.date, rows.observed, rows.area, style.INK, lw=0, zorder=3, label="reported; larger for more"
        )
        # A week of two or three counts must not set the scale.
        top = max(rows.observed.quantile(0.95), rows.upper.max())
        ax.set(ylabel=group, yscale="log" if log else "linear", ylim=(None if log else 0, min(1.3 * top, 1)))
        ax.sharex(below)
        ax.tick_params(labelbottom=False)
        below.plot(rows.date, rows.coverage, color=colormaps["viridis"](shade), label=group)
    for ax in (*panels, below):
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    below.set_ylabel("coverage")
    style.date_axis(below)
    style.legend(below, ncols=2)
    style.legend(panels[0], ncols=3, loc="lower left")
    style.title(panels[0], title)
    return [*panels, below]
