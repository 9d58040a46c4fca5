"""Many places' reports as weekly totals on one grid, which ends on a forecast's origin."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sirvfit.data import COUNTED, RATE, Counts, Series, listing
from sirvfit.errors import InputError
from sirvfit.model.delays import Delay
from sirvfit.model.generation import GenerationInterval
from sirvfit.model.observation import DEATHS, TARGETS, TIMED_LIKE
from sirvfit.model.pooled import revisions
from sirvfit.model.pooled.dynamics import calendar
from sirvfit.model.pooled.faults import Doubts, find_doubts
from sirvfit.model.pooled.likelihood import Events, Proportion
from sirvfit.model.pooled.outages import find_outages
from sirvfit.model.pooled.parameters import HYPERPARAMETERS, location_and_scale
from sirvfit.model.priors import quantile
from sirvfit.model.problem import MIN_REPORTS, candidate_signals
from sirvfit.model.spec import Spec
from sirvfit.model.unused import left_out

SEASONAL_WEEKS, OTHER_WEEKS = 156, 60  # of history; without a season, older weeks say little about today
MIN_SEASONAL_WEEKS = 56  # a year, and the four weeks that then followed
MAX_SILENT_WEEKS = 12  # a place that has been silent for longer has no level of its own to forecast from
_MIN_DAYS = 4  # of a week, for its total to count; most of it is then reported and not scaled up
_MAX_REPORT_DAYS = 14  # a longer report, spread over its days, would pass for several weeks without noise
_DIGITS = 10  # decimals of a rate, which undo the rounding errors of taking its mean
_DEFAULT_GENERATION_TIME = 5.0  # days, as for one place; it turns growth into R, and changes no count


class Weekly(NamedTuple):
    """One signal. Arrays are by week and place.

    Attributes
    ----------
    counts : numpy.ndarray
        What the model fits; NaN where unknown. A rate's counts are made by its ``likelihood``.
    log_share : numpy.ndarray
        The log of the share of the week's final total that a count is expected to hold.
    variance : numpy.ndarray
        Of that log.
    shared_sd : numpy.ndarray
        By week, the sd of the error in that log which all places share.
    observed : numpy.ndarray
        The reports in their own unit: a week's total of a count, or its mean of a rate.
    likelihood : Events or Proportion
    """

    counts: np.ndarray
    log_share: np.ndarray
    variance: np.ndarray
    shared_sd: np.ndarray
    observed: np.ndarray
    likelihood: Events | Proportion

    @property
    def final(self) -> np.ndarray:
        """The reports as they will likely be, in their own unit."""
        return self.observed * np.exp(-self.log_share)

    @property
    def known_variance(self) -> np.ndarray:
        """The variance of a log count that is neither Poisson's nor estimated: that of revisions and of rounding."""
        return self.variance + self.likelihood.extra_variance(self.observed)

    @property
    def completed(self) -> np.ndarray:
        """The counts as they will likely be."""
        return self.counts * np.exp(-self.log_share)

    @property
    def scale(self) -> np.ndarray:
        """Each place's mean count a week."""
        return (np.nansum(self.completed, axis=0) + 1) / (np.isfinite(self.counts).sum(axis=0) + 0.1)

    @property
    def amplitude(self) -> np.ndarray:
        """The change of each place's log count for a unit change of the model's x."""
        return self.likelihood.amplitude(self.completed)

    @property
    def doubts(self) -> Doubts:
        """Which of the last week's counts may be faulty."""
        return find_doubts(self.completed, self.variance[-1])


