"""The rows of a submission to a hub, and the file that they join."""

import datetime
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from filelock import SoftFileLock, Timeout

from sirvfit.analysis.hub.config import (
    END_COLUMNS,
    Hub,
    Round,
    Task,
    checked_lag,
    last_known,
    load_hub,
    values,
)
from sirvfit.analysis.hub.files import model_files, numbers, read_table, require_pyarrow
from sirvfit.analysis.hub.names import OWN_TARGETS, places_of, signal_of
from sirvfit.data import Series, listing, suggest, to_date, to_day
from sirvfit.errors import InputError
from sirvfit.files import replacing
from sirvfit.notes import Note

_MODEL_ID = re.compile(r"[A-Za-z0-9_+.]*[A-Za-z0-9]-[A-Za-z0-9_+.]+")
# So many of a hub's files are searched for how it numbers its horizons.
_MAX_EXAMPLES = 10
_PATIENCE = 120.0  # seconds to wait for another run that is writing the same file


class Submitted(TypedDict):
    """What was written to a hub. ``lacking`` has the values that it requires and the file has not yet, by column."""

    file: str
    round: str
    target: str
    location: str
    horizons: list[int]
    lacking: dict[str, list[str]]


@dataclass(frozen=True)
class Submission:
    """What a hub asks of a forecast from one origin. Made by `prepare`.

    Attributes
    ----------
    hub, task, round
    path : Path
    target, signal : str
    levels : numpy.ndarray
    weeks : mapping of int to int
        For each of the hub's horizons that is written, the week after the origin that it is.
    origin : int
    """

    hub: Hub
    task: Task
    round: Round
    path: Path
    target: str
    signal: str
    levels: np.ndarray
    weeks: Mapping[int, int]
    origin: int

    def code(self, series: Series) -> str | None:
        """The hub's code for a place, if it has the place."""
        found = places_of(map(str, self.task.ids["location"].allowed), [series], self.hub.names)
        return series.place if series.place in found else next(iter(found), None)

    def location(self, series: Series, fitted: Collection[str]) -> str:
        """That code, or a refusal if the hub lacks the place or the fit lacks the target's signal."""
        if (code := self.code(series)) is None:
            known = listing(map(str, self.task.ids["location"].allowed))
            raise InputError(f"{series.place} is none of the hub's locations, which are {known}")
        if self.signal not in fitted:
            why = f"give --signal {self.signal}" if self.signal in series.signals else "the data have none"
            raise InputError(f"{self.target!r} counts {self.signal}, which are not fitted; {why}")
        return code

    def write(self, quantiles: Mapping[str, np.ndarray], *, overwrite: bool) -> Submitted:
        """Add places to the round's file, given by location their `levels` for each week after the origin."""
        places = [self._rows(location, values) for location, values in quantiles.items()]
        # Runs for different places may share the file. A soft lock is removed on release, and so leaves no trace.
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with _locked(self.path.with_name(f".{self.path.name}.lock")):
            table = read_table(self.path) if self.path.exists() else places.pop(0)
            for rows in places:
                table = self._joined(table, rows, overwrite)
            with replacing(self.path) as partial:
                if self.path.suffix == ".csv":
                    table.to_csv(partial, index=False, lineterminator="\n")
                else:
                    table.to_parquet(partial, index=False)
        lacking = {
            column: [str(x) for x in self.task.ids[column].required if str(x) not in set(table[column])]
            for column in ("target", "location")
            if column in self.task.ids
        }
        return {
            "file": str(self.path),
            "round": self.round.id,
            "target": self.target,
            "location": ", ".join(quantiles),
            "horizons": list(self.weeks),
            "lacking": {column: names for column, names in lacking.items() if names},
        }

    def _rows(self, location: str, quantiles: np.ndarray) -> pd.DataFrame:
        weeks, count = np.array(list(self.weeks.values())), len(self.levels)
        value, limits = quantiles[weeks - 1].ravel(), (self.task.quantile or {}).get("value", {})
        if value.min() < limits.get("minimum", 0) or value.max() > limits.get("maximum", np.inf):
            raise InputError(f"the forecast for {location} lies outside the hub's limits for {self.target!r}")
        columns: dict[str, Any] = {
            name: next(iter(self.task.ids[name].allowed), None) if name in self.task.ids else None
            for task in self.hub.tasks
            if self.round in task.rounds
            for name in task.ids
        }
        own = {
            self.task.round_column: to_date(self.round.day),
            "target": self.target,
            "location": location,
            "horizon": np.repeat(list(self.weeks), count).astype(np.int32),
            **{name: list(map(to_date, self.origin + 7 * weeks.repeat(count))) for name in END_COLUMNS},
        }
        levels = np.tile(self.levels, len(weeks))
        whole = self.path.suffix == ".csv" or limits.get("type") == "integer"
        rows = pd.DataFrame(
            columns
            | {name: x for name, x in own.items() if name in self.task.ids}
            | {
                "output_type": "quantile",
                "output_type_id": levels.astype(str) if self.hub.text_ids else levels,
            }
        ).assign(value=value.astype(np.int64 if whole else float))
        return rows.astype(object).fillna("NA").astype(str) if self.path.suffix == ".csv" else rows

    def _joined(self, held: pd.DataFrame, rows: pd.DataFrame, overwrite: bool) -> pd.DataFrame:
        """The file's rows and ours. Those that it has for our place and target give way only if asked to."""
        if set(held) != set(rows):
            raise InputError(f"{self.path} is in other columns than the hub's, so nothing was added to it")
        keys = [name for name in ("location", "target", "output_type") if name in rows]
        ours = (held[keys] == rows[keys].iloc[0]).all(axis=1)
        if not ours.any():
            return pd.concat([held, rows], ignore_index=True)
        if np.array_equal(held.loc[ours, list(rows)].astype(str), rows.astype(str)):
            return held
        if not overwrite:
            raise InputError(
                f"{self.path} already holds another forecast of {self.target!r} for {rows.location[0]}; check "
                "--model-id, and if the file is yours, replace those rows with --overwrite"
            )
        return pd.concat([held[~ours], rows], ignore_index=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    try:
        with SoftFileLock(path, timeout=_PATIENCE):
            yield
    except Timeout:
        raise InputError(f"another run is writing this submission; if none is, remove {path}") from None


def prepare(
    folder: str | os.PathLike[str] | None,
    model_id: str | None,
    target: str | None,
    lag: int | None,
    origin: datetime.date,
    weeks: int,
) -> Submission | None:
    """Find the round whose data end on the origin, and what it asks. None if no hub is named."""
    if folder is None and model_id is None and target is None and lag is None:
        return None
    if folder is None or model_id is None or target is None:
        raise InputError("a submission needs all of --hub DIR, --model-id ID and --target NAME")
    if not _MODEL_ID.fullmatch(model_id):
        raise InputError(
            f"a model's id is a team and a model, of letters, digits and _, joined by one hyphen, such as "
            f"'myteam-sirvfit'; --model-id is {model_id!r}"
        )
    hub, day = load_hub(folder), to_day(origin)
    tasks, signal = _tasks(hub, target)
    task, round_, week_zero = _round(hub, tasks, target, checked_lag(lag), day)
    _check(task, target)
    ends = next((set(map(str, task.ids[x].allowed)) for x in END_COLUMNS if x in task.ids), None)
    horizons = task.ids["horizon"]
    ahead = {int(x): (week_zero - day) // 7 + int(x) for x in sorted(horizons.allowed)}
    listed = {x: week for x, week in ahead.items() if ends is None or str(to_date(day + 7 * week)) in ends}
    written = {x: week for x, week in listed.items() if 1 <= week <= weeks}
    for horizon in sorted(set(horizons.required) & listed.keys() - written.keys(), reverse=True):
        why = f"give --weeks {ahead[horizon]}" if ahead[horizon] > 0 else "that week is not ahead of the data"
        raise InputError(f"the hub requires horizon {horizon} of {target!r}; {why}")
    if not written:
        raise InputError(f"the hub takes none of the {weeks} weeks after {origin} in round {round_.id}")
    levels = np.sort(np.array(values((task.quantile or {})["output_type_id"]).allowed, dtype=float))
    return Submission(hub, task, round_, _path(hub, round_, model_id), target, signal, levels, written, day)


def submission_notes(submitted: Submitted) -> list[str]:
    """Say where a forecast went, and what the hub still requires."""
    horizons = ", ".join(map(str, submitted["horizons"]))
    return [
        f"horizons {horizons} of {submitted['target']!r} are in {submitted['file']}",
        *(
            Note.warning(f"the hub also requires the {x} {listing(names)}")
            for x, names in submitted["lacking"].items()
        ),
    ]


def _tasks(hub: Hub, target: str) -> tuple[list[Task], str]:
    """The tasks that take quantiles of a target, and its signal."""
    usable = [
        x
        for x in hub.tasks
        if x.quantile and x.weekly and x.rounds and {"horizon", "location"} <= x.ids.keys()
    ]
    names = [name for name in dict.fromkeys(x for task in usable for x in task.targets) if signal_of(name)]
    if (signal := signal_of(target)) and target in names:
        return [task for task in usable if target in task.targets], signal
    hint = suggest(target, names, "targets of that kind") if names else "it has none"
    raise InputError(
        f"the hub has no target {target!r} that takes quantiles of weekly deaths, cases or admissions; {hint}"
    )


def _check(task: Task, target: str) -> None:
    if task.also_required:
        raise InputError(
            f"the hub requires {listing(task.also_required)} of {target!r}; sirvfit writes quantiles"
        )
    for name, ids in task.ids.items():
        if (
            name not in (task.round_column, "target", "location", "horizon", *END_COLUMNS)
            and len(ids.allowed) > 1
        ):
            raise InputError(f"the hub splits {target!r} by {name!r}, which sirvfit cannot fill in")


def _round(hub: Hub, tasks: list[Task], target: str, lag: int | None, origin: int) -> tuple[Task, Round, int]:
    """The task and round whose data end on the origin, and the end of its week of horizon 0."""
    offset, rounds = _offset(hub, tasks, target, origin), {}
    if offset is None and lag is None:
        raise InputError(
            "the hub's rounds do not fall on the day that its weeks end, and it has no forecast that shows how "
            "its horizons count; give the days from the last day of data to a round's date with --hub-lag DAYS"
        )
    for task in tasks:
        zero = 0 in task.ids["horizon"].allowed and target not in OWN_TARGETS
        for round_ in task.rounds:
            week_zero = round_.day + (-(lag or 0) if offset is None else offset)
            deadline = round_.deadline or (round_.day if zero else np.nan)
            known = int(last_known(week_zero, deadline)) if lag is None else round_.day - lag
            if (known - week_zero) % 7:
                raise InputError(f"with --hub-lag {lag}, the data would not end with one of the hub's weeks")
            rounds[known] = task, round_, week_zero
    if origin not in rounds:
        nearest = max((day for day in rounds if day < origin), default=min(rounds))
        raise InputError(
            f"no round of the hub is for data that end on {to_date(origin)}; --as-of {to_date(nearest)} "
            f"gives round {rounds[nearest][1].id}"
        )
    return rounds[origin]


def _offset(hub: Hub, tasks: list[Task], target: str, origin: int) -> int | None:
    """Days from a round's date to the end of its week of horizon 0, which only the hub's forecasts can show."""
    task = tasks[-1]
    end = next((name for name in END_COLUMNS if name in task.ids), None)
    if end is None:
        return 0
    files = [x for x in model_files(hub.outputs) if x.day is not None]
    files.sort(key=lambda x: (".csv" not in x.path.suffixes, abs((x.day or 0) - origin)))
    for file in files[:_MAX_EXAMPLES]:
        try:
            rows = read_table(file.path)
            rows = rows[rows["target"] == target] if "target" in rows else rows
            day, last = (numbers(rows[name], "", dates=True) for name in (task.round_column, end))
            offsets = pd.Series(last - 7 * numbers(rows["horizon"], "") - day).dropna().unique()
        except (InputError, KeyError):
            continue  # another team's faulty file only fails to be an example
        if len(offsets) == 1:
            return int(offsets[0])
    ends = numbers(pd.Series(task.ids[end].allowed), "tasks.json", dates=True)
    return None if ((ends - task.rounds[0].day) % 7).any() else 0


def _path(hub: Hub, round_: Round, model_id: str) -> Path:
    """The model's file of that round, if it has one, or else a new one."""
    stem = hub.outputs / model_id / f"{round_.id}-{model_id}"
    if not (
        hub.outputs.resolve().is_relative_to(hub.root.resolve()) and stem.parent == hub.outputs / model_id
    ):
        raise InputError(f"the configuration of {hub.root} puts submissions outside the hub")
    held = [kind for kind in ("csv", "parquet", "arrow") if Path(f"{stem}.{kind}").exists()]
    kind = next(iter(held or sorted({"csv", "parquet"} & set(hub.formats))), None)
    if kind not in ("csv", "parquet"):
        raise InputError(f"sirvfit writes CSV and parquet, but {stem} must be {listing(held or hub.formats)}")
    require_pyarrow(path := Path(f"{stem}.{kind}"))
    return path
