"""Other models' forecasts, matched to ours by the last day that they knew and the week that they predict."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from sirvfit.analysis.hub.config import END_COLUMNS, ROUND_COLUMNS, Hub, checked_lag, hub_around, last_known
from sirvfit.analysis.hub.files import model_files, numbers, read_table
from sirvfit.analysis.hub.names import OWN_TARGETS, places_of, signal_of, unit_factor
from sirvfit.data import Series, listing, to_date
from sirvfit.errors import InputError

OtherForecasts = str | os.PathLike[str] | pd.DataFrame
# A file whose round lies further than this from every origin cannot match, and is not opened.
_MAX_ROUND_DAYS = 28
_UNNAMED = ""  # the target of a table that has no such column
_KEY = ["place", "signal", "origin", "horizon"]


class ModelRows(TypedDict):
    """What became of one model's rows. ``dropped`` counts them by reason."""

    model: str
    rows: int
    matched: int
    targets: int
    dropped: dict[str, int]
    unopened_files: int


class Matches(NamedTuple):
    """Other models' forecasts of our targets.

    Attributes
    ----------
    levels : numpy.ndarray
        The quantile levels on which all are compared. Empty if nothing matches.
    quantiles : dict of str to numpy.ndarray
        By model, shape (targets, levels); NaN where it has no whole forecast.
    rows : list of ModelRows
    notes : list of str
    """

    levels: np.ndarray
    quantiles: dict[str, np.ndarray]
    rows: list[ModelRows]
    notes: list[str]


class _Ledger:
    """Counts each model's rows as they are read and dropped."""

    def __init__(self) -> None:
        self.read, self.unopened = Counter[str](), Counter[str]()
        self.dropped: dict[str, Counter[str]] = {}

    def keep(self, rows: pd.DataFrame, kept: Any, reason: str) -> pd.DataFrame:
        kept = np.asarray(kept, dtype=bool)
        for model, count in rows.model[~kept].value_counts().items():
            self.dropped.setdefault(str(model), Counter())[reason] += int(count)
        return rows[kept]

    def account(self, model: str, targets: int) -> ModelRows:
        dropped = self.dropped.get(model, Counter())
        return {
            "model": model,
            "rows": self.read[model],
            "matched": self.read[model] - dropped.total(),
            "targets": targets,
            "dropped": dict(dropped),
            "unopened_files": self.unopened[model],
        }


