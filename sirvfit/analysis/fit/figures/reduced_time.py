"""The papers' figure of a wave: j, J, d and D against reduced time, with the closed form over the exact solution."""

from typing import Any

from matplotlib.axes import Axes

from sirvfit.analysis.fit.record import FitTables
from sirvfit.report import style
from sirvfit.report.document import shortened

_PANELS = {
    "j": ("j: rate of new infections", style.GREEN),
    "J": ("J: share ever infected", style.GREEN),
    "d": ("d: death rate", style.BLUE),
    "D": ("D: share dead", style.BLUE),
}
_PLACE_WIDTH = 24  # letters that fit above one panel
_HEADROOM = 2.0  # times the band's top; a closed form that outgrows the population must not flatten the rest


def reduced_time_figure(fit: FitTables, axes: Any = None, *, log: bool = False) -> list[Axes]:
    """Draw a panel for each quantity of `Fit.reduced_curves`, and return the axes."""
    groups = list(fit.reduced_curves().groupby("quantity", sort=False))
    panels = style.panels(axes, len(groups) // 2, 2, height=3.0)
    # With observed doses the approximation has no formula, and is solved in steps.
    approximation = "small-J approximation" if fit.spec.rollout else "closed form"
    for ax, (name, rows) in zip(panels, groups, strict=True):
        title, colour = _PANELS[str(name)]
        style.bands(ax, rows.tau, rows, colour)
        ax.plot(rows.tau, rows.exact, color=colour, lw=2.6, label="exact solution")
        ax.plot(rows.tau, rows.closed_form, color=style.VERMILION, lw=1.4, ls="--", label=approximation)
        heading = (
            f"{shortened(fit.series.place, _PLACE_WIDTH)}: {fit.spec.label}\n" if ax is panels[0] else ""
        )
        style.title(ax, heading + title)
        ax.set(xlabel="reduced time τ = a0 (t - t0)", xlim=(0, rows.tau.max()))
        top = max(rows.upper.max(), rows.exact.max())
        top = 1.05 * min(max(top, rows.closed_form.max()), _HEADROOM * top)
        if log:
            ax.set(yscale="log", ylim=(1e-5 * top, 2 * top))
        else:
            ax.set_ylim(0, top)
            ax.yaxis.set_major_formatter(lambda value, _: f"{value:.3g}")
    style.legend(panels[1], loc="lower right" if log else "upper left")
    return panels
