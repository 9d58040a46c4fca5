"""Fan charts of a forecast."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.analysis.forecast.record import ForecastResults
from sirvfit.report import style
from sirvfit.report.figures import draw_observed, per_day

_BANDS = ["median", "lower", "upper", "lower50", "upper50"]


def _panel(ax: Axes, seen: pd.DataFrame, bands: pd.DataFrame, signal: str, period: str, log: bool) -> None:
    if period == "day":
        seen = per_day(seen)
    elif len(seen):  # the fan opens from the last week, so that one week ahead has a width too
        last = seen.tail(1)
        bands = pd.concat(
            [last.assign(**dict.fromkeys(_BANDS, last.get("final", last.observed).clip(lower=0))), bands]
        )
    style.fan(ax, bands.date, bands, style.SIGNAL_COLOURS[signal])
    draw_observed(ax, seen, *((4, "-") if period == "week" else (2.5, "")))
    style.count_axis(ax, f"{signal} a {period}", log)
    top = max(2.5 * max([*seen.observed, 0]), 2.5 * bands.upper50.max(), 3)
    if not log and top < ax.get_ylim()[1]:  # the far tail of a growing epidemic must not flatten the data
        ax.set_ylim(top=top)
    style.date_axis(ax)


def forecast_figure(
    result: ForecastResults, observed: pd.DataFrame, bands: pd.DataFrame, axes: Any, log: bool
) -> list[Axes]:
    """For each signal a row of two axes, weekly and daily."""
    panels = style.panels(axes, len(result["signals"]), 2, width=11)
    cells = [(signal, period) for signal in result["signals"] for period in ("week", "day")]
    for ax, (signal, period) in zip(panels, cells, strict=True):
        seen = observed[(observed.signal == signal) & ((observed.period == "week") == (period == "week"))]
        rows = bands[(bands.signal == signal) & (bands.period == period) & (bands.quantity == "new")]
        _panel(ax, seen, rows, signal, period, log)
        ax.axvline(pd.Timestamp(result["as_of"]), color=style.GREY, lw=0.8, ls="--")  # type: ignore[arg-type]
    style.title(panels[0], f"{result['place']}: {result['label']} as of {result['as_of']}")
    style.legend(panels[0])
    return panels
