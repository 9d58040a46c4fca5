"""Reports by week and by day, with a forecast's fan charts after them."""

from collections.abc import Collection
from itertools import product
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.inference.predictive import LEVELS
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day


def weekly_fan(ax: Axes, seen: pd.DataFrame, bands: pd.DataFrame) -> None:
    """Draw a fan that opens from the last week, so that one week ahead has a width too."""
    last = seen.tail(1)
    opening = last.assign(**dict.fromkeys(LEVELS, last.get("final", last.observed).clip(lower=0)))
    fan = pd.concat([opening, bands])
    style.fan(ax, fan.date, fan, style.SIGNAL_COLOURS[bands.signal.iloc[0]])


def origin_figure(
    title: str,
    signals: Collection[str],
    observed: pd.DataFrame,
    bands: pd.DataFrame | None,
    axes: Any,
    log: bool,
) -> list[Axes]:
    """Draw a row of two axes for each signal, weekly and daily. A nowcast has no ``bands``."""
    panels = style.panels(axes, len(signals), 2, width=11)
    for ax, (signal, period) in zip(panels, product(signals, ("week", "day")), strict=True):
        seen = observed[(observed.signal == signal) & ((observed.period == "week") == (period == "week"))]
        seen = seen if period == "week" else per_day(seen)
        draw_observed(ax, seen, *((4, "-") if period == "week" else (2.5, "")))
        if bands is not None:
            new = bands[(bands.signal == signal) & (bands.period == period) & (bands.quantity == "new")]
            _draw_ahead(ax, seen, new, log)
        style.count_axis(ax, f"{signal} a {period}", log)
        style.date_axis(ax)
    style.title(panels[0], title)
    style.legend(panels[0])
    return panels


def _draw_ahead(ax: Axes, seen: pd.DataFrame, bands: pd.DataFrame, log: bool) -> None:
    first, is_weekly = bands.iloc[0], bands.period.iloc[0] == "week"
    if is_weekly and len(seen):
        weekly_fan(ax, seen, bands)
    else:
        style.fan(ax, bands.date, bands, style.SIGNAL_COLOURS[first.signal])
    ax.axvline(first.date - pd.Timedelta(days=7 if is_weekly else 1), color=style.GREY, lw=0.8, ls="--")
    top = max(2.5 * max([*seen.observed, 0]), 2.5 * bands.upper50.max(), 3)
    if not log and top < ax.get_ylim()[1]:  # the far tail of a growing epidemic must not flatten the data
        ax.set_ylim(top=top)
