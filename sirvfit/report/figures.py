"""Parts that the figures of several results share."""

import pandas as pd
from matplotlib.axes import Axes

from sirvfit.report import style

_COUNTS = ["observed", "median", "lower", "upper", "lower50", "upper50", "wave", "background"]


def per_day(bands: pd.DataFrame) -> pd.DataFrame:
    """Bands as counts a day, dated at the middle of the days that each row covers."""
    middle = bands.date - (bands.days - 1).to_numpy().astype("timedelta64[D]").astype("timedelta64[s]") // 2
    return bands.assign(date=middle, **{name: bands[name] / bands.days for name in _COUNTS})


def draw_observed(ax: Axes, rows: pd.DataFrame) -> None:
    """The reports of a `per_day` table, as dots."""
    ax.plot(rows.date, rows.observed, "o", color=style.INK, ms=2.5, label="reported", zorder=3, clip_on=False)


def fitted_primary(bands: pd.DataFrame) -> pd.DataFrame:
    """The `per_day` rows of a fit's primary signal inside its window."""
    return per_day(bands[(bands.signal == bands.signal.iloc[0]) & (bands.kind == "fit")])


def weekly_means(residuals: pd.DataFrame) -> pd.DataFrame:
    """The mean date and residual of each week."""
    return residuals.groupby((residuals.date - residuals.date.iloc[0]).dt.days // 7)[
        ["date", "residual"]
    ].mean()
