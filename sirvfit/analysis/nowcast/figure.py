"""Reports beside what they will likely become."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.analysis.nowcast.record import NowcastResults
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day


def nowcast_figure(result: NowcastResults, observed: pd.DataFrame, axes: Any, log: bool) -> list[Axes]:
    """For each signal a row of two axes, weekly and daily."""
    panels = style.panels(axes, len(result["signals"]), 2, width=11)
    for signal, weekly, daily in zip(result["signals"], panels[::2], panels[1::2], strict=True):
        rows = observed[observed.signal == signal]
        draw_observed(weekly, rows[rows.period == "week"], 4, "-")
        draw_observed(daily, per_day(rows[rows.period != "week"]))
        for ax, period in ((weekly, "week"), (daily, "day")):
            style.count_axis(ax, f"{signal} a {period}", log)
            style.date_axis(ax)
    style.title(panels[0], f"{result['place']}: nowcast as of {result['as_of']}")
    style.legend(panels[0], loc="lower center", ncols=3)
    return panels
