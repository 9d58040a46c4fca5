"""The posterior predictive distribution: expected counts, their likelihood, replicates and bands."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sirvfit.data import Counts
from sirvfit.model import discrepancy
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.likelihood import reference
from sirvfit.model.reports import Daily, summed
from sirvfit.model.truncation import law
from sirvfit.records import Interval

LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975, "lower50": 0.25, "upper50": 0.75}
SPAN_LEVELS = [0.5, 0.025, 0.975]  # a median and its central 95%
FINAL = ["final", "final_lower", "final_upper"]  # the columns of that span for a count that is incomplete
FORECAST, PROJECTION = "forecast", "projection with unchanged rates"


class _Spans(NamedTuple):
    """Runs of ``days`` days that end on ``day``, with their counts (NaN where unknown)."""

    day: np.ndarray
    days: np.ndarray
    observed: np.ndarray


class LateCounts(NamedTuple):
    """By draw, what is ``added`` to each run of ``days`` days that ends on ``day``, and its ``final`` count."""

    day: np.ndarray
    days: np.ndarray
    added: np.ndarray
    final: np.ndarray

    def bands(self) -> pd.DataFrame:
        """By day, the median and the central 95% of the final count."""
        return pd.DataFrame(
            np.quantile(self.final, SPAN_LEVELS, axis=0, method="inverted_cdf").T, self.day, FINAL, float
        )


def cadence(counts: Counts) -> int:
    """The days that the latest reports cover: 7, or else 1."""
    days = np.append(counts.days, counts.censored.days)[
        np.argsort(np.append(counts.day, counts.censored.day))
    ]
    return 7 if np.median(days[-8:]) >= 7 else 1


def _spans(counts: Counts, n_days: int, days_ahead: int) -> _Spans:
    """The reports, each day that none covers, and the days ahead in the reports' own cadence."""
    hidden, step = counts.censored, cadence(counts)
    covered = np.fmax(counts.daily(n_days), Counts(hidden.day, hidden.days, hidden.lower).daily(n_days))
    gaps = np.flatnonzero(np.isnan(covered))
    ahead = np.unique(np.minimum(np.arange(step, days_ahead + step, step), days_ahead))
    day = np.concatenate([counts.day, hidden.day, gaps, n_days - 1 + ahead])
    days = np.concatenate([counts.days, hidden.days, np.ones_like(gaps), np.diff(ahead, prepend=0)])
    order = np.argsort(day)
    return _Spans(
        day[order], days[order], np.append(counts.count, np.full(len(day) - len(counts), np.nan))[order]
    )


