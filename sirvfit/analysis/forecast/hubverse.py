"""Quantile forecasts in the columns of the hubverse, the forecast hubs' common format."""

import datetime
import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sirvfit.data import Series, place_code
from sirvfit.errors import InputError
from sirvfit.model.observation import OBSERVATIONS

QUANTILES = np.round([0.01, 0.025, *np.arange(0.05, 0.96, 0.05), 0.975, 0.99], 3)
TARGETS = {name: observation.target for name, observation in OBSERVATIONS.items()}
KEYS = ["location", "reference_date", "target", "horizon"]
COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date"),
    *("location", "output_type", "output_type_id", "value"),
]


def targets(location: str, origin: datetime.date, signal: str, horizons: int | ArrayLike) -> pd.DataFrame:
    """The `KEYS` of one forecast of one signal: for so many weeks ahead, or for the horizons listed."""
    weeks = np.asarray(horizons)
    weeks = weeks if weeks.ndim else np.arange(int(weeks)) + 1
    dates = np.full(len(weeks), np.datetime64(origin, "s"))
    return pd.DataFrame(dict(zip(KEYS, (location, dates, TARGETS[signal], weeks), strict=True)))


def long_form(keys: pd.DataFrame, values: np.ndarray, levels: ArrayLike = QUANTILES) -> pd.DataFrame:
    """Hubverse rows from one row of `KEYS` and one of quantiles for each target."""
    rows = keys[KEYS].iloc[np.arange(len(keys)).repeat(np.size(levels))].reset_index(drop=True)
    return rows.assign(
        target_end_date=rows.reference_date + (7 * rows.horizon.to_numpy()).astype("timedelta64[D]"),
        output_type="quantile",
        output_type_id=np.tile(levels, len(keys)),
        value=np.ravel(values),
    )[COLUMNS]


def location_codes(places: Sequence[Series]) -> dict[str, str]:
    """The ISO 3166 code of each place, by its name."""
    codes = {series.place: series.code for series in places}
    if unknown := [place for place, code in codes.items() if code is None]:
        raise InputError(f"there is no ISO code for {', '.join(unknown)}; leave out --location-codes")
    return {place: str(code) for place, code in codes.items()}


def _table(source: str | os.PathLike[str] | pd.DataFrame, name: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    try:
        # Namibia's code is NA.
        return pd.read_csv(source, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {name} as a CSV file: {error}") from None


def read_hubverse(source: str | os.PathLike[str] | pd.DataFrame, places: Sequence[Series]) -> pd.DataFrame:
    """Read other models' forecasts of these places.

    Parameters
    ----------
    source : path or pandas.DataFrame
        Hubverse columns, with ``model_id`` if it holds several models. Locations are names or ISO codes.
    places : sequence of Series

    Returns
    -------
    pandas.DataFrame
        Indexed by ``model`` and `KEYS`, with a column for each of `QUANTILES`; NaN where one is missing.
        A row is matched by its ``target_end_date`` and horizon, whatever its reference date.
    """
    name = "the forecasts" if isinstance(source, pd.DataFrame) else os.fspath(source)
    table = _table(source, name)
    if missing := [column for column in COLUMNS[1:] if column not in table]:
        raise InputError(f"{name} is not in hubverse columns: it lacks {', '.join(missing)}")
    table = table[(table.output_type == "quantile") & table.target.isin(list(TARGETS.values()))]
    known = {one.code or one.place: one.place for one in places} | {one.place: one.place for one in places}
    spelt = {x: known.get(x) or known.get(place_code(str(x)) or "") for x in table.location.unique()}
    try:
        horizon = pd.to_numeric(table.horizon).astype(int)
        ends = pd.to_datetime(table.target_end_date, format="ISO8601").to_numpy().astype("datetime64[s]")
        rows = pd.DataFrame(
            {
                "model": table.get("model_id", "other"),
                "location": table.location.map(spelt),
                "reference_date": ends - (7 * horizon.to_numpy()).astype("timedelta64[D]"),
                "target": table.target,
                "horizon": horizon,
                "level": pd.to_numeric(table.output_type_id).round(3),
                "value": pd.to_numeric(table.value),
            }
        ).dropna(subset="location")
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} holds a cell that is not a number or a date: {error}") from None
    if rows.empty:
        raise InputError(f"{name} has no quantiles of {' or '.join(TARGETS.values())} for these places")
    values = rows.set_index(["model", *KEYS, "level"]).value
    if values.index.has_duplicates:
        raise InputError(f"{name} gives a quantile twice; a model_id column tells models apart")
    return values.unstack().reindex(columns=QUANTILES)