def match(
    source: OtherForecasts,
    places: Sequence[Series],
    keys: pd.DataFrame,
    scored: np.ndarray,
    *,
    baseline: str | None = None,
    target: str | None = None,
    lag: int | None = None,
) -> Matches:
    """Read other models' quantiles of our targets.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A hub, its ``model-output`` folder, a model's folder, or one table.
    places : sequence of Series
    keys : pandas.DataFrame
        Our targets: ``location``, ``reference_date`` (the last day of data), ``target`` and ``horizon``.
    scored : numpy.ndarray of bool
        Which of them have a truth.
    baseline : str, optional
        The model whose levels are taken. The default is the levels that most forecasts have.
    target : str, optional
        The one of the source's targets to read.
    lag : int, optional
        Days from the last day of a round's data to its date.
    """
    name = "the table of forecasts" if isinstance(source, pd.DataFrame) else os.fspath(source)
    hub = None if isinstance(source, pd.DataFrame) else hub_around(Path(source).expanduser())
    signals, origins = keys.target.map(signal_of), numbers(keys.reference_date, "", dates=True)
    ours = pd.MultiIndex.from_arrays([keys.location, signals, origins, keys.horizon.astype(float)])
    ledger, seen, parts = _Ledger(), set[str](), []
    for label, table in _tables(source, name, hub, origins, ledger):
        ledger.read.update(table.model.tolist())
        table = ledger.keep(table, table.output_type == "quantile", "not quantiles")
        table = _with_signals(table, label, target, list(signals.unique()))
        seen |= set(table.target)
        table = ledger.keep(table, table.signal.isin(set(signals)), "other targets")
        spelt = places_of(table.location.unique(), places, hub.names if hub else {})
        table = ledger.keep(table, table.location.isin(list(spelt)), "other places")
        parts.append(_parsed(table, label).assign(place=table.location.map(spelt).to_numpy()))
    rows = pd.concat(parts, ignore_index=True)
    _check_targets(rows, name, seen, signals.unique(), target)
    by_name = {series.place: series for series in places}
    for (own_target, place), own in rows.groupby(["target", "place"]):
        rows.loc[own.index, "value"] /= unit_factor(str(own_target), by_name[str(place)])

    rows = ledger.keep(rows, rows[["end", "step", "level", "value"]].notna().all(axis=1), "blank cells")
    week_zero = rows.end - 7 * rows.step
    steady = week_zero.groupby([rows.model, rows.target, rows.day], dropna=False).transform("nunique") == 1
    rows = ledger.keep(rows, steady | rows.target.isin(list(OWN_TARGETS)), "horizons that are not weeks")
    rows = rows.assign(origin=_origins(rows, name, hub, checked_lag(lag)))
    rows = rows.assign(horizon=(rows.end - rows.origin) / 7)
    notes = _conventions(rows, name, set(origins))
    rows = ledger.keep(rows, rows.origin.isin(origins), "other origins")
    rows = ledger.keep(rows, rows.horizon.isin(keys.horizon), "other horizons")
    rows = rows.assign(at=ours.get_indexer(pd.MultiIndex.from_frame(rows[_KEY])))
    rows = ledger.keep(rows, rows["at"] >= 0, "other origins")
    rows = ledger.keep(rows, scored[rows["at"]], "no reported total")
    if (twice := rows[rows.duplicated(["model", "at", "level"])]).size:
        first = twice.iloc[0]
        raise InputError(
            f"{name} gives a quantile twice, as for {first.place} and the week to {to_date(first.end)} in "
            f"{first.model!r}; a model_id column tells models apart, and strata must be left out"
        )

    levels = _levels(rows, baseline)
    whole = rows.level.isin(levels).groupby([rows.model, rows["at"]]).transform("sum") == max(len(levels), 1)
    rows = ledger.keep(rows, whole, "missing levels")
    rows = ledger.keep(rows, rows.level.isin(levels), "other levels")
    quantiles, accounts = {}, []
    for model in sorted({*ledger.read, *ledger.unopened}):
        own = rows[rows.model == model]
        quantiles[model] = np.full((len(keys), len(levels)), np.nan)
        quantiles[model][own["at"], np.searchsorted(levels, own.level)] = own.value
        accounts.append(ledger.account(model, own["at"].nunique()))
    return Matches(levels, quantiles, accounts, notes)


def reasons(account: ModelRows) -> str:
    """Why a model's rows were dropped, in words."""
    said = [f"{reason} ({count:,})" for reason, count in account["dropped"].items()]
    if count := account["unopened_files"]:
        said.append(f"files of other rounds ({count:,})")
    return ", ".join(said)


