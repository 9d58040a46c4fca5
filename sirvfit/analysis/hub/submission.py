"""What a hub asks of a forecast from one origin. This is settled before the fit, so that a mistake costs no time."""

import datetime
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sirvfit.analysis.hub.config import END_COLUMNS, Hub, Round, Task, checked_lag, load_hub
from sirvfit.analysis.hub.files import require_pyarrow
from sirvfit.analysis.hub.metadata import Metadata, model_metadata
from sirvfit.analysis.hub.names import places_of
from sirvfit.analysis.hub.outputs import summaries_of
from sirvfit.analysis.hub.record import NotMade, described, not_made
from sirvfit.analysis.hub.rounds import Calendar, find_round
from sirvfit.analysis.hub.targets import Quantity, kind_of
from sirvfit.data import ALL_TARGETS, Series, listing, suggest, to_day
from sirvfit.errors import InputError

_MODEL_ID = re.compile(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+")  # as hubValidations parses a file's name


class Entry(NamedTuple):
    """What is to be written of one target in one task. ``locations`` has the hub's code for each place."""

    task: Task
    target: str
    signal: str
    quantities: list[Quantity]
    output_types: list[str]
    locations: Mapping[str, str]


@dataclass(frozen=True)
class Submission:
    """What is to be written to a hub's file. Made by `prepare`.

    Attributes
    ----------
    hub, calendar, metadata
    path : Path
    entries : list of Entry
    not_made : list of NotMade
        What is known not to be possible, before the fit.
    takes_all : bool
        Whether the targets are all that can be made. A target that the user named must be made.
    places : mapping of str to Series
        Those that the hub has, by name.
    overwrite : bool
    """

    hub: Hub
    calendar: Calendar
    metadata: Metadata
    path: Path
    entries: list[Entry]
    not_made: list[NotMade]
    takes_all: bool
    places: Mapping[str, Series]
    overwrite: bool

    def covering(self, first: int, last: int) -> tuple[int, int]:
        """Return a span of weeks, widened to those whose draws the submission needs."""
        weeks = [week for entry in self.entries for quantity in entry.quantities for week in quantity.weeks]
        return min(first, *weeks), max(last, *weeks)


@dataclass(frozen=True)
class _Planner:
    """Plans the entries of one round, given the places, the signals that are fitted and the weeks ahead."""

    hub: Hub
    calendar: Calendar
    places: Sequence[Series]
    fitted: Collection[str]
    weeks: int
    takes_all: bool

    def plan(self, target: str) -> tuple[list[Entry], list[NotMade]]:
        """Return a target's entries and the parts of it that cannot be made, or raise the reason why none can."""
        kind, signal = kind_of(target)
        if signal is None:
            raise InputError("sirvfit does not forecast such a quantity")
        if signal not in self.fitted:
            raise InputError(why_not_fitted(signal, self.places))
        tasks = [task for task in self.hub.tasks_of(self.calendar.round) if target in task.targets]
        if not tasks:
            raise InputError(f"round {self.calendar.round.id} does not ask for it")
        entries, missing = [], list[NotMade]()
        for task in tasks:
            if locations := self._locations(task):
                _check_columns(task)
                quantities = self._quantities(
                    task, target, kind.quantities(self.hub, task, self.calendar), missing
                )
                output_types = self._output_types(task, target, quantities[0], missing)
                entries.append(Entry(task, target, signal, quantities, output_types, locations))
        if not entries:
            known = listing(str(x) for task in tasks for x in task.allowed("location"))
            names = listing(series.place for series in self.places)
            verb = "is" if len(self.places) == 1 else "are"
            raise InputError(f"{names} {verb} none of the hub's locations, which are {known}")
        return entries, missing

    def _locations(self, task: Task) -> dict[str, str]:
        codes: dict[str, str] = {}
        for location, place in places_of(
            map(str, task.allowed("location")), self.places, self.hub.names
        ).items():
            if place not in codes or location == place:
                codes[place] = location
        return codes

    def _quantities(
        self, task: Task, target: str, asked: list[Quantity], missing: list[NotMade]
    ) -> list[Quantity]:
        """Choose among the horizons. A week that is already in the data is taken if it is required, or with all."""
        chosen: list[Quantity] = []
        for quantity in reversed(asked):  # from the furthest, so that the advice on --weeks covers all
            week, horizon = quantity.weeks[-1], quantity.horizon
            is_required = horizon is None or horizon in task.ids["horizon"].required
            if horizon is not None and week > self.weeks:
                if is_required:
                    raise InputError(f"the hub requires horizon {horizon}; give --weeks {week}")
                if self.takes_all:
                    missing.append(not_made(target, f"it needs --weeks {week}", horizon=horizon))
            elif week > 0 or is_required or self.takes_all:
                chosen.insert(0, quantity)
        if not chosen:
            raise InputError(
                f"the hub takes none of the {self.weeks} weeks after {self.calendar.end_of(0)} in round "
                f"{self.calendar.round.id}"
            )
        return chosen

    def _output_types(self, task: Task, target: str, quantity: Quantity, missing: list[NotMade]) -> list[str]:
        """Choose among the output types. A target that is named gets the required ones and its quantiles."""
        possible = [name for name in task.outputs if name in summaries_of(quantity)]
        for name in [name for name in task.outputs if name not in possible]:
            if task.outputs[name].required or not possible:
                raise InputError(f"the hub wants it as {name!r}, which sirvfit cannot make of it")
            if self.takes_all:
                missing.append(not_made(target, "sirvfit cannot make that output type of it", name))
        usual = [name for name in possible if name == "quantile" or task.outputs[name].required]
        return usual if usual and not self.takes_all else possible


def why_not_fitted(signal: str, places: Sequence[Series]) -> str:
    """Say why there are no draws of a signal."""
    is_held = any(signal in series.signals for series in places)
    remedy = f"give --signal {signal}" if is_held else "the data have none"
    return f"it needs the signal {signal!r}, which is not fitted; {remedy}"


def prepare(
    folder: str | os.PathLike[str],
    model_id: str,
    targets: Sequence[str],
    origin: datetime.date,
    weeks: int,
    places: Sequence[Series],
    fitted: Collection[str],
    *,
    lag: int | None = None,
    overwrite: bool = False,
) -> Submission:
    """Find the round whose data end on the origin, and what can be written of the targets for these places."""
    if not _MODEL_ID.fullmatch(model_id):
        raise InputError(
            f"a model's id is a team and a model, of letters, digits and _, joined by one hyphen, such as "
            f"'myteam-sirvfit'; --model-id is {model_id!r}"
        )
    hub, takes_all = load_hub(folder), ALL_TARGETS in targets
    names = _target_names(hub, targets)
    usable = [name for name in names if kind_of(name)[1] in fitted]
    calendar = find_round(hub, usable or names, checked_lag(lag), to_day(origin))
    if takes_all:
        names = list(dict.fromkeys(x for task in hub.tasks_of(calendar.round) for x in task.targets))
    planner, entries, missing = _Planner(hub, calendar, places, fitted, weeks, takes_all), [], []
    for name in names:
        try:
            planned, left = planner.plan(name)
        except InputError as error:
            if not takes_all:
                raise InputError(f"cannot submit {name!r}: {error.message}") from None
            planned, left = [], [not_made(name, error.message)]
        entries += planned
        missing += left
    if not entries:
        raise InputError(f"no target can be submitted. {'. '.join(map(described, missing))}")
    _check_distinct([entry.target for entry in entries])
    inside = {x.place: x for x in places if any(x.place in entry.locations for entry in entries)}
    metadata, path = model_metadata(hub, model_id), _path(hub, calendar.round, model_id)
    return Submission(hub, calendar, metadata, path, entries, missing, takes_all, inside, overwrite)


def _target_names(hub: Hub, targets: Sequence[str]) -> list[str]:
    known = list(dict.fromkeys(name for task in hub.tasks for name in task.targets))
    if ALL_TARGETS in targets:
        if set(targets) != {ALL_TARGETS}:
            raise InputError(f"the target {ALL_TARGETS!r} stands for every target, so give no other with it")
        return known
    for name in targets:
        if name not in known:
            raise InputError(f"the hub has no target {name!r}; {suggest(name, known, 'targets')}")
    return list(dict.fromkeys(targets))


def _check_distinct(targets: Sequence[str]) -> None:
    """Refuse to give one forecast for two targets, such as the admissions of two diseases."""
    for target in targets:
        if len(alike := list(dict.fromkeys(x for x in targets if kind_of(x) == kind_of(target)))) > 1:
            raise InputError(
                f"{listing(alike)} would all get the same forecast of the signal {kind_of(target)[1]!r}; name the "
                "one that your data are of with --target NAME"
            )


def _check_columns(task: Task) -> None:
    for name, ids in task.ids.items():
        if (
            name not in (task.round_column, "target", "location", "horizon", *END_COLUMNS)
            and len(ids.allowed) > 1
        ):
            raise InputError(f"the hub splits it by {name!r}, which sirvfit cannot fill in")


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
