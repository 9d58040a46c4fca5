"""From reports of doses, in whatever groups and units, to the share of people who have had each dose on each day."""

from typing import NamedTuple

import numpy as np

from sirvfit.data.ages import YEARS, AgeStructure, Bounds, age_bounds, years_in
from sirvfit.data.cleaning.vaccination import running_total
from sirvfit.data.days import to_date, to_day
from sirvfit.data.io import groups
from sirvfit.data.options import first_few, listing
from sirvfit.data.record import (
    ALL_DOSES,
    BOOSTERS,
    DOSES,
    FIRST_DOSES,
    SECOND_DOSES,
    Record,
    Reports,
    per_hundred,
)
from sirvfit.data.series import Series
from sirvfit.errors import InputError
from sirvfit.notes import Note

_INTERVAL = 28  # days between the first two doses where a file has only one; makers advise 21 to 84
_MAX_LEAD = 60  # days before a first report that is not zero, by which its doses are taken to have begun
_STALE = 28  # days without a report, after which a campaign has probably moved on unseen
_ADULT = 25  # a file that lacks an older age than this has lost a group, and not left out the young
_FEW = 0.01  # of the population; fewer doses than this are not worth a note
_TRIAL = 1e-5  # a smaller coverage is that of a trial, or a wrong date, and no campaign
_FAR_OVER = 1.25  # a coverage that no error of a census explains


class Coverage(NamedTuple):
    """The share of people who have had a first dose, a second dose and a booster.

    Attributes
    ----------
    first_day : int
        The day of the first row, counted from the series' start. No dose was given before it.
    shares : numpy.ndarray
        By day, dose and year of age. If the doses are not given by age, the last axis has length 1.
    """

    first_day: int
    shares: np.ndarray

    @property
    def by_age(self) -> bool:
        return self.shares.shape[-1] > 1

    @property
    def first_dose_day(self) -> int | None:
        """The day on which the campaign began, if it did."""
        given = np.flatnonzero(self.shares[:, 0].max(axis=-1) > _TRIAL)
        return self.first_day + int(given[0]) if len(given) else None

    def at(self, days: np.ndarray, dose: int) -> np.ndarray:
        """Return one dose's shares by the end of these days, which need not be whole. The last ones are held."""
        known = self.first_day + np.arange(len(self.shares))
        return np.stack([np.interp(days, known, x, left=0) for x in self.shares[:, dose].T], axis=-1)


class _Column(NamedTuple):
    """One dose's reports by age group. Those for all ages have the empty label."""

    reports: dict[str, Reports]
    in_percent: bool


def _column(record: Record, dose: str) -> _Column | None:
    for name in (dose, per_hundred(dose)):
        reports = {"" if groups.is_total(x) else x: own for x, own in record.ages(name).items()}
        if reports := {x: own for x, own in ({"": record[name]} | reports).items() if len(own)}:
            return _Column(reports, name != dose)
    return None


def _columns(record: Record) -> dict[str, _Column]:
    found = {dose: column for dose in DOSES if (column := _column(record, dose))}
    if not found.keys() & {FIRST_DOSES, SECOND_DOSES} and len(record["vaccinated"]):
        found[SECOND_DOSES] = _Column({"": record["vaccinated"]}, False)
    return found


def has_doses(series: Series) -> bool:
    """Tell whether a series has any report of people vaccinated."""
    columns = _columns(series.record).values()
    return any(reports.value.any() for column in columns for reports in column.reports.values())


def _implied_boosters(record: Record, notes: list[str]) -> _Column | None:
    """Take the doses beyond people's first and second for boosters, on the days that report all three."""
    given, first, second = (record[x] for x in (ALL_DOSES, FIRST_DOSES, SECOND_DOSES))
    day = np.intersect1d(np.intersect1d(given.day, first.day), second.day)
    if not len(day):
        return None
    given_then, first_then, second_then = (x.value[np.isin(x.day, day)] for x in (given, first, second))
    # A surplus that later shrinks came from reports that were out of step.
    surplus = np.minimum.accumulate(np.maximum(given_then - first_then - second_then, 0)[::-1])[::-1]
    if surplus[-1] <= _FEW * first_then[-1]:
        return None
    notes.append(
        f"doses: no column counts boosters, so the {surplus[-1]:,.0f} doses beyond people's first two do"
    )
    return _Column({"": Reports(day, surplus, cumulative=True)}, False)


