"""A sequence of waves in one figure."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.analysis.fit.record import FitTables
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, fitted_primary


def waves_figure(fits: Sequence[FitTables], curves: pd.DataFrame, axes: Any, log: bool) -> Axes:
    """The reports, each wave, and their sum with the background inside the windows."""
    (ax,) = style.panels(axes, height=4.2)
    for fit, name, colour in zip(fits, curves, cycle(style.PALETTE)):
        rows = fitted_primary(fit.bands)
        ax.fill_between(curves.index, curves[name], color=colour, alpha=0.4, lw=0, label=name)
        draw_observed(ax, rows)
        ax.plot(
            rows.date,
            rows.wave + rows.background,
            color=style.INK,
            lw=1.2,
            label="sum, with background",
            zorder=4,
        )
    style.count_axis(ax, f"{rows.signal.iloc[0]} a day", log)
    style.date_axis(ax)
    style.legend(ax)
    style.title(ax, f"{fit.series.place}: {fit.spec.label}, by wave")
    return ax
