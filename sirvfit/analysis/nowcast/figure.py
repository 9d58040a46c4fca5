"""Reports beside what they will likely become."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day


def nowcast_figure(
    title: str, signals: list[str], observed: pd.DataFrame, axes: Any, log: bool
) -> list[Axes]:
    """For each signal a row of two axes, weekly and daily."""
    panels = style.panels(axes, len(signals), 2, width=11)
    for signal, weekly, daily in zip(signals, panels[::2], panels[1::2], strict=True):
        rows = observed[observed.signal == signal]
        draw_observed(weekly, rows[rows.period == "week"], 4, "-")
        draw_observed(daily, per_day(rows[rows.period != "week"]))
        for ax, period in ((weekly, "week"), (daily, "day")):
            style.count_axis(ax, f"{signal} a {period}", log)
            style.date_axis(ax)
    style.title(panels[0], title)
    style.legend(panels[0], loc="lower center", ncols=3)
    return panels
