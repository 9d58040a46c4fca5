"""The figures of a comparison: the fits over the data, or the age groups' shares under both models."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from sirvfit.analysis.fit.record import FitTables
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, fitted_primary, weekly_means

_COLOURS = {"sir": style.ORANGE, "sirv": style.BLUE}


def comparison_figure(fits: Mapping[str, FitTables], verdict: str, axes: Any, log: bool) -> list[Axes]:
    """Above, each model's expected counts over the data; below, its weekly mean residuals."""
    above, below = style.panels(axes, 2, height=3.1)
    below.sharex(above)
    for (name, fit), colour, dashes in zip(fits.items(), cycle(style.PALETTE), cycle(["-", "--", "-.", ":"])):
        rows, residuals = fitted_primary(fit.bands), fit.residuals()
        above.plot(rows.date, rows.wave + rows.background, dashes, color=colour, label=name)
        weekly = weekly_means(residuals[residuals.signal == rows.signal.iloc[0]])
        below.plot(weekly.date, weekly.residual, dashes, color=colour, marker="o", ms=3, label=name)
    draw_observed(above, rows)
    style.count_axis(above, f"{rows.signal.iloc[0]} a day", log)
    style.title(above, f"{fit.series.place}: the verdict is {verdict}")
    style.legend(above)
    below.axhline(0, color=style.INK, lw=0.8)
    below.set_ylabel("weekly mean residual (sd)")
    style.date_axis(below)
    return [above, below]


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
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    below.set_ylabel("coverage")
    style.date_axis(below)
    style.legend(below, ncols=2)
    style.legend(panels[0], ncols=3, loc="lower left")
    style.title(panels[0], title)
    return [*panels, below]