class _Reconciler:
    """Puts one file's reports on the same days and years of age, and keeps what it had to assume."""

    def __init__(self, ages: AgeStructure, youngest: int, first: int, last: int) -> None:
        self.people, self.youngest, self.first, self.last = ages.people, youngest, first, last
        self.notes: list[str] = []

    def _daily(self, reports: Reports, people: float, in_percent: bool) -> np.ndarray:
        """Return the people vaccinated by each day."""
        totals = running_total(reports, self.first, self.last, None)[1]
        to_first_report = reports.day[0] - np.arange(self.first, self.last + 1)
        slowest_rise = np.where(
            to_first_report > 0, reports.value[0] * (1 - to_first_report / _MAX_LEAD), np.inf
        )
        return np.minimum(totals, np.maximum(slowest_rise, 0)) * (people / 100 if in_percent else 1)

    def national(self, dose: str, column: _Column) -> np.ndarray:
        population = self.people.sum()
        if "" not in column.reports:
            raise InputError(f"the {dose} are given for {listing(column.reports)}, which are no age groups")
        shares = self._daily(column.reports[""], population, column.in_percent) / population
        self._note_excess(dose, {"all ages": shares[-1]})
        return np.minimum(shares, 1.0)[:, None]

    def by_age(self, dose: str, column: _Column) -> np.ndarray:
        bounds = age_bounds(list(column.reports))
        counts = {
            label: self._daily(column.reports[label], self.people[slice(*ages)].sum(), column.in_percent)
            for label, ages in bounds.items()
        }
        self._start_with_total(column, counts)
        self._share_out_unknown(column, counts)
        shares, reached = np.zeros((self.last - self.first + 1, YEARS)), {}
        for label, (first, end) in bounds.items():
            reached[label] = counts[label][-1] / max(self.people[first:end].sum(), 1e-9)
            # In a group such as 0-17, the doses went to those who were old enough, as far as they can hold them.
            while (
                first < min(self.youngest, end - 1)
                and counts[label][-1] <= self.people[first + 1 : end].sum()
            ):
                first += 1
            own = np.minimum(counts[label] / max(self.people[first:end].sum(), 1e-9), 1.0)
            # A group that is split later holds its last value, which its parts then overtake.
            shares[:, first:end] = np.maximum(shares[:, first:end], own[:, None])
        self._note_excess(dose, reached)
        if dose != BOOSTERS:
            self._check_ages(dose, bounds)
        return shares

    def _start_with_total(self, column: _Column, counts: dict[str, np.ndarray]) -> None:
        """Before the groups are first reported, let each follow the total for all ages."""
        begins = min(int(column.reports[label].day[0]) for label in counts)
        if "" not in column.reports or not column.reports[""].day[0] < begins <= self.last:
            return
        total, day = self._daily(column.reports[""], 1.0, False), begins - self.first
        for label in (x for x in counts if column.reports[x].day[0] == begins and total[day] > 0):
            counts[label][:day] = counts[label][day] * total[:day] / total[day]
        self.notes.append(
            f"the age groups start on {to_date(begins)}; before that, each follows the total for all ages"
        )

    def _share_out_unknown(self, column: _Column, counts: dict[str, np.ndarray]) -> None:
        others = [x for x in column.reports if x and x not in counts and column.reports[x].value.any()]
        if others and column.in_percent:
            self.notes.append(f"left out {listing(others)}, since a share of unknown people gives no count")
        elif others:
            unknown, known = (
                sum(self._daily(column.reports[x], 1.0, False) for x in others),
                sum(counts.values()),
            )
            for label in counts:
                counts[label] = np.maximum.accumulate(counts[label] * (1 + unknown / np.maximum(known, 1e-9)))
            self.notes.append(f"those under {listing(others)} are shared out in proportion to the known ages")

    def _note_excess(self, dose: str, reached: dict[str, float]) -> None:
        over = {label: share for label, share in reached.items() if share > 1}
        listed = first_few([f"{label} ({share:.1%})" for label, share in over.items()], 6)
        if over and max(over.values()) > _FAR_OVER:
            advice = "check the population, and that the column counts people and not doses"
            self.notes.append(
                Note.warning(f"{dose} far exceed the population in {listed}, and are capped; {advice}")
            )
        elif over:
            self.notes.append(f"{dose} exceed the population in {listed}, and are capped at 100%")

    def _check_ages(self, dose: str, bounds: dict[str, Bounds]) -> None:
        covered = years_in(bounds.values()).sum(axis=0) > 0
        if not covered[_ADULT:].all():
            lacking = np.flatnonzero(~covered[_ADULT:]) + _ADULT
            self.notes.append(
                Note.warning(
                    f"no group of the {dose} holds some ages from {lacking[0]} to {lacking[-1]}, so those people "
                    "count as unvaccinated; add their rows, or give national totals"
                )
            )
        elif not covered.all():
            self.notes.append(
                f"people under {int(covered.argmax())} are in no group, and count as unvaccinated"
            )


