"""How an outbreak ends: its final size, the date of its last report, and the chance that it is over.

Up to the forecast's last day, each draw is the mixture's. From there it goes on along the saturating wave, scaled to
the level that it has reached, since rates that drift never end an epidemic.
"""

import datetime

import numpy as np

from sirvfit.analysis.forecast.mixture import Mixture
from sirvfit.analysis.forecast.record import EndDate, Outbreak
from sirvfit.analysis.forecast.request import Request
from sirvfit.inference.predictive import SPAN_LEVELS, interval, predict
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import OBSERVATIONS

_DAYS = 730  # after the origin; an outbreak that lasts longer has become endemic
# If only the population stops this share of the draws, it also sets the upper end of the 95% interval.
_UNBOUNDED = 0.025
_QUIET_DAYS = 14  # a report this near the end of the simulation may not be the last


def _last_report(problem: Problem) -> int:
    """The day of the last count so far, where the origin is day 0."""
    counts = [problem.series.counts(signal) for signal in problem.structure.signals]
    return max(int(x.day[x.count > 0].max(initial=0)) for x in counts) + 1 - problem.series.n_days


def _dates(origin: datetime.date, days: np.ndarray) -> EndDate:
    median, lower, upper = (
        str(origin + datetime.timedelta(int(day))) if day < _DAYS - _QUIET_DAYS else None
        for day in np.quantile(days, SPAN_LEVELS, method="inverted_cdf")
    )
    return {"median": median, "lower": lower, "upper": upper}


def course(mixture: Mixture, request: Request) -> Outbreak:
    """Return what a mixed forecast says of the outbreak as a whole."""
    outlook, wave = mixture.outlook, mixture.wave
    assert wave is not None
    assert mixture.from_wave is not None
    problem, params, series = wave.prediction.problem, wave.prediction.params, wave.prediction.problem.series
    rng, ahead = request.generator(f"{series.place}, course", series.end), 7 * request.weeks
    whole, sizes, endless = predict(problem, params, _DAYS, rng), {}, {}
    last_day = np.full(len(mixture.from_wave), _last_report(problem))
    for signal in outlook.paths.signals:
        own, reached = (x.trend.of(series.place, signal)[:, -1:] for x in (wave, outlook))
        later = whole.daily[signal].reported[:, series.n_days + ahead :] * (reached / (own + 1e-300))
        so_far, soon = outlook.total.of(series.place, signal)[:, 0], outlook.daily.of(series.place, signal)
        # The closed form knows no depletion, so it is stopped where everyone has been infected.
        everyone = params[OBSERVATIONS[signal].share] * params["susceptible"] * series.require_population()
        counted = so_far + soon.sum(axis=1) + 1
        # Counts that are near that limit already show that the draw's share is too low, so they may still double.
        room = np.maximum(everyone - counted, counted)[:, None]
        later = np.diff(np.minimum(np.nan_to_num(later, nan=0.0).cumsum(axis=1), room), axis=1, prepend=0)
        counts = np.hstack([soon, rng.poisson(later.clip(0))])
        sizes[signal], endless[signal] = so_far + counts.sum(axis=1), later.sum(axis=1) >= 0.999 * room[:, 0]
        days = _DAYS - (counts[:, ::-1] > 0).argmax(axis=1)
        last_day = np.where(counts.any(axis=1), np.maximum(days, last_day), last_day)
    primary = outlook.paths.signals[0]
    is_open = endless[primary] & (last_day > ahead)
    return {
        "signal": primary,
        "final_size": interval(sizes[primary]),
        "final_sizes": {signal: interval(size) for signal, size in sizes.items()},
        "is_bounded": bool(is_open.mean() < _UNBOUNDED),
        "end_date": _dates(series.end, np.where(is_open, _DAYS, last_day)),
        "chance_over": (last_day <= 0).mean(),
        "wave_weight": mixture.from_wave.mean(),
        "wave_diagnostics": wave.diagnostics,
    }
