"""One place's counts in one window of days."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sirvfit.data.cleaning import vaccination
from sirvfit.data.cleaning.reports import clean, first_day, part_of
from sirvfit.data.counts import Counts, SignalReports, frozen
from sirvfit.data.days import DateLike, parse_date, span, to_date, to_day
from sirvfit.data.imported import Imported, imported_in
from sirvfit.data.io.limits import MAX_DAYS
from sirvfit.data.ledger import account, with_own_end
from sirvfit.data.options import checked_population, either
from sirvfit.data.places.countries import place_code
from sirvfit.data.record import IMPORTED, Record, Reports, all_parts, is_rate
from sirvfit.data.signals import COUNTED, RATE, SIGNALS, checked_per, checked_signal, unit_in_words
from sirvfit.data.stored import from_dataset, stored_form
from sirvfit.data.versions import Triangle, Versions
from sirvfit.errors import InputError
from sirvfit.notes import Note

if TYPE_CHECKING:
    import xarray

# A window may overhang the data by this many days. Beyond that, its date means "all there is",
# as an end in 2099 does. A wave may begin long before its first report, but reports are seldom a month late.
_MAX_DAYS_BEFORE, _MAX_DAYS_AFTER = 366, 31
# Every table and fingerprint has these, held or not, as in version 0.1.
_ALWAYS_LISTED = SIGNALS[:2]
_ABSENT = SignalReports()


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Series:
    """The cleaned reports of one place in one window. Made by `read` or `Series.from_counts`.

    Attributes
    ----------
    place : str
        As the source spells it.
    start, end : datetime.date
        The window, both days included.
    population : float or None
        None where it is unknown.
    reports : mapping of str to SignalReports
        For each signal, its ``counts``, its ``earlier`` total, its ``unit``, its counts by age group
        (``ages``) and the ``ledger`` of its column. The counts are empty where the source has none.
        A rate is listed only where one was read.
    vaccinated : numpy.ndarray or None
        The running total of people vaccinated, for each day of the window.
    vaccinated_before : numpy.ndarray
        The same for up to 60 days that lead up to the window.
    dated : bool
        False where the source has only day or week numbers, so that the dates are nominal.
    windowed : bool
        Whether a window was asked for.
    notes : tuple of Note
        How the source was understood, and every repair that touches the window.
    record : Record
        The raw reports up to `end`, from which `window` cleans anew.
    incomplete_days : int
        How many of the window's last days the source flags as still being reported.
    versions : Versions or None
        The data as they were published, up to the version that this is. See `as_known` and `triangle`.
    imported : Imported or None
        The cases that were infected elsewhere, and whether `cases` includes them. They are not a signal.
    """

    place: str
    start: dt.date
    end: dt.date
    population: float | None
    reports: Mapping[str, SignalReports]
    vaccinated: np.ndarray | None
    vaccinated_before: np.ndarray
    dated: bool
    windowed: bool
    notes: tuple[Note, ...]
    record: Record
    incomplete_days: int
    versions: Versions | None
    imported: Imported | None

    def __init__(
        self,
        place: str,
        start: dt.date,
        end: dt.date,
        population: float | None,
        deaths: Counts | None = None,
        cases: Counts | None = None,
        vaccinated: np.ndarray | None = None,
        vaccinated_before: ArrayLike = (),
        earlier_deaths: float | None = None,
        earlier_cases: float | None = None,
        dated: bool = True,
        windowed: bool = False,
        notes: tuple[str, ...] = (),
        record: Record | None = None,
        incomplete_days: int = 0,
        further: Mapping[str, Any] | None = None,
        versions: Versions | None = None,
        reports: Mapping[str, SignalReports] | None = None,
        imported: Imported | None = None,
        **signals: Counts | float,
    ) -> None:
        named = {"deaths": deaths, "cases": cases}
        earlier = {"earlier_deaths": earlier_deaths, "earlier_cases": earlier_cases}
        reports = _with_changes(reports or {}, {**(further or {}), **named, **earlier, **signals})
        if not (record and record.per) and not len(reports[RATE].counts):
            del reports[RATE]
        vaccinated = None if vaccinated is None else frozen(vaccinated)
        vaccinated_before = frozen(vaccinated_before)
        notes, record = tuple(map(Note.of, notes)), record or Record(place)
        given = locals()
        vars(self).update({item.name: given[item.name] for item in fields(self)})

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Series, **vars(self)), ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.fingerprint() == other.fingerprint()

    def __hash__(self) -> int:
        return hash(self.fingerprint())

    def __repr__(self) -> str:
        totals = [f"{self.counts(name).total:,.0f} {name}" for name in self.signals if name in COUNTED]
        if self.per:
            totals.append(f"{len(self.counts(RATE)):,} rates ({self.reports[RATE].unit})")
        return f"<Series: {', '.join([self.place, f'{self.start} to {self.end}', *totals])}>"

    @property
    def n_days(self) -> int:
        """The number of days in the window."""
        return (self.end - self.start).days + 1

    @property
    def dates(self) -> np.ndarray:
        """The window's days, as ``datetime64[D]``."""
        return (to_day(self.start) + np.arange(self.n_days)).astype("datetime64[D]")

    @property
    def code(self) -> str | None:
        """The place's ISO 3166 code: "GE" for the country of Georgia and "US-GA" for the state. None if unknown."""
        return place_code(self.place) if self.record.code is None else self.record.code or None

    @property
    def signals(self) -> tuple[str, ...]:
        """The signals that have an exact count in the window, in the order of `SIGNALS`."""
        return tuple(name for name in SIGNALS if len(self.counts(name)))

    @property
    def deaths(self) -> Counts:
        """Deaths; empty where the source has none."""
        return self.counts("deaths")

    @property
    def cases(self) -> Counts:
        """Cases; empty where the source has none."""
        return self.counts("cases")

    @property
    def admissions(self) -> Counts:
        """Hospital admissions; empty where the source has none."""
        return self.counts("admissions")

    @property
    def per(self) -> int | None:
        """What the values of ``counts("rate")`` are out of: 1, 100 or 100000. None without a rate."""
        return self.record.per if len(self.record[RATE]) or len(self.counts(RATE)) else None

    @property
    def earlier_deaths(self) -> float:
        """The deaths reported before the window."""
        return self.earlier("deaths")

    @property
    def earlier_cases(self) -> float:
        """The cases reported before the window."""
        return self.earlier("cases")

    @property
    def further(self) -> dict[str, Any]:
        """The other signals' counts and earlier totals, as ``admissions`` and ``earlier_admissions``."""
        names = [name for name in (SIGNALS if self.per else COUNTED) if name not in _ALWAYS_LISTED]
        return {x: self.counts(x) for x in names} | {f"earlier_{x}": self.earlier(x) for x in names}

    @property
    def published(self) -> dt.date | None:
        """The date of the version of the data that this is. None without versions."""
        return None if self.versions is None else to_date(self.versions.each[-1].published)

    def triangle(self, signal: str, days: int | None = None) -> Triangle | None:
        """Return a signal's reports as they stood in each version up to this one. None without versions.

        It has the reports up to the window's end, those before its start included. With `days` it has only the
        reports of so many last days, and the versions that hold any of them.
        """
        reports = self.record[checked_signal(signal)]
        return None if self.versions is None else self.versions.triangle(signal, reports, days)

    def as_known(self, origin: DateLike) -> "Series":
        """Return the series from the earliest version that reaches a day, and nothing published later.

        The window shrinks to what that version has. A series without versions is returned as it is.

        Raises
        ------
        InputError
            If no such version was published within 7 days of that day.

        Examples
        --------
        >>> import sirvfit
        >>> rows = [("2024-03-02", "2024-03-01", 4), ("2024-03-03", "2024-03-01", 7), ("2024-03-03", "2024-03-02", 2)]
        >>> series = sirvfit.read(pd.DataFrame(rows, columns=["as_of", "date", "new_deaths"]))
        >>> series.deaths.total, series.as_known("2024-03-01").deaths.total
        (9.0, 4.0)
        """
        day = to_day(parse_date(origin))
        if self.versions is None:
            return self
        return _in_version(self, self.versions.first_reaching(day, self.place), self.versions)

    def counts(self, signal: str) -> Counts:
        """Return the reports of a signal, which are empty where the source has none."""
        return self.reports.get(checked_signal(signal), _ABSENT).counts

    def earlier(self, signal: str) -> float:
        """Return a signal's total before the window."""
        return self.reports.get(checked_signal(signal), _ABSENT).earlier

    def with_counts(self, counts: Mapping[str, Counts]) -> "Series":
        """Return a copy with other reports for some signals. Its windows are still cut from `record`."""
        changes: dict[str, Any] = {checked_signal(name): value for name, value in counts.items()}
        return replace(self, **changes)

    @classmethod
    def from_counts(
        cls,
        start: DateLike,
        deaths: ArrayLike | None = None,
        cases: ArrayLike | None = None,
        vaccinated: ArrayLike | None = None,
        population: float | None = None,
        place: str = "simulated",
        admissions: ArrayLike | None = None,
        imported: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        per: int | None = None,
        **signals: ArrayLike | None,
    ) -> "Series":
        """Make a series of daily counts that are taken as they are, with no cleaning.

        Parameters
        ----------
        start : str or datetime.date
            The first day.
        deaths, cases, admissions : array_like, optional
            New counts, one a day: whole numbers that are not negative, or NaN where unknown.
        vaccinated : array_like, optional
            The running total of people vaccinated, one a day.
        population : float, optional
        place : str
        imported : array_like, optional
            How many of each day's `cases` were infected elsewhere.
        rate : array_like, optional
            A rate or a share, one a day: real numbers from 0 to `per`, or NaN where unknown.
        per : {1, 100, 100000}, optional
            What `rate` is out of.
        **signals : array_like, optional
            The same for any other of `SIGNALS`.

        Returns
        -------
        Series
        """
        first = to_day(parse_date(start))
        given = {"deaths": deaths, "cases": cases, "admissions": admissions, "vaccinated": vaccinated}
        given |= {IMPORTED: imported, RATE: rate}
        if (rate is None) != (per is None):
            raise InputError("rate= and per= go together: a rate, and whether it is out of 1, 100 or 100000")
        per = None if per is None else checked_per(per)
        given |= {checked_signal(name): values for name, values in signals.items()}
        arrays = {name: np.asarray(x, dtype=float) for name, x in given.items() if x is not None}
        shapes = {values.shape for values in arrays.values()}
        if not arrays.keys() & SIGNALS:
            raise InputError(f"a series needs {either(COUNTED)}, or a rate")
        if len(shapes) > 1 or len(shape := shapes.pop()) != 1:
            raise InputError(f"{', '.join(arrays)} must be flat arrays of one length")
        if imported is not None and cases is None:
            raise InputError("imported cases need cases; give all cases, local and imported, as cases=")
        if imported is not None and (excess := np.flatnonzero(arrays[IMPORTED] > arrays["cases"])).size:
            raise InputError(
                f"there are more imported cases than cases on {to_date(first + excess[0])}; give all cases, "
                "local and imported, as cases="
            )
        columns = {}
        for name, values in arrays.items():
            known = np.flatnonzero(~np.isnan(values))
            value = values[known]
            counted, cumulative = not is_rate(name), name == "vaccinated"
            if not counted and ((value < 0) | (value > per)).any():
                raise InputError(f"{name} must lie between 0 and {per}, which is its per=")
            if (
                counted
                and (np.isinf(value) | (value < 0) | (not cumulative) & (value != np.rint(value))).any()
            ):
                raise InputError(f"{name} must be whole numbers that are not negative")
            columns[name] = Reports(first + known, value, np.ones_like(known), cumulative, counted=counted)
        record = Record(
            place, columns, given_population=checked_population(population), verbatim=True, per=per
        )
        return cut(record, first, first + shape[0] - 1, windowed=True)

    def window(self, start: DateLike | None = None, end: DateLike | None = None) -> "Series":
        """Clean another window from the raw reports, using nothing dated after its end.

        Parameters
        ----------
        start, end : str or datetime.date, optional
            Both days are included. The default is this series' own.

        Returns
        -------
        Series
        """
        first = to_day(self.start if start is None else parse_date(start))
        last = to_day(self.end if end is None else parse_date(end))
        windowed = self.windowed or start is not None or end is not None
        return cut(self.record, first, last, windowed=windowed, versions=self.versions)

    def with_notes(self, *notes: str) -> "Series":
        """Return a copy with more notes, which its windows keep."""
        record = replace(self.record, notes=(*self.record.notes, *notes))
        return replace(self, notes=(*self.notes, *map(Note.of, notes)), record=record)

    def with_population(self, population: float) -> "Series":
        """Return a copy with another population, which its windows keep."""
        people = checked_population(population)
        return replace(self, population=people, record=replace(self.record, given_population=people))

    def require_population(self) -> float:
        """Return the population, or raise an `InputError` that says why it is unknown."""
        if self.population is None:
            raise InputError(
                f"the population of {self.place} is unknown: {self.record.why_no_population}; "
                "give it with --population N"
            )
        return self.population

    def fingerprint(self) -> str:
        """Return a hash of all that a fit sees, the same on every machine. Notes are not part of it."""
        head = (self.place, str(self.start), str(self.end), self.dated, self.vaccinated is None)
        digest = hashlib.sha256(repr(head).encode())
        parts: list[Any] = [
            [self.population or 0, *map(self.earlier, _ALWAYS_LISTED)],
            *(array for name in _ALWAYS_LISTED for array in self.counts(name).arrays()),
            # Interpolation may differ in the last bit between processors.
            np.round(self.vaccinated_before, 3),
            [] if self.vaccinated is None else np.round(self.vaccinated, 3),
        ]
        for number, name in enumerate(SIGNALS):
            counts = self.counts(name)
            if len(counts.censored) or (len(counts) and name not in _ALWAYS_LISTED):
                parts += [[number, self.earlier(name)], *counts.arrays(), *counts.censored.arrays()]
        if self.per:
            parts.append([-2, self.per])
        if self.imported is not None:
            counts = self.imported.counts
            parts += [[-1, self.imported.among_cases], *counts.arrays(), *counts.censored.arrays()]
        if self.incomplete_days:
            parts.append([self.incomplete_days])
        if self.versions is not None and len(self.versions.each) > 1:
            parts.append([version.published for version in self.versions.each])
            for changes in filter(None, map(self.versions.changes.get, SIGNALS)):
                parts += [changes.version, changes.day, np.nan_to_num(changes.value, nan=0.5)]
        for part in parts:
            digest.update(np.append(len(part), part).astype("<f8").tobytes())
        return digest.hexdigest()

    def to_frame(self) -> pd.DataFrame:
        """Return the reports as a table.

        Returns
        -------
        pandas.DataFrame
            Columns ``date, days, deaths, cases, vaccinated``, then any other signal that the series
            has. A row covers the `days` days that end on `date`; NaN is unknown, masked or suppressed.
            The bounds of suppressed counts follow as ``deaths_lower, deaths_upper`` and the like. Where
            signals cover different days, each has its own row. Imported cases are a column ``imported``. Where
            they are not among the cases, ``local_cases`` repeats ``cases`` to say so.
        """
        n = self.n_days
        columns: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        bounds: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        listed = {name: self.counts(name) for name in SIGNALS}
        if self.imported is not None:
            listed[IMPORTED] = self.imported.counts
            if not self.imported.among_cases:
                listed["local_cases"] = self.cases
        for name, counts in listed.items():
            censored = counts.censored
            if name in (*_ALWAYS_LISTED, IMPORTED) or len(counts) or len(censored):
                columns[name] = counts.day * (n + 1) + counts.days, counts.count
            if len(censored):
                key = censored.day * (n + 1) + censored.days
                bounds |= {f"{name}_lower": (key, censored.lower), f"{name}_upper": (key, censored.upper)}
        columns |= bounds
        rows = np.unique(np.concatenate([key for key, _ in columns.values()]))
        day, days = np.divmod(rows, n + 1)
        unknown = np.flatnonzero(np.isnan(Counts(day, days, days).daily(n)))
        rows = np.union1d(rows, unknown * (n + 1) + 1)
        day, days = np.divmod(rows, n + 1)
        frame = pd.DataFrame({"date": self.dates[day].astype("datetime64[s]"), "days": days})
        for name, (key, values) in columns.items():
            column = np.full(len(rows), np.nan)
            column[np.searchsorted(rows, key)] = values
            frame[name] = column
        vaccinated = np.nan if self.vaccinated is None else np.rint(self.vaccinated[day])
        frame.insert(2 + len(_ALWAYS_LISTED), "vaccinated", vaccinated)
        return frame

    def to_dataset(self) -> "xarray.Dataset":
        """Return everything, raw reports and notes included, in a form that NetCDF can hold."""
        import xarray

        return xarray.Dataset(*self._stored_form())

    def _stored_form(self) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
        return stored_form(vars(self))

    @classmethod
    def from_dataset(cls, dataset: "xarray.Dataset") -> "Series":
        """Restore what `to_dataset` returned, as it was cleaned then."""
        return cls(**from_dataset(dataset))


