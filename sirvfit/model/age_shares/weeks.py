"""A series' weekly counts by age group, beside each group's coverage at the time of those infections."""

import math
from dataclasses import dataclass

import numpy as np

from sirvfit.data import (
    Coverage,
    DataSource,
    Series,
    age_structure,
    coverage,
    listing,
    reported_ages,
    years_in,
)
from sirvfit.errors import InputError
from sirvfit.model.delays import Delay, convolve, discretise
from sirvfit.model.observation import DEATHS, OBSERVATIONS
from sirvfit.model.settings import Settings
from sirvfit.model.unused import left_out
from sirvfit.notes import Note

WEEK = 7
KNOT_WEEKS = 4  # between the values of the age pattern's random walk
# The sd of a step in the log ratio of two groups that are a decade apart. A walk that may be as fast as the data
# like can mimic any campaign, so "slow" is an assumption; benchmarks/age_verdicts.py measures its false alarms.
DRIFT = 0.02
_FIRST_DOSE = 2 / 3  # of the protection of two doses; Meslé et al. (2021) assume 0.60 and 0.95
_RARE = 0.01  # of the counts; so small a group adds unknowns and no evidence
_CHILD, _ADULT = 12, 30  # a group with ages under the first and over the second has no one coverage
_MIN_GAP = 0.1  # between two groups' coverage; with less, a vaccine would leave the age pattern as it was
_BY_AGE = "; in Python, read them with by_age=True"

Bounds = dict[str, tuple[int, int]]


@dataclass(frozen=True, eq=False)
class AgeWeeks:
    """The weeks that have a count for every age group.

    Attributes
    ----------
    signal : str
    labels : list of str
        The age groups, youngest first.
    ages : numpy.ndarray
        The mean age of each group's people.
    day : numpy.ndarray of int
        The last day of each week, counted from the series' start.
    counts, coverage : numpy.ndarray
        By week and group. The coverage is the share in whom two doses had taken effect when they could be
        infected, and a first dose alone counts as two thirds.
    notes : tuple of str
    """

    signal: str
    labels: list[str]
    ages: np.ndarray
    day: np.ndarray
    counts: np.ndarray
    coverage: np.ndarray
    notes: tuple[str, ...] = ()

    def data(self, *, vaccine: bool = True, drift: float = DRIFT) -> dict[str, np.ndarray]:
        """Return the model's arrays. Without a ``vaccine``, nobody is covered."""
        position = (self.day - self.day[0]) / (WEEK * KNOT_WEEKS)
        steps = np.arange(max(math.ceil(position[-1]), 1))
        # How much of each step of the walk has been taken by each week, counted from the average event.
        taken, events = np.clip(position[:, None] - steps, 0, 1), self.counts.sum(axis=1)
        return {
            "counts": self.counts,
            "coverage": self.coverage * vaccine,
            "steps_taken": taken - events @ taken / events.sum(),
            "step_sd": drift * np.sqrt(np.diff(self.ages) / 10),
        }


def _signal(series: Series, spec: Settings) -> str:
    if len(spec.signals) > 1:
        raise InputError("a comparison by age takes one --signal")
    aged = [x for x in spec.signals or OBSERVATIONS if reported_ages(series, x)]
    if not aged:
        wanted = " or ".join(spec.signals) or "counts"
        raise InputError(f"a comparison by age needs {wanted} with a column of age groups{_BY_AGE}")
    return aged[0]


def _unused(series: Series, spec: Settings, signal: str) -> list[str]:
    """Return a note on the other signals and on their delays."""
    why = f"the test is on the {signal} alone (--signal chooses)"
    delays = [f"--delays {x}" for x in spec.delays or () if x != signal]
    if spec.delay is not None and signal != DEATHS.name:
        delays.append("--delay")
    others = [left_out([x], why) for x in series.signals if x != signal]
    return [*others, *(Note.unused(option, why) for option in delays)]