def _later(shares: np.ndarray, days: int) -> np.ndarray:
    """Return the same shares so many days later, or earlier if that is negative."""
    return shares[np.clip(np.arange(len(shares)) - days, 0, len(shares) - 1)]


def _in_order(found: dict[str, np.ndarray], notes: list[str]) -> np.ndarray:
    """Stack the three doses. Whoever has had one of them has had those before it."""
    if FIRST_DOSES not in found:
        found[FIRST_DOSES] = _later(found[SECOND_DOSES], -_INTERVAL)
        notes.append(
            f"only the fully vaccinated are counted; their first dose is put {_INTERVAL} days earlier"
        )
    if SECOND_DOSES not in found:
        found[SECOND_DOSES] = _later(found[FIRST_DOSES], _INTERVAL)
        notes.append(f"only first doses are counted; each is taken to have a second {_INTERVAL} days later")
    first, second = found[FIRST_DOSES], found[SECOND_DOSES]
    if (second > first + _FEW).any():
        notes.append("first doses are raised to the fully vaccinated where they are fewer")
    return np.stack([np.maximum(first, second), second, np.minimum(found.get(BOOSTERS, 0.0), second)], axis=1)


def _early_ends(columns: dict[str, _Column], last: int) -> list[Note]:
    """Warn of first or second doses whose reports stop well before the last day."""
    ends = {dose: max(int(x.day[-1]) for x in own.reports.values()) for dose, own in columns.items()}
    stale = {dose: day for dose, day in ends.items() if dose != BOOSTERS and day < last - _STALE}
    return [
        Note.warning(
            f"the reports of {' and '.join(x for x in stale if stale[x] == day)} end on {to_date(day)}, and their "
            "coverage is held from then, so what later doses did is left out"
        )
        for day in sorted(set(stale.values()))
    ]


def coverage(
    series: Series, ages: AgeStructure, youngest: int, notes: list[str], *, with_boosters: bool = True
) -> Coverage:
    """Reconcile a series' doses with its population by age, and add a note on each step.

    Parameters
    ----------
    series : Series
    ages : AgeStructure
    youngest : int
        The age from which the vaccine is given.
    notes : list of str
    with_boosters : bool
        False for a model that has no boosters. Their shares are then 0, and no note is about them.
    """
    start, last = to_day(series.start), to_day(series.end)
    if not has_doses(series):
        return Coverage(0, np.zeros((1, len(DOSES), 1)))
    columns = _columns(series.record)
    if with_boosters and BOOSTERS not in columns and (boosters := _implied_boosters(series.record, notes)):
        columns[BOOSTERS] = boosters
    every = [reports for column in columns.values() for reports in column.reports.values()]
    earliest = min(int(x.day[0]) for x in every)
    first = earliest - _MAX_LEAD - _INTERVAL
    if not with_boosters:
        columns.pop(BOOSTERS, None)
    reconciler = _Reconciler(ages, youngest, first, last)
    aged = [dose for dose, column in columns.items() if age_bounds(list(column.reports))]
    if aged and (lacking := [dose for dose in columns if dose not in aged]):
        reconciler.notes.append(f"left out the {' and '.join(lacking)}, which are not given by age")
    found = {
        dose: (reconciler.by_age if aged else reconciler.national)(dose, columns[dose])
        for dose in aged or columns
    }
    if not found.keys() & {FIRST_DOSES, SECOND_DOSES}:
        raise InputError("the vaccinations hold boosters alone; give people's first or second doses too")
    if {FIRST_DOSES, SECOND_DOSES} <= found.keys():  # before any report, second doses cannot lead the first
        early = slice(earliest - first)
        found[SECOND_DOSES][early] = np.minimum(found[SECOND_DOSES], found[FIRST_DOSES])[early]
    shares = _in_order(found, reconciler.notes)
    if with_boosters and BOOSTERS not in found:
        reconciler.notes.append("no boosters are counted, so any that were given are left out")
    if shares[earliest - first :][:1, 0].max(initial=0) > _FEW:
        reconciler.notes.append(
            f"the campaign is under way at the first report, of {to_date(earliest)}; it is taken to have risen "
            f"from zero at the pace that follows, over at most {_MAX_LEAD} days"
        )
    if aged:
        labels = list(age_bounds([label for dose in aged for label in columns[dose].reports]))
        unit = "shares" if columns[aged[0]].in_percent else "counts, over the population of each group,"
        reconciler.notes.insert(
            0, f"read as {unit} for {first_few(labels, 20)}, and spread evenly within each"
        )
    reconciler.notes += _early_ends({dose: columns[dose] for dose in aged or columns}, last)
    notes += [Note.of(note).about("doses") for note in dict.fromkeys(reconciler.notes)]
    return Coverage(first - start, shares)