def _tables(
    source: OtherForecasts, name: str, hub: Hub | None, origins: np.ndarray, ledger: _Ledger
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table that may hold a match, with its name."""
    if isinstance(source, pd.DataFrame):
        yield name, _standard(source, name, "other", hub)
        return
    path = Path(source).expanduser()
    path = hub.outputs if hub and hub.root == path.resolve() else path
    files = model_files(path)
    near = [
        x
        for x in files
        if x.day is None or np.abs(origins - x.day).min() <= _MAX_ROUND_DAYS or x.path == path
    ]
    ledger.unopened.update(x.model for x in set(files) - set(near))
    if not near:
        days = sorted(x.day or 0 for x in files)
        held = f"; its rounds are of {to_date(days[0])} to {to_date(days[-1])}" if days else ""
        raise InputError(f"{name} holds no CSV or parquet file of a round near these origins{held}")
    for file in near:
        yield str(file.path), _standard(read_table(file.path), str(file.path), file.model, hub)


def _standard(table: pd.DataFrame, name: str, model: str, hub: Hub | None) -> pd.DataFrame:
    """The table with a column ``model``, its labels as text, and its dates under their usual names."""
    rounds = [*(task.round_column for task in (hub.tasks if hub else ())), *ROUND_COLUMNS]
    for usual, others in ((ROUND_COLUMNS[0], rounds), (END_COLUMNS[0], END_COLUMNS)):
        if found := next((x for x in others if x in table), None):
            table = table.assign(**{usual: table[found]})
    dated = ROUND_COLUMNS[0] if ROUND_COLUMNS[0] in table else END_COLUMNS[0]
    needed = ("horizon", dated, "location", "output_type_id", "value")
    if missing := [column for column in needed if column not in table]:
        raise InputError(f"{name} is not in hubverse columns: it lacks {', '.join(missing)}")
    table = table.assign(model=table.get("model_id", model), output_type=table.get("output_type", "quantile"))
    labels = [x for x in ("model", "target", "location") if x in table]
    return table.assign(**{x: table[x].astype(object).fillna("").astype(str) for x in labels})


def _with_signals(table: pd.DataFrame, name: str, target: str | None, ours: list[str]) -> pd.DataFrame:
    """The table with each row's signal. With no column ``target``, all rows are of that which is named or forecast."""
    if "target" not in table and target is None:
        if len(ours) > 1:
            raise InputError(
                f"{name} has no column target to tell {' from '.join(ours)}; say which it holds with --target NAME"
            )
        return table.assign(target=_UNNAMED, signal=ours[0])
    table = table.assign(target=table.get("target", target))
    wanted = {x: signal_of(x) for x in table.target.unique() if target in (None, x)}
    return table.assign(signal=table.target.map(wanted))


def _parsed(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows of numbers: the round's ``day``, the week's ``end``, and the hub's own horizon as ``step``."""
    step, nothing = numbers(table.horizon, name), np.full(len(table), np.nan)
    day = numbers(table.reference_date, name, dates=True) if "reference_date" in table else nothing
    end = numbers(table.target_end_date, name, dates=True) if "target_end_date" in table else day + 7 * step
    level, value = numbers(table.output_type_id, name).round(6), numbers(table.value, name)
    value = np.where(np.isfinite(value), value, np.nan)
    return table[["model", "target", "signal"]].assign(day=day, end=end, step=step, level=level, value=value)


def _check_targets(rows: pd.DataFrame, name: str, seen: set[str], signals: Any, target: str | None) -> None:
    if rows.empty:
        asked = f"weekly {' or '.join(signals)}" + (f" as {target!r}" if target else "")
        held = f"; it has quantiles of {listing(sorted(seen))}" if seen else ""
        raise InputError(f"{name} has no quantiles of {asked} for these places{held}")
    for signal, targets in rows.groupby("signal").target.unique().items():
        if len(targets) > 1:
            raise InputError(
                f"{name} has several targets for {signal}: {listing(targets)}; choose one with --target NAME"
            )


def _origins(rows: pd.DataFrame, name: str, hub: Hub | None, lag: int | None) -> pd.Series:
    """The last day of data that each row's forecast could know."""
    if lag is not None:
        if rows.day.isna().any():
            raise InputError(f"{name} has rows with no reference_date, from which --hub-lag counts")
        return rows.day - lag
    due = {x.day: x.deadline for task in (hub.tasks if hub else ()) for x in task.rounds}
    # With no deadline to go by, a hub that asks for horizon 0 does so before the round's date.
    zero = rows.target.isin(set(rows.target[rows.step == 0]) - OWN_TARGETS.keys())
    deadline = rows.day.map(due).astype(float).fillna(rows.day.where(zero))
    return last_known(rows.end - 7 * rows.step, deadline)


def _conventions(rows: pd.DataFrame, name: str, origins: set[float]) -> list[str]:
    """Say how targets and horizons were understood, and which origins would match where none does."""
    notes = []
    for (target, signal), own in rows.groupby(["target", "signal"]):
        first, lags = (own.step - own.horizon + 1).mode()[0], (own.day - own.origin).mode()
        if target not in OWN_TARGETS or first != 1:
            lag = f", which end {lags[0]:g} days before a round's date" if len(lags) else ""
            what = f"{name}, which names no target," if target == _UNNAMED else repr(target)
            notes.append(
                f"{what} is read as weekly {signal}, with horizon {first:g} as the first week after the "
                f"data{lag} (--hub-lag DAYS overrides)"
            )
    if len(rows) and not origins & set(rows.origin):
        nearest = to_date(min(set(rows.origin), key=lambda day: abs(day - min(origins))))
        notes.append(f"no forecast in {name} is from one of these origins; --from {nearest} would match some")
    return notes


def _levels(rows: pd.DataFrame, baseline: str | None) -> np.ndarray:
    """The symmetric levels that most of the baseline's forecasts have, or else most of all forecasts."""
    own = rows[rows.model == baseline] if (rows.model == baseline).any() else rows
    sets: Mapping[Any, int] = Counter(frozenset(x) for x in own.groupby(["model", "at"])["level"].agg(list))
    usual: frozenset[float] = max(sets, key=lambda levels: (sets[levels], len(levels)), default=frozenset())
    return np.array(sorted(level for level in usual if round(1 - level, 6) in usual))