def _groups(series: Series, signal: str, notes: list[str]) -> Bounds:
    reported = series.reports[signal].ages
    bounds, total = reported_ages(series, signal), series.counts(signal).total
    common = {x: ages for x, ages in bounds.items() if reported[x].total >= _RARE * total}
    narrow = {x: (first, end) for x, (first, end) in common.items() if first >= _CHILD or end <= _ADULT}
    kept = narrow if len(narrow) > 1 else common
    if len(kept) < 2:
        raise InputError(f"nearly all {signal} are in one age group, so there is no age pattern to test")
    reasons = {
        f"each has under {_RARE:.0%} of the {signal}": bounds.keys() - common.keys(),
        "it mixes children and adults, whose coverage differs": common.keys() - kept.keys(),
        "it is no age group": {x for x in reported.keys() - bounds.keys() if reported[x].total},
    }
    notes += [f"left out {listing(sorted(labels))}, since {why}" for why, labels in reasons.items() if labels]
    return kept


def _weekly(daily: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.stack(
        [daily[start:end].sum(axis=0) for start, end in zip([0, *ends[:-1] + 1], ends + 1, strict=True)]
    )


def _week_ends(series: Series, signal: str) -> np.ndarray:
    """Return the last days of runs of whole reports that cover at least a week each."""
    ends = [-1]
    for day in series.counts(signal).day:
        if day - ends[-1] >= WEEK:
            ends.append(int(day))
    if len(ends) < 2:
        raise InputError(f"the {signal} of {series.place} cover less than a week")
    return np.array(ends[1:])


def _delay(spec: Settings, signal: str) -> Delay:
    if spec.delay is not None if signal == DEATHS.name else signal in (spec.delays or {}):
        return spec.delay_to(signal)
    return (spec.disease.delays if spec.disease else {}).get(signal, Delay(OBSERVATIONS[signal].delay))


def _covered(series: Series, spec: Settings, signal: str, doses: Coverage) -> np.ndarray:
    """The share that was protected when infected, by the day of the report and the year of age."""
    delay = _delay(spec, signal)
    back = math.ceil(delay.quantile(0.995)) if delay.mean else 0
    given = np.arange(-back, series.n_days) - 0.5 - spec.vaccine_lag
    protected = _FIRST_DOSE * doses.at(given, 0) + (1 - _FIRST_DOSE) * doses.at(given, 1)
    return convolve(protected, discretise(delay, back))


def age_weeks(series: Series, spec: Settings, ages: DataSource | None) -> AgeWeeks:
    """Prepare the data of the age pattern's model."""
    signal = _signal(series, spec)
    notes = _unused(series, spec, signal)
    people = age_structure(series, ages, None, notes, mixing=False)
    doses = coverage(series, people, _CHILD, notes, with_boosters=False)
    if not doses.by_age:
        raise InputError(f"a comparison by age needs --vaccinations FILE with doses by age group{_BY_AGE}")
    groups, ends = _groups(series, signal, notes), _week_ends(series, signal)
    years = np.arange(len(people.people))
    members = years_in(groups.values()) * people.people
    members /= members.sum(axis=1, keepdims=True)
    daily = np.stack([series.reports[signal].ages[x].daily(series.n_days) for x in groups], axis=1)
    is_known = np.isfinite(daily).all(axis=1, keepdims=True)
    counts = np.rint(_weekly(np.where(is_known, daily, 0), ends)).astype(int)
    covered = _weekly(is_known * _covered(series, spec, signal, doses) @ members.T, ends)
    covered /= np.maximum(_weekly(is_known, ends), 1)
    if lost := int(np.nansum(daily[: ends[-1] + 1]) - counts.sum() + 0.5):
        notes.append(f"left out {lost:,} {signal} on dates for which some age group has no usable count")
    used = counts.any(axis=1)
    if np.ptp(covered[used], axis=1).max(initial=0) < _MIN_GAP:
        raise InputError(
            f"from {series.start} to {series.end}, the coverage of the age groups never differs by {_MIN_GAP:.0%} "
            f"while there are {signal}, so their age pattern cannot show a vaccine; choose a window that holds the "
            "campaign"
        )
    return AgeWeeks(
        signal, list(groups), members @ years, ends[used], counts[used], covered[used], tuple(notes)
    )