def _with_changes(
    reports: Mapping[str, SignalReports], changes: Mapping[str, Any]
) -> dict[str, SignalReports]:
    """Return an entry for every signal, changed by keywords such as ``deaths`` and ``earlier_deaths``."""
    if unknown := changes.keys() - {*SIGNALS, *(f"earlier_{name}" for name in SIGNALS)}:
        raise TypeError(f"Series got an unexpected keyword argument {min(unknown)!r}")
    entries = {name: SignalReports(unit=unit_in_words(name)) for name in SIGNALS} | dict(reports)
    for name in SIGNALS:
        if (counts := changes.get(name)) is not None:
            # The age groups and the ledger were those of the counts that are replaced.
            entries[name] = replace(entries[name], counts=counts, ages={}, ledger={})
        if (earlier := changes.get(f"earlier_{name}")) is not None:
            entries[name] = replace(entries[name], earlier=earlier)
    return entries


def cut(
    record: Record, first: int | None, last: int | None, *, windowed: bool, versions: Versions | None = None
) -> Series:
    """Clean one window of a record. A missing bound is that of the data."""
    whole, record = record, record if last is None else record.until(last)
    asked = last
    first, last, notes = _bounds(whole, record, first, last)
    record = record if last == asked else with_own_end(record, last)
    population = _population(record, first, notes)
    reports = {}
    for name in SIGNALS:
        cleaned = clean(
            record[name], first, last, verbatim=record.verbatim, repair=record.repair, per=record.per
        )
        ages = {x: part_of(cleaned.counts, group, first, last) for x, group in record.ages(name).items()}
        ledger, losses = account(record, name, first, cleaned.entries)
        unit = unit_in_words(name, record.per)
        reports[name] = SignalReports(cleaned.counts, cleaned.earlier, unit, ages, ledger)
        notes += [Note.of(note).about(name) for note in cleaned.notes]
        if record[all_parts(name)].day.max(initial=last) > last:
            # No later window reaches those counts, so each must carry the note that they are lost.
            record = replace(record, notes=(*record.notes, *(note.about(name) for note in losses)))
        else:
            notes += [note.about(name) for note in losses]
    imported = imported_in(record, reports["cases"].counts, first, last, notes)
    before, vaccinated = np.empty(0), None
    if len(record["vaccinated"]):
        before, vaccinated, repairs = vaccination.running_total(record["vaccinated"], first, last, population)
        notes += [f"vaccinated: {note}" for note in repairs]
    incomplete_days = 0
    if record.incomplete_from is not None and record.incomplete_from <= last:
        since = max(record.incomplete_from, first)
        incomplete_days = last - since + 1
        notes.append(
            Note.warning(
                f"the source flags {span(since, last)} as incomplete, so a fall in those counts may not "
                f"be real; --end {to_date(record.incomplete_from - 1)} leaves them out"
            )
        )
    return Series(
        incomplete_days=incomplete_days,
        place=record.place,
        start=to_date(first),
        end=to_date(last),
        population=population,
        vaccinated=vaccinated,
        vaccinated_before=before,
        dated=record.dated,
        windowed=windowed,
        notes=(*record.notes, *notes),
        record=record,
        versions=versions and versions.until(last),
        reports=reports,
        imported=imported,
    )


