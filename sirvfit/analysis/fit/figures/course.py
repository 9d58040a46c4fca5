"""Figures of a fit over time: its bands, compartments, residuals and rates."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from sirvfit.analysis.fit.record import FitTables
from sirvfit.records import interval_in_words
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day, weekly_means

# Each quantity's label, and the level at which the epidemic neither grows nor shrinks.
_PANELS = {
    "infections": ("infections a day", None),
    "growth_rate": ("growth rate a day", 0.0),
    "R": ("R(t)", 1.0),
    "k": ("k(t)", None),
}
_COMPARTMENTS = {
    "S": ("susceptible", style.SKY),
    "I": ("infected", style.VERMILION),
    "R": ("recovered", style.GREEN),
    "V": ("removed by b or a vaccine", style.PURPLE),
    "D": ("dead", style.BLUE),
}


def band_figure(fit: FitTables, axes: Any = None, *, log: bool = False) -> Any:
    """One axes for each fitted signal; returns it, or the list of them if there are several."""
    signals = list(per_day(fit.bands).groupby("signal", sort=False))
    panels = style.panels(axes, len(signals), height=4.2 if len(signals) == 1 else 3.2)
    for ax, (signal, rows) in zip(panels, signals, strict=True):
        style.fan(ax, rows.date, rows, style.SIGNAL_COLOURS[str(signal)])
        ax.plot(rows.date, rows.wave, color=style.VERMILION, lw=1.4, label="the smooth wave")
        if rows.background.max() > 0.01 * rows.wave.max():
            ax.plot(rows.date, rows.background, color=style.GREY, ls="--", lw=1, label="background")
        draw_observed(ax, rows)
        ahead = rows[rows.kind != "fit"]
        ax.axvspan(
            rows.date[rows.kind == "fit"].max(),
            ahead.date.max(),
            color=style.GREY,
            alpha=0.12,
            lw=0,
            label=ahead.kind.iloc[0],
        )
        style.count_axis(ax, f"{signal} a day", log)
        if not log:  # an open-ended projection must not flatten the data
            ax.set_ylim(
                top=min(ax.get_ylim()[1], 2 * max(rows.observed.max(), rows.upper[rows.kind == "fit"].max()))
            )
        style.date_axis(ax)
        style.legend(ax)
    state = "" if fit.to_dict()["diagnostics"]["converged"] else " (not converged)"
    style.title(panels[0], f"{fit.series.place}: {fit.spec.label}, {fit.spec.solver} solver{state}")
    return panels[0] if len(panels) == 1 else panels


def compartment_figure(fit: FitTables, axes: Any = None, *, log: bool = False) -> list[Axes]:
    """One axes a compartment, since their sizes differ a thousandfold, with 50% and 95% bands."""
    groups = list(fit.compartments().groupby("compartment", sort=False))
    panels = style.panels(axes, len(groups), height=1.5)
    for ax, (name, rows) in zip(panels, groups, strict=True):
        meaning, colour = _COMPARTMENTS[str(name)]
        style.fan(ax, rows.date, rows, colour)
        with_dead = name == "R" and "d" not in fit.spec.model
        style.title(ax, f"{name}: {meaning}" + (" or dead" if with_dead else ""))
        ax.set_ylabel("of people")
        if log and (top := rows["upper"].max()) > 0:
            ax.set(yscale="log", ylim=(max(rows["lower"].min(), 1e-5 * top), 1.5 * top))
            ax.yaxis.set_minor_formatter(ticker.NullFormatter())
        else:
            ax.set_ylim(0, 1.1 * rows["upper"].max() or 1)
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        style.date_axis(ax)
        ax.xaxis.get_offset_text().set_visible(ax is panels[-1])
    style.legend(panels[-1], loc="upper left")
    return panels


def residual_figure(fit: FitTables, axes: Any = None) -> Axes | list[Axes]:
    """One axes for each fitted signal; returns it, or the list of them if there are several."""
    signals = list(fit.residuals().groupby("signal", sort=False))
    panels = style.panels(axes, len(signals), height=2.9)
    for ax, (signal, rows) in zip(panels, signals, strict=True):
        colour = style.SIGNAL_COLOURS[str(signal)]
        ax.axhspan(-1.96, 1.96, color=colour, alpha=0.1, lw=0, label="95% band")
        ax.axhspan(-0.674, 0.674, color=colour, alpha=0.2, lw=0, label="50% band")
        ax.plot(rows.date, rows.residual, "o", color=style.INK, ms=2.5, label="report")
        weekly = weekly_means(rows)
        if len(weekly) < len(rows):
            ax.plot(weekly.date, weekly.residual, color=style.VERMILION, lw=1.4, label="weekly mean")
        reach = max(3.0, float(np.abs(rows.residual).max()) + 0.3)
        ax.set(ylabel=f"residual of {signal} (sd)", ylim=(-reach, reach + 1.4))
        style.date_axis(ax)
        style.legend(ax, loc="upper left", ncols=2)
    return panels[0] if len(panels) == 1 else panels


def trajectory_figure(fit: FitTables, axes: Any = None, *, log: bool = False) -> list[Axes]:
    """An axes for each of the main quantities of `Fit.trajectories`."""
    table, interval = fit.trajectories(), fit.to_dict()["generation_interval"]
    shown = {name: panel for name, panel in _PANELS.items() if (table.quantity == name).any()}
    panels = style.panels(axes, len(shown), height=2.2)
    for ax, (name, (label, level)) in zip(panels, shown.items(), strict=True):
        rows = table[table.quantity == name]
        style.fan(ax, rows.date, rows, style.PURPLE)
        style.hatch_prior(ax, rows)
        for date in fit.spec.intervention or ():
            ax.axvline(date, color=style.VERMILION, lw=0.9)
        if (
            not log
            and (seen := rows.upper[~rows.mostly_prior]).size
            and ax.get_ylim()[1] > 2 * seen.max() > 0
        ):
            ax.set_ylim(top=2 * seen.max())  # the prior's wide band must not flatten what the data say
        if level is None:
            style.count_axis(ax, label, log and name == "infections")
        else:
            ax.set_ylabel(label)
            ax.axhline(level, color=style.GREY, lw=0.8, ls="--")
        style.date_axis(ax)
    style.title(
        panels[0], f"{fit.series.place}: {fit.spec.rates} rates\nR is for {interval_in_words(interval)}"
    )
    style.legend(panels[0])
    return panels
