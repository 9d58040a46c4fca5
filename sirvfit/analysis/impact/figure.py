"""What happened against what would have, and the papers' rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day

_EFFECTS = {
    "direct": (style.ORANGE, "without protection (direct effect)"),
    "total": (style.VERMILION, "without vaccination (total effect)"),
}
_RATES = {"k": "k(t): recovery over infection rate", "b": "b(t): net vaccination over infection rate"}
_FEW = 1.0  # counts a day; on days with fewer, the curve says next to nothing about the rates


def _mark_first_dose(ax: Axes, start: str) -> None:
    ax.axvline(date2num(np.datetime64(start)), color=style.GREY, lw=1, ls=":", label="first dose")
    style.date_axis(ax)


def impact_figure(
    curves: pd.DataFrame,
    bands: pd.DataFrame,
    signals: Sequence[str],
    place: str,
    start: str,
    axes: Any,
    log: bool,
) -> list[Axes]:
    """For each signal, a panel for each effect, with the reports from the fit's ``bands``."""
    panels = style.panels(axes, len(_EFFECTS) * len(signals), height=2.9)
    for ax, (signal, run) in zip(panels, ((x, run) for x in signals for run in _EFFECTS), strict=True):
        own = curves[curves.signal == signal]
        changed, fitted = own[(own.run == run) & (own.date >= np.datetime64(start))], own[own.run == "fit"]
        draw_observed(ax, per_day(bands[(bands.signal == signal) & (bands.kind == "fit")]), size=1.2)
        style.fan(ax, changed.date, changed, *_EFFECTS[run])
        ax.plot(fitted.date, fitted["median"], color=style.BLUE, lw=1.6, zorder=4, label="what happened")
        _mark_first_dose(ax, start)
        style.count_axis(ax, f"{signal} a day", log)
        style.legend(ax, loc="upper left")
    style.title(panels[0], f"{place}: what happened, and what would have without vaccination")
    return panels


def rates_figure(rates: pd.DataFrame, fitted: pd.DataFrame, place: str, start: str, axes: Any) -> list[Axes]:
    """k(t) above b(t), on the days on which the ``fitted`` curve is high enough to show them."""
    panels = style.panels(axes, len(_RATES), height=2.7)
    is_shown = fitted["median"].to_numpy() >= min(_FEW, fitted["median"].median())
    for ax, (name, label) in zip(panels, _RATES.items(), strict=True):
        own = rates[rates.quantity == name]
        style.fan(ax, own.date, own.select_dtypes("number").where(np.c_[is_shown].repeat(5, axis=1)))
        ax.axhline(1 if name == "k" else 0, color=style.INK, lw=0.8)
        ax.set_ylabel(label.replace(": ", "\n"))
        _mark_first_dose(ax, start)
    if not is_shown.all():
        panels[-1].set_xlabel("Days with hardly any counts are left blank")
    style.legend(panels[0])
    style.title(
        panels[0],
        f"{place}: the rates of the SIRV model. Without immunity, infections would grow where k < 1",
    )
    return panels


def places_figure(table: pd.DataFrame, signal: str, axes: Any) -> Axes:
    """Both effects per million people, with a row for each place."""
    (ax,) = style.panels(axes, height=1.4 + 0.2 * len(table))
    per_million = table.filter(like=f"{signal}_averted").div(table.population / 1e6, axis=0)
    per_million = per_million.sort_values(f"{signal}_averted")
    for offset, name, (run, (colour, _)) in zip(
        (-0.15, 0.15), ("_direct", ""), _EFFECTS.items(), strict=True
    ):
        median, lower, upper = (
            per_million[f"{signal}_averted{name}{end}"] for end in ("", "_lower", "_upper")
        )
        rows, reach = np.arange(len(table)) + offset, (median - lower, upper - median)
        ax.errorbar(median, rows, xerr=reach, fmt="o", ms=3, lw=1, color=colour, label=f"{run} effect")
    ax.set_yticks(np.arange(len(table)), [x.replace("$", r"\$") for x in per_million.index], fontsize=8)
    ax.set(
        xscale="symlog",
        xlabel=f"{signal} averted per million people, with 95% intervals",
        ylim=(-1, len(table)),
    )
    ax.set_xlim(per_million.to_numpy().min(initial=0), 2 * per_million.to_numpy().max())
    style.legend(ax)
    return ax
