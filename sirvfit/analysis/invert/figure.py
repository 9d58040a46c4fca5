"""The figure of an inversion."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sirvfit.data import Series
from sirvfit.inference.predictive import LEVELS
from sirvfit.report import style


def plot_inversion(series: Series, signal: str, table: pd.DataFrame, axes: Any) -> list[Axes]:
    """Draw the counts, the fractions infected and vaccinated, k with k_SIR, and b, on four axes."""
    counts, fractions, recovery, vaccination = found = style.panels(axes, rows=4, height=2.4)
    dates = series.dates

    def band(name: str) -> pd.DataFrame:
        return pd.DataFrame({level: table[f"{name}_{level}"] for level in LEVELS})

    counts.plot(dates, table["observed"], ".", color=style.GREY, ms=3, label="reported")
    counts.plot(dates, table["smoothed"], color=style.SIGNAL_COLOURS[signal], label="smoothed")
    style.count_axis(counts, f"{signal} a day")
    style.title(counts, f"{series.place}: rates from {signal}, assuming a0 = {table.a0.iloc[0]:g} a day")

    J = band("J")
    style.fan(fractions, dates, J, style.PURPLE, "infected, J")
    if series.vaccinated is not None:
        fractions.plot(dates, table["V"], color=style.GREEN, label="vaccinated, V")
        fractions.plot(dates, J["median"].to_numpy() + table["V"], ":", color=style.INK, label="J + V")
    style.count_axis(fractions, "share of the population")

    k, k_sir = _framed(recovery, band("k"), band("k_sir"))
    style.fan(recovery, dates, k, style.BLUE, "k")
    if series.vaccinated is not None:
        recovery.fill_between(dates, k_sir["lower"], k_sir["upper"], color=style.ORANGE, alpha=0.16, lw=0)
        recovery.plot(dates, k_sir["median"], "--", color=style.ORANGE, label="k_SIR (ignores vaccination)")
    recovery.set_ylabel("k = recovery rate / a0")
    _shade(recovery, dates, table["k_negative"], style.VERMILION, "k < 0")
    if recovery.get_ylim()[0] < 0:
        recovery.axhline(0, color=style.INK, lw=0.6)

    [b] = _framed(vaccination, band("b"))
    style.fan(vaccination, dates, b, style.GREEN, "b")
    if series.vaccinated is None:
        vaccination.text(0.5, 0.5, "no vaccination data", ha="center", transform=vaccination.transAxes)
    style.count_axis(vaccination, "b = vaccination rate / a0")

    for ax in (recovery, vaccination):
        _shade(ax, dates, table["p_exhausted"] >= 0.5, style.GREY, "nobody susceptible")
    for ax in found:
        ax.set_xlim(dates[0], dates[-1])
        style.date_axis(ax)
        style.legend(ax, loc="best", ncols=2)
    return found


def _framed(ax: Axes, *bands: pd.DataFrame) -> list[pd.DataFrame]:
    """Fix the vertical range to the bulk of the bands, and end the bands at its edges.

    k and b diverge as the susceptibles run out, and those few days would flatten all others.
    """
    finite = pd.concat(bands).replace([-np.inf, np.inf], np.nan)
    low = np.nanmin([finite["lower"].quantile(0.1), finite["median"].quantile(0.03)])
    high = np.nanmax([finite["upper"].quantile(0.9), finite["median"].quantile(0.97)])
    margin = 0.3 * (high - low) or 1.0
    low, high = low - margin, min(high + margin, finite.max().max() + margin / 6)
    ax.set_ylim(low, high)
    return [band.clip(low - margin, high + margin) for band in bands]


def _shade(ax: Axes, dates: np.ndarray, days: pd.Series, colour: str, label: str) -> None:
    """Shade whole days, over the full height."""
    if days.any():
        hours = np.array([-12, 12], dtype="timedelta64[h]")
        edges, where = (dates[:, None] + hours).ravel(), days.repeat(2).tolist()
        full_height = ax.get_xaxis_transform()
        ax.fill_between(edges, 0, 1, where, color=colour, alpha=0.2, lw=0, label=label, transform=full_height)
