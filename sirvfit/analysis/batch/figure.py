"""All the waves of a batch in one figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sirvfit.analysis.batch.record import Row
from sirvfit.analysis.batch.text import measure
from sirvfit.report import style

_NAMED = 8  # more labels than this would cover each other
_MARKS = {"no warning": (style.BLUE, "o"), "with warnings": (style.ORANGE, "s")}


def batch_figure(every: Sequence[Row], axes: Any = None, *, log: bool = True) -> Axes:
    """Draw each converged fit's size against the date of its peak, with central 95% intervals."""
    (ax,) = style.panels(axes, height=4.6)
    column, size = measure(every)
    rows = [x for x in every if x["status"] == "converged" and x["peak_date"] and x.get(column)]
    style.title(ax, f"The converged fits ({len(rows)} of {len(every)}), with 95% intervals")
    if not rows:
        ax.set(xticks=[], yticks=[])
        return ax
    ends = ("", "_lower", "_upper")
    dates = np.array([[row[f"peak_date{end}"] for row in rows] for end in ends], dtype="datetime64[D]")
    sizes = np.array([[row[column + end] for row in rows] for end in ends], dtype=float)
    sizes *= 1e6 / np.array([row["population"] for row in rows])
    warned = np.array([bool(row["warnings"]) for row in rows])
    for (label, (colour, marker)), chosen in zip(_MARKS.items(), (~warned, warned), strict=True):
        if chosen.any():
            x, y = dates[:, chosen], sizes[:, chosen]
            ax.plot(x[0], y[0], marker, color=colour, ms=4, label=label)
            # Left out of the limits, so that one open-ended interval does not squeeze the rest.
            for line in ((x[1:], y[[0, 0]]), (x[[0, 0]], y[1:])):
                ax.plot(*line, color=colour, alpha=0.35, lw=1, scalex=False, scaley=False)
    for i in np.argsort(-sizes[0])[:_NAMED]:
        place, point = rows[i]["country"][:24], (dates[0, i], sizes[0, i])
        ax.annotate(place, point, (4, 3), textcoords="offset points", fontsize=8, parse_math=False)
    margin = max(np.ptp(dates[0]) // 10, np.timedelta64(10, "D"))
    ax.set_xlim(dates[0].min() - margin, dates[0].max() + margin)
    ax.set(xlabel="date of the peak", ylabel=f"{size} per million people", yscale="log" if log else "linear")
    ax.set_ylim((sizes[0].min() / 2, sizes[0].max() * 2) if log else (0, sizes[0].max() * 1.15))
    ax.yaxis.set_major_formatter("{x:,g}")
    style.date_axis(ax)
    style.legend(ax)
    return ax
