"""Calibration and skill of a backtest."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sirvfit.analysis.backtest.scores import shares
from sirvfit.model.observation import TARGETS
from sirvfit.report import style


def backtest_figure(
    scores: pd.DataFrame, by_horizon: pd.DataFrame, levels: np.ndarray, axes: Any, log: bool
) -> list[Axes]:
    """For each signal a row: how often each central band held the truth, and WIS by horizon."""
    signals = {signal: target for signal, target in TARGETS.items() if (scores.target == target).any()}
    colours = dict(zip(scores.model.unique(), cycle(style.PALETTE), strict=False))
    panels = style.panels(axes, len(signals), 2, height=3.8, width=10)
    for (signal, target), left, right in zip(signals.items(), panels[::2], panels[1::2], strict=True):
        left.plot([0, 1], [0, 1], color=style.GREY, ls="--", lw=1, label="ideal")
        for model, rows in scores[scores.target == target].groupby("model", sort=False):
            held = (rows.narrowest_band.to_numpy()[:, None] <= shares(levels)).mean(axis=0)
            look: dict[str, Any] = {"color": colours[model], "marker": "o", "ms": 3, "label": str(model)}
            left.plot(shares(levels), held, **look)
            skill = by_horizon[(by_horizon.target == target) & (by_horizon.model == model)]
            right.plot(skill.horizon, skill["relative_log_wis" if log else "relative_wis"], **look)
        left.set(xlabel="central band", ylabel="share of weeks inside it", xlim=(0, 1), ylim=(0, 1))
        right.set(
            xlabel="weeks ahead", ylabel=f"{'log ' if log else ''}WIS over the baseline's", ylim=(0, None)
        )
        right.set_xticks(np.unique(by_horizon.horizon))
        style.title(left, f"Weekly {signal}: calibration")
        style.title(right, "Score (lower is better)")
        style.legend(left)
    return panels
