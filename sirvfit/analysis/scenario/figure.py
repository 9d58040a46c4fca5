"""Both runs of a scenario in one figure."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day

_RUNS = {"fit": (style.BLUE, "as fitted"), "scenario": (style.VERMILION, "scenario")}


def scenario_figure(
    curves: pd.DataFrame, bands: pd.DataFrame, title: str, axes: Any, log: bool
) -> list[Axes]:
    """Draw the fitted signal above and infections below, with the reports from the fit's ``bands``."""
    panels = style.panels(axes, 2, height=3.0)
    for ax, signal in zip(panels, curves.signal.unique()[[0, -1]], strict=True):
        for run, look in _RUNS.items():
            rows = curves[(curves.run == run) & (curves.signal == signal)]
            style.fan(ax, rows.date, rows, *look)
        if len(reported := bands[bands.signal == signal]):
            draw_observed(ax, per_day(reported))
        style.count_axis(ax, f"{signal} a day", log)
        style.date_axis(ax)
    style.legend(panels[0])
    style.title(panels[0], title)
    return panels