@dataclass(frozen=True)
class Panel:
    """The pooled model on some places. ``weekly`` has the earliest signal first."""

    places: tuple[Series, ...]
    origin: datetime.date
    spec: Spec
    weekly: Mapping[str, Weekly]
    seasonal: bool
    notes: tuple[str, ...]  # on the last weeks' completeness, and on signals that are left out

    @property
    def names(self) -> list[str]:
        return [series.place for series in self.places]

    @property
    def signals(self) -> tuple[str, ...]:
        """The fitted signals, in the order in which results list them."""
        return tuple(signal for signal in TARGETS if signal in self.weekly)

    @property
    def earliest(self) -> str:
        """The signal that stands for infections, and that the others follow."""
        return next(iter(self.weekly))

    @property
    def n_weeks(self) -> int:
        return len(self.weekly[self.earliest].counts)

    @property
    def interval(self) -> GenerationInterval:
        known = self.spec.disease.priors if self.spec.disease else {}
        prior = {"generation_time": _DEFAULT_GENERATION_TIME, **known, **self.spec.priors}["generation_time"]
        return self.spec.interval(float(quantile(prior, 0.5)))

    @property
    def delay(self) -> float:
        """The mean days from infection to the earliest signal."""
        spec, signal = self.spec, self.earliest
        if signal == DEATHS.name and spec.delay is not None:
            return spec.delay
        known = {**(spec.disease.delays if spec.disease else {}), **(spec.delays or {})}
        like = TIMED_LIKE[signal]
        return known.get(signal, known.get(like.name, Delay(like.delay))).mean

    @property
    def weeks_of_delay(self) -> int:
        """The weeks after the origin whose counts still tell of infections up to it."""
        return int(self.delay) // 7 + 2

    def dates(self, weeks: Any) -> np.ndarray:
        """The last day of each of these weeks, counted from the grid's first."""
        return np.datetime64(self.origin) + (7 * (weeks + 1 - self.n_weeks)).astype("timedelta64[D]")

    def reported(self, signal: str) -> np.ndarray:
        """By place, whether a signal has reports that are recent enough for a forecast."""
        known = np.isfinite(self.weekly[signal].counts)
        return known[-MAX_SILENT_WEEKS:].any(axis=0)

    def priors(self, signal: str) -> dict[str, Any]:
        """Return this signal's hyperpriors by name."""
        parts = {"always", "earliest" if signal == self.earliest else "later"}
        parts |= {"season"} if self.seasonal and signal == self.earliest else set()
        parts |= {"holidays"} if self.places[0].dated else set()
        return {name: x.prior for name, x in HYPERPARAMETERS.items() if x.part in parts}

    def design(self, signal: str, weeks: int) -> dict[str, Any]:
        """The arrays that the equations take, on a grid of so many weeks, which may run past the data."""
        weekly, days = self.weekly[signal], self.dates(np.arange(weeks)).astype(int)
        log_scale, relative = (
            np.log(weekly.scale),
            (weekly.completed / weekly.scale) ** (1 / weekly.amplitude),
        )
        newest = np.arange(weeks)[:, None] == self.n_weeks - 1 - np.arange(revisions.AGES)
        return {
            **calendar(days / 365.2425),
            "revised": newest * np.pad(weekly.shared_sd, (0, weeks - self.n_weeks))[:, None],
            "amplitude": weekly.amplitude,
            "log_size": log_scale - log_scale.mean(),
            "mean_sqrt_incidence": np.nanmean(np.sqrt(relative)),
            "priors": {name: location_and_scale(prior) for name, prior in self.priors(signal).items()},
        }


def _by_week(daily: np.ndarray, weeks: int) -> np.ndarray:
    return np.append(np.full(7 * weeks, np.nan), daily)[-7 * weeks :].reshape(weeks, 7)


def _totals(series: Series, signal: str, weeks: int) -> np.ndarray:
    """Return rows of reports, log shares and variances by week. A suppressed report is its range's middle.

    A week's count is the sum of its days, and a week's rate is their mean.
    """
    counts, hidden = series.counts(signal), series.counts(signal).censored

    def by_day(day: np.ndarray, days: np.ndarray, values: np.ndarray) -> np.ndarray:
        return _by_week(
            Counts(day, days, values if signal in COUNTED else values * days).daily(series.n_days), weeks
        )

    brief = counts.days <= _MAX_REPORT_DAYS
    daily = np.fmax(
        by_day(counts.day[brief], counts.days[brief], counts.count[brief]),
        by_day(hidden.day, hidden.days, (hidden.lower + hidden.upper) / 2),
    )
    days, total = np.isfinite(daily).sum(axis=1), np.nansum(daily, axis=1)
    spread = np.nansum(by_day(hidden.day, hidden.days, (hidden.upper - hidden.lower) ** 2 / 12), axis=1)
    variance = np.divide(spread, total**2, out=np.zeros(weeks), where=total > 0)
    if signal in COUNTED:
        total, log_share = np.rint(total), np.log(days.clip(1) / 7)
    else:
        total, log_share = np.round(total / days.clip(1), _DIGITS), np.zeros(weeks)
    return np.array([np.where(days >= _MIN_DAYS, total, np.nan), log_share, variance])


