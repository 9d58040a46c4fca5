"""Predictive draws for many places at once, from the pooled model."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from sirvfit.analysis.forecast.origin import knows_completeness
from sirvfit.analysis.forecast.paths import Paths, with_sums
from sirvfit.analysis.forecast.request import NOWCAST_WEEKS, RECENT_DAYS, Outlook, Request
from sirvfit.analysis.forecast.truth import total_so_far
from sirvfit.inference.pooled.draws import PooledDraws, draw
from sirvfit.model.pooled.panel import MAX_SILENT_WEEKS, Weekly
from sirvfit.model.pooled.places import PlaceSet
from sirvfit.notes import Note, unused_among


@dataclass(frozen=True)
class PooledOutlook(Outlook):
    """An outlook with the model's own draws. Its places are those that are fitted, and then their sums."""

    drawn: PooledDraws


def _final_counts(weekly: Weekly, weeks: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Return draws of the last weeks' counts once they have been revised, by draw, place and week."""
    own, shared = rng.normal(size=(draws, 1, weekly.counts.shape[1])), rng.normal(size=(draws, 1, 1))
    error = np.sqrt(weekly.variance[-weeks:]) * own + weekly.shared_sd[-weeks:, None] * shared
    return weekly.likelihood.published(weekly.final[-weeks:] * np.exp(error)).mT


def _failures(place_set: PlaceSet) -> dict[str, str]:
    """Return why places are not forecast. The first signal that a place lacks gives its reason."""
    panel, totals, failures = place_set.panel, place_set.totals, dict(place_set.left_out)
    for signal in panel.signals:
        reason = f"it has no daily or weekly report of {signal} in the last {MAX_SILENT_WEEKS} weeks"
        silent = [x for x in compress(panel.names, ~panel.reported(signal)) if not totals.adds(x, signal)]
        failures = dict.fromkeys(silent, reason) | failures
    return failures | totals.failures


def predict_pooled(place_set: PlaceSet, request: Request, first: int = 0, last: int = 0) -> PooledOutlook:
    """Fit the places, and simulate the weeks that are requested and any from horizon ``first`` to ``last``.

    A week's draws do not depend on which other weeks are simulated.
    """
    panel, signals = place_set.panel, place_set.panel.signals
    ahead = max(request.weeks, last)
    own = panel.names[0] if request.weekly else ""  # places that are fitted apart get independent draws
    drawn = draw(panel, ahead, request.generator(own, panel.origin))
    revised = {signal: int(np.count_nonzero(panel.weekly[signal].shared_sd)) for signal in signals}
    past = min(max(1 - first, len(NOWCAST_WEEKS), *revised.values()), panel.n_weeks)

    rng = request.generator(f"revisions{own}", panel.origin)
    reported, counts, totals, trends = [], [], [], []
    for signal in signals:
        weekly, found = panel.weekly[signal], drawn.signals[signal]
        forecast = np.where(panel.reported(signal), found.counts, np.nan).transpose(1, 2, 0)
        final = _final_counts(weekly, past, len(forecast), rng)
        trend = weekly.likelihood.expected(
            weekly.scale * np.exp(weekly.amplitude * found.x[-ahead - RECENT_DAYS // 7 :])
        )
        final[..., -1] = np.where(
            found.faulty[0], weekly.likelihood.published(trend[-ahead - 1]), final[..., -1]
        )
        reported.append(weekly.observed[-past:].T[None])
        counts.append(np.concatenate([final, forecast], axis=-1))
        added = np.nansum((final - reported[-1])[..., past - revised[signal] :], axis=-1, keepdims=True)
        totals.append(np.array([[total_so_far(series, signal)] for series in panel.places]) + added)
        trends.append(trend.transpose(1, 2, 0))

    def as_paths(by_signal: list[np.ndarray], last: int) -> Paths:
        horizons = np.arange(last + 1 - by_signal[0].shape[-1], last + 1)
        paths = Paths(np.stack(by_signal, axis=2), tuple(panel.names), signals, panel.origin, horizons)
        return with_sums(paths, place_set.totals.sums)

    fits = drawn.approximations.values()
    converged, rounds = all(fit.settled for fit in fits), max(fit.rounds for fit in fits)
    return PooledOutlook(
        paths=as_paths(counts, ahead),
        reported=as_paths(reported, 0),
        total=as_paths(totals, 0),
        trend=as_paths(trends, ahead),
        incomplete={signal: bool(revised[signal]) for signal in signals if knows_completeness(panel, signal)},
        failures=_failures(place_set),
        diagnostics={"method": "staged", "converged": converged, "rounds": rounds},
        notes=(*map(Note.of, place_set.notes), *unused_among(panel.notes)),
        drawn=drawn,
    )
