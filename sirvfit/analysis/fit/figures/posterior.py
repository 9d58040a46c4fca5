"""Figures of a fit's parameters: prior against posterior, and pairs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from sirvfit.analysis.fit.record import FitTables
from sirvfit.analysis.fit.text.summary import for_reader
from sirvfit.errors import InputError
from sirvfit.model.latent.registry import parameters
from sirvfit.model.parameters import UNIT
from sirvfit.report import style

_MAX_PAIRED = 6
_MAX_DOTS = 1500


def label(name: str) -> str:
    """A quantity's name with its unit."""
    unit = parameters()[name].unit if name in parameters() else ""
    return f"{name} ({unit})" if unit else name


def free_names(fit: FitTables) -> list[str]:
    """The model's parameters that are not fixed."""
    result = for_reader(fit.to_dict(), fit.series)
    # Where R0 and the like have priors of their own, they are what a reader looks for first.
    rows = {name: row for name, row in result["derived"].items() if name in fit.spec.priors}
    rows |= result["parameters"]
    return [name for name, row in rows.items() if row["sd"] and "[" not in name]


def _checked(names: Sequence[str] | None, default: list[str], known: Sequence[str]) -> list[str]:
    chosen = default if names is None else [names] if isinstance(names, str) else list(names)
    if not chosen or any(name not in known for name in chosen):
        raise InputError(f"cannot draw {', '.join(chosen) or 'no names'}; choose from {', '.join(known)}")
    return chosen


def _scale(name: str, posterior: np.ndarray) -> str:
    """The scale on which a prior that spans decades and a narrow posterior can both be seen."""
    domain = parameters()[name].domain if name in parameters() else (-1.0, 1.0)
    if domain[0] < 0 or posterior.min() <= 0:
        return "linear"
    return "logit" if domain == UNIT and np.median(posterior) > 0.9 and posterior.max() < 1 else "log"


def _draw_prior(ax: Axes, name: str, prior: np.ndarray, posterior: np.ndarray) -> None:
    scale = _scale(name, posterior)
    ax.set_xscale(scale)
    transform = ax.xaxis.get_transform()
    for draws, text, colour, alpha in (
        (prior, "prior", style.GREY, 0.4),
        (posterior, "posterior", style.BLUE, 0.8),
    ):
        values = transform.transform(draws)
        height, edges = np.histogram(values, 30, tuple(np.quantile(values, [0.002, 0.998])))
        # Both reach the same height, or a narrow posterior would flatten its prior out of sight.
        edges = transform.inverted().transform(edges)
        ax.stairs(height / height.max(), edges, fill=True, color=colour, alpha=alpha, label=text)
    ax.axvline(np.median(posterior), ymax=0.75, color=style.BLUE, lw=0.8)
    low, high = ax.get_xlim()
    if scale == "logit":
        ax.xaxis.set_major_locator(ticker.LogitLocator(nbins=4))
    elif scale == "linear" or high < 5 * low:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(4))
    else:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if high < 200 * low else (1,), numticks=5))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set(xlabel=label(name), yticks=[], ylim=(0, 1.3))
    ax.spines["left"].set_visible(False)
    style.legend(ax, loc="upper left", ncols=2)


def prior_figure(fit: FitTables, axes: Any = None, *, names: Sequence[str] | None = None) -> list[Axes]:
    """One axes a parameter, with its prior and its posterior scaled to the same height."""
    prior = fit.prior_draws(20_000)
    known = [str(name) for name in prior if np.ptp(prior[name])]
    chosen = _checked(names, [name for name in free_names(fit) if name in known], known)
    if axes is None:
        columns = min(len(chosen), 3)
        grid = style.panels(None, math.ceil(len(chosen) / columns), columns, height=2.1, width=2.9 * columns)
        for spare in grid[len(chosen) :]:
            spare.remove()
        axes = grid[: len(chosen)]
    panels = style.panels(axes, len(chosen))
    for ax, name in zip(panels, chosen, strict=True):
        _draw_prior(ax, name, prior[name].to_numpy(), fit.draws(name))
    return panels


def pair_figure(fit: FitTables, axes: Any = None, *, names: Sequence[str] | None = None) -> np.ndarray:
    """A square of axes: each parameter's histogram, and below them the draws of each pair."""
    known = [name for name, sd in fit.summary()["sd"].items() if sd and "[" not in str(name)]
    # q is the product of others, and adds a row but no information.
    default = [name for name in free_names(fit) if name != "q" or name in fit.spec.priors][:_MAX_PAIRED]
    chosen = _checked(names, default, [str(name) for name in known])
    size = len(chosen)
    grid = np.array(style.panels(axes, size, size, height=7.5 / max(size, 3), width=8.5 * min(size / 3, 1)))
    grid = grid.reshape(size, size)
    draws = [fit.draws(name) for name in chosen]
    diverged = fit.draws("diverging").astype(bool)
    some = slice(None, None, math.ceil(len(diverged) / _MAX_DOTS))
    for (row, column), ax in np.ndenumerate(grid):
        x, y = draws[column], draws[row]
        if column > row:
            ax.set_axis_off()
            continue
        if column == row:
            ax.hist(x, 30, color=style.BLUE, alpha=0.6, histtype="stepfilled")
            ax.set_yticks([])
            ax.spines["left"].set_visible(False)
        else:
            ax.plot(x[some], y[some], ".", color=style.BLUE, ms=2.5, mew=0, alpha=0.4, rasterized=True)
            ax.plot(x[diverged], y[diverged], "x", color=style.VERMILION, ms=4, rasterized=True)
            ax.set_ylim(y.min(), y.max())
            ax.yaxis.set_major_locator(ticker.MaxNLocator(3))
            ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            ax.set_ylabel(label(chosen[row]) if column == 0 else "", fontsize=9)
        ax.set_xlim(x.min(), x.max())
        ax.xaxis.set_major_locator(ticker.MaxNLocator(3))
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        ax.set_xlabel(label(chosen[column]) if row == size - 1 else "", fontsize=9)
        ax.tick_params(labelsize=8, labelleft=column == 0, labelbottom=row == size - 1)
        ax.tick_params(axis="x", labelrotation=90)
    return grid