@dataclass(frozen=True)
class Prediction:
    """Each draw's expected counts by signal, from the window's start to some days past its end.

    ``daily`` has what is reported so far, and ``final`` what will be in the end, for the truncated signals.
    """

    problem: Problem
    params: Draws
    daily: dict[str, Daily]
    final: dict[str, np.ndarray]

    @property
    def label(self) -> str:
        """What the days past the data are."""
        return FORECAST if self.problem.process.has_stochastic_rates else PROJECTION

    def _dispersion(self, signal: str) -> np.ndarray:
        return self.params[f"{signal}_dispersion"][:, None]

    def log_likelihood(self, signal: str, counts: Counts) -> dict[str, np.ndarray]:
        """By draw and report, under the signal's name; that of any censored reports under ``<signal>_censored``."""
        reported, alpha, hidden = self.daily[signal].reported, self._dispersion(signal), counts.censored
        found = {signal: reference.log_pmf(counts.count, summed(reported, counts), alpha)}
        if len(hidden):
            between = reference.log_probability_between(
                hidden.lower, hidden.upper, summed(reported, hidden), alpha
            )
            found[f"{signal}_censored"] = between
        return found

    def counts_ahead(self, signal: str, room: float, rng: np.random.Generator) -> np.ndarray:
        """Reports on each day past the data, ``room`` at most in all; shape (draws, days), in whole weeks."""
        series = self.problem.series
        mean = self.daily[signal].reported[:, series.n_days :]
        if not np.isfinite(mean).all():
            raise FloatingPointError(f"the expected {signal} are not finite in every draw")
        # The dispersion was learnt from whole reports, so weekly ones keep it for whole weeks.
        counts = reference.replicate(
            mean, self._dispersion(signal), room, rng, cadence(series.counts(signal))
        )
        return np.diff(np.minimum(counts.cumsum(axis=1), int(room)), axis=1, prepend=0)

    def late_counts(self, signal: str, rng: np.random.Generator) -> LateCounts:
        """What is still to be reported of the window's days.

        Where versions give the share reported, its error is drawn afresh. The posterior's also answers to the
        curve's shape, and would pass off the epidemic's own bends as changes in reporting.
        """
        series, so_far = self.problem.series, self.daily[signal].reported
        if signal in self.final and not (self.problem.spec.truncation or {})[signal].relative:
            fresh = {f"{signal}_truncation": rng.normal(size=(len(so_far), law.FACTORS))}
            so_far = self.final[signal] * law.share(
                fresh, signal, self.problem.completeness(signal, so_far.shape[1])
            )
        spans, alpha = _spans(series.counts(signal), series.n_days, 0), self._dispersion(signal)
        mean, final = summed(so_far, spans), summed(self.final.get(signal, so_far), spans)
        added = reference.revisions(spans.observed, mean, final, alpha, rng)
        unknown = reference.replicate(final, alpha, series.require_population(), rng)
        totals = np.where(np.isnan(spans.observed), unknown, np.nan_to_num(spans.observed) + added)
        return LateCounts(spans.day, spans.days, added, totals)

    def bands(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
        """The table of predictive bands, and each signal's replicates of its reports."""
        series, tables, replicates = self.problem.series, [], {}
        for signal, expected in self.daily.items():
            spans = _spans(series.counts(signal), series.n_days, expected.reported.shape[1] - series.n_days)
            mean = summed(expected.reported, spans)
            counts = reference.replicate(mean, self._dispersion(signal), series.require_population(), rng)
            replicates[signal] = counts[:, np.isfinite(spans.observed)]
            ordered = np.sort(counts.T, axis=1)
            columns = {
                "date": (np.datetime64(series.start) + spans.day).astype("datetime64[s]"),
                "signal": signal,
                "observed": spans.observed,
                **{
                    name: ordered[:, round(p * (len(counts) - 1))].astype(float) for name, p in LEVELS.items()
                },
                "days": spans.days,
                "wave": summed(np.median(expected.wave[::4], axis=0)[None], spans)[0],
                "background": summed(np.median(expected.background[::4], axis=0)[None], spans)[0],
                "kind": np.where(spans.day < series.n_days, "fit", self.label),
            }
            if self.final:
                likely = self.late_counts(signal, rng).bands().reindex(spans.day)
                columns |= {name: likely[name].to_numpy() for name in FINAL}
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True), replicates


def predict(problem: Problem, params: Draws, days: int, rng: np.random.Generator) -> Prediction:
    """Carry draws of the params up to ``days`` past the data."""
    daily = problem.process.extend(problem.with_horizon(days), params, rng)
    length = problem.series.n_days + days
    daily = {s: Daily(*(x[:, :length] for x in daily[s])) for s in problem.structure.signals}
    for signal in problem.structure.signals if problem.structure.discrepancy else ():
        name, expected = f"{signal}_discrepancy", daily[signal]
        longer = discrepancy.extended(params[name], params["discrepancy_memory"], length, rng)
        factor = discrepancy.factor({**params, name: longer}, signal, length)
        daily[signal] = expected._replace(reported=expected.reported * factor)
    final = {signal: daily[signal].reported for signal in problem.structure.truncated}
    for signal, counts in final.items():
        so_far = counts * law.share(params, signal, problem.completeness(signal, length))
        daily[signal] = daily[signal]._replace(reported=so_far)
    return Prediction(problem, params, daily, final)


def interval(draws: np.ndarray) -> Interval:
    """Mean, sd, median and the central 95%."""
    if np.isinf(draws).any():  # such as the day of something that in some draws never happens
        mean, sd, ends = np.inf, np.inf, np.quantile(draws, SPAN_LEVELS, method="inverted_cdf")
    else:
        mean, sd, ends = float(draws.mean()), float(draws.std(ddof=1)), np.quantile(draws, SPAN_LEVELS)
    median, lower, upper = ends.tolist()
    return {"mean": mean, "sd": sd, "median": median, "lower": lower, "upper": upper}


def band_levels(draws: np.ndarray, axis: int = 0, method: Any = "linear") -> dict[str, np.ndarray]:
    """Return the median and the ends of the 50% and 95% bands along an axis of draws, by the names of `LEVELS`."""
    return dict(zip(LEVELS, np.quantile(draws, list(LEVELS.values()), axis, method=method), strict=True))


def daily_bands(start: np.datetime64, column: str, curves: Draws) -> pd.DataFrame:
    """Curves by draw and day in long form: ``date``, the curve's name under ``column``, and the bands."""
    tables = []
    for name, draws in curves.items():
        dates = (start + np.arange(draws.shape[1])).astype("datetime64[s]")
        tables.append(pd.DataFrame({"date": dates, column: name, **band_levels(draws)}))
    return pd.concat(tables, ignore_index=True)
