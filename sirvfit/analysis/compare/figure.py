"""The fits of a comparison in one figure."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from sirvfit.analysis.fit.record import FitTables
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, fitted_primary, weekly_means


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