def common_per(places: Iterable[Series]) -> int:
    """Return what the places' rates are out of. Refuse places without a rate, or with rates in different units."""
    units = {series.per for series in places if series.per}
    if not units:
        raise InputError("the data have no rate; name its column with --rate-column NAME --per N")
    if len(units) > 1:
        raise InputError(
            f"the places' rates need one unit, but they are out of {listing(map(str, sorted(units)))}"
        )
    return units.pop()


def _likelihood(places: Sequence[Series], signal: str, reports: np.ndarray) -> Events | Proportion:
    if signal in COUNTED:
        return Events.among([series.population for series in places])
    return Proportion.estimated(reports, common_per(places))


def _without_outages(
    places: Sequence[Series], signal: str, counts: np.ndarray, notes: list[str]
) -> np.ndarray:
    counts = counts.copy()
    for weeks in find_outages(counts) if places[0].record.repair else ():
        counts[weeks] = np.nan
        first, last = (places[0].end - datetime.timedelta(7 * (len(counts) - 1 - weeks[i])) for i in (0, -1))
        notes.append(
            f"the {signal} of the weeks ending {first} to {last} are not fitted. They collapsed and came back in many "
            "places at once, which points to an outage of reporting; --no-repair keeps them"
        )
    return counts


def _weekly(places: Sequence[Series], spec: Spec, signal: str, weeks: int, notes: list[str]) -> Weekly:
    reports, log_share, variance = np.stack([_totals(x, signal, weeks) for x in places], axis=-1)
    likelihood = _likelihood(places, signal, reports)
    counts = _without_outages(places, signal, likelihood.counts(reports), notes)
    late, own_variance, shared_sd = revisions.weekly_completeness(
        places, spec, signal, weeks, likelihood.counts_per_unit.tolist(), notes
    )
    return Weekly(counts, log_share + late, variance + own_variance, shared_sd, reports, likelihood)


def wants_season(spec: Spec, seasonal: bool | None) -> bool:
    """The user's choice, or else the disease's."""
    return bool(spec.disease and spec.disease.seasonal) if seasonal is None else seasonal


def make_panel(places: Sequence[Series], spec: Spec, seasonal: bool) -> Panel:
    """Put the places, which end on one day, on one grid. ``seasonal`` asks for a season, if the data allow one."""
    weeks, origin = -(-max(x.n_days for x in places) // 7), places[0].end
    notes: list[str] = []
    held = {signal for x in places for signal in x.signals}
    fullest = max(places, key=lambda x: len(x.signals))
    weekly = {}
    # A rate comes last and follows the counts, so that it does not change their forecast.
    for signal in sorted(candidate_signals(fullest, spec), key=lambda x: (x == RATE, TIMED_LIKE[x].delay)):
        found = _weekly(places, spec, signal, weeks, notes)
        known = np.isfinite(found.counts).any(axis=1)
        if known.sum() >= MIN_REPORTS and known[-MAX_SILENT_WEEKS:].any():
            weekly[signal] = found
        elif spec.signals or held <= {signal}:
            raise InputError(
                f"a weekly model needs {MIN_REPORTS} weeks of daily or weekly reports of {signal}, one of them "
                f"among the last {MAX_SILENT_WEEKS} up to {origin}; the data have {known.sum()}"
            )
    if not weekly:
        raise InputError(f"no signal has {MIN_REPORTS} weeks of daily or weekly reports up to {origin}")
    if left := sorted(held - weekly.keys()):
        notes.append(left_out(left, "--signal names what is fitted"))
    history = weeks - np.isfinite(next(iter(weekly.values())).counts).any(axis=1).argmax()
    seasonal = bool(seasonal and places[0].dated and history >= MIN_SEASONAL_WEEKS)
    return Panel(tuple(places), origin, spec, weekly, seasonal, tuple(dict.fromkeys(notes)))