def _extent(record: Record, leave_out: tuple[str, ...] = ()) -> tuple[int, int] | None:
    columns = [record[name] for name in SIGNALS if name not in leave_out]
    columns = [column for column in columns if len(column.reported_days())]
    if not columns:
        return None
    return min(map(first_day, columns)), max(int(column.reported_days()[-1]) for column in columns)


def _in_version(series: Series, kept: Versions, held: Versions) -> Series:
    """Return a series as it stood in the last of the versions that are ``kept`` of those that it ``held``."""
    record = kept.record(series.record, held.each[-1])
    first, last = _extent(record, record.incidental) or _extent(record) or (0, 0)
    first = max(first, to_day(series.start))
    return cut(record, first, last if last >= first else None, windowed=series.windowed, versions=kept)


def as_published(series: Series, day: dt.date) -> Series:
    """Return a series from the last version that was published by a day, however far that version reaches."""
    if (versions := series.versions) is None:
        return series
    count = sum(version.published <= to_day(day) for version in versions.each)
    if not count or versions.each[count - 1].fault:
        raise InputError(f"the data for {series.place} had no readable version on {day}")
    return _in_version(series, versions.first(count), versions)


def _bounds(whole: Record, known: Record, first: int | None, last: int | None) -> tuple[int, int, list[str]]:
    extent, available = _extent(known), _extent(whole)
    if available is None:
        what = "values of the rate" if whole.per else f"counts of {either(COUNTED)}"
        raise InputError(f"there are no {what} for {whole.place}")
    if extent is None or (first is not None and first > extent[1]):
        asked = " ".join(
            f"{word} {to_date(x)}" for word, x in (("from", first), ("to", last)) if x is not None
        )
        backwards = first is not None and last is not None and first > last
        cause = "it ends before it starts" if backwards else "it holds no reports"
        raise InputError(
            f"the window {asked} is empty: {cause}. The data for {whole.place} cover {span(*available)}; "
            "check --start and --end"
        )
    default = _extent(known, known.incidental)
    if default is None or (first is not None and first > default[1]):
        default = extent
    notes = []
    if first is not None and first < extent[0] - _MAX_DAYS_BEFORE and not known.verbatim:
        first = None
        notes.append(f"the window starts with the data, on {to_date(default[0])}")
    if last is not None and last > extent[1] + _MAX_DAYS_AFTER and not known.verbatim:
        last = None
        notes.append(f"the window ends with the data, on {to_date(default[1])}")
    if (first is None and extent[0] < default[0]) or (last is None and extent[1] > default[1]):
        notes.append(
            f"the {either(known.incidental)} reach beyond the other counts; --start {to_date(extent[0])} "
            f"and --end {to_date(extent[1])} take in all"
        )
    first, last = default[0] if first is None else first, default[1] if last is None else last
    if last - min(first, default[0]) >= MAX_DAYS:
        raise InputError(
            f"the data for {whole.place} cover {span(default[0], last)}, over the limit of {MAX_DAYS:,} days; "
            "look for a mistyped year"
        )
    return first, last, notes


def _population(record: Record, first: int, notes: list[str]) -> float | None:
    if record.given_population is not None:
        return record.given_population
    column = record["population"]
    if len(column):
        value = float(column.value[max(int(np.searchsorted(column.day, first, side="right")) - 1, 0)])
        if np.ptp(column.value) > 0:
            notes.append(f"the population column varies; took {value:,.0f}, as at the window's start")
        return value
    if record.listed_population is not None:
        notes.append(f"population {record.listed_population:,.0f}, {record.population_credit}")
    return record.listed_population
