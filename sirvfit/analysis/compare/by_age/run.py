"""Fit the age pattern with and without the vaccine, and score both on weeks that they have not seen."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from scipy.stats import dirichlet_multinomial

from sirvfit.analysis.compare import cross_validation, ranking
from sirvfit.analysis.compare.cross_validation import Score
from sirvfit.analysis.compare.record import AgeFindings, ComparisonResults
from sirvfit.analysis.compare.result import AgeComparison
from sirvfit.analysis.fit.record import SamplerSettings
from sirvfit.data import DataSource, Series
from sirvfit.errors import InputError
from sirvfit.inference.age_shares import sample_shares
from sirvfit.inference.nuts.sampling import Sample
from sirvfit.inference.predictive import band_levels, interval
from sirvfit.jsonable import finished
from sirvfit.model.age_shares.weeks import DRIFT, WEEK, AgeWeeks, age_weeks
from sirvfit.model.options import BY_AGE
from sirvfit.model.problem import check_series
from sirvfit.model.spec import Spec, as_spec
from sirvfit.progress import progress_bar

_MODELS = ("sir", "sirv")
_FASTER = 4.0  # times the drift; England's age pattern moved about so fast before there was a vaccine
_NEGLIGIBLE = 0.1  # an effect that no vaccine in use is as weak as
_AT_BOUND = 0.97  # about the most that two doses of any vaccine have been seen to do
_REFIT_DRAWS = 500  # of each chain; a refit gives one number, and need only pass the sampler's checks


@dataclass(frozen=True)
class _ShareFit:
    """One model's draws, in the form that a ranking takes."""

    spec: Spec
    arrays: Mapping[str, np.ndarray]
    sample: Sample
    validity = MappingProxyType({"ok": True})  # there are no equations to solve

    @property
    def converged(self) -> bool:
        return self.sample.diagnostics["converged"]


def _log_likelihood(counts: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the log likelihood of the age groups' counts, by draw and week."""
    weights = values["concentration"][:, None, None] * values["shares"]
    return dirichlet_multinomial.logpmf(counts, weights, counts.sum(axis=1))


def _score(
    fit: _ShareFit,
    weeks: AgeWeeks,
    of_week: np.ndarray,
    blocks: np.ndarray,
    method: str,
    settings: SamplerSettings,
) -> Score:
    log_likelihood = _log_likelihood(weeks.counts, fit.sample.values)
    score, _ = cross_validation.by_importance(log_likelihood, of_week, blocks, method)
    for i in np.flatnonzero(score.refitted):
        seen = ~cross_validation.left_out(of_week, blocks[i], method)
        shape = settings["chains"], min(settings["draws"], _REFIT_DRAWS)
        rng = np.random.default_rng([settings["seed"], blocks[i]])
        refit = sample_shares(weeks, {**fit.arrays, "counts": weeks.counts * seen[:, None]}, shape, rng)
        joint = _log_likelihood(weeks.counts, refit.values) @ (of_week == blocks[i])
        score.elpd[i], score.doubtful[i] = (
            logsumexp(joint) - np.log(len(joint)),
            not refit.diagnostics["converged"],
        )
    return score


def _shares(series: Series, weeks: AgeWeeks, fits: Mapping[str, _ShareFit]) -> pd.DataFrame:
    """The reported shares and each model's bands, by week and age group."""
    totals, tables = weeks.counts.sum(axis=1, keepdims=True), []
    reported = {
        "date": np.repeat(series.dates[weeks.day], len(weeks.labels)).astype("datetime64[s]"),
        "age_group": np.tile(weeks.labels, len(weeks.day)),
        "count": weeks.counts.ravel(),
        "observed": (weeks.counts / totals).ravel(),
        "coverage": weeks.coverage.ravel(),
    }
    for name, fit in fits.items():
        bands = {level: x.ravel() for level, x in band_levels(fit.sample.values["shares"]).items()}
        tables.append(pd.DataFrame({"model": name, **reported, **bands}))
    return pd.concat(tables, ignore_index=True)


def _warnings(verdict: str, findings: AgeFindings, faster: Sample) -> list[str]:
    if not faster.diagnostics["converged"]:
        return ["the fit with a faster drift did not converge, so do not rely on its estimate; raise --draws"]
    if findings["effect"]["median"] > _AT_BOUND:
        return [
            "the estimated effect is at its upper bound, so the age pattern moved at least as much as a perfect "
            "vaccine would explain. Something else probably added to it, such as vaccinating the frailest first"
        ]
    if verdict == "sirv" and findings["effect_with_faster_drift"]["lower"] < _NEGLIGIBLE:
        return [
            f"the verdict rests on a slow drift of the age pattern: if it may be {_FASTER:g} times as fast, these "
            "data are also consistent with a vaccine that does nothing"
        ]
    return []


def compare_by_age(
    series: Any,
    models: Any,
    ages: DataSource | None,
    method: str,
    block_days: int | None,
    settings: SamplerSettings,
    progress: bool,
    options: Mapping[str, Any],
) -> AgeComparison:
    """See `compare`."""
    check_series(series)
    named = _MODELS if models is None else models.split(",") if isinstance(models, str) else models
    if sorted(str(name).strip().lower() for name in named) != sorted(_MODELS):
        raise InputError(
            "a comparison by age has two models, without and with the vaccine; give --models sir,sirv"
        )
    BY_AGE.check(options)
    specs = {name: as_spec(name, **options) for name in _MODELS}
    weeks, length = age_weeks(series, specs["sirv"], ages), block_days or WEEK
    of_week = weeks.day // length
    blocks = np.unique(of_week)
    blocks = cross_validation.enough_blocks(
        blocks[len(blocks) // 3 :] if method == "future" else blocks, length
    )
    shape, rng = (settings["chains"], settings["draws"]), np.random.default_rng(settings["seed"])
    fits, scores = {}, {}
    with progress_bar("fitting the age pattern", len(specs) + 1, progress) as advance:
        for name, spec in specs.items():
            arrays = weeks.data(vaccine=name == "sirv")
            fits[name] = _ShareFit(spec, arrays, sample_shares(weeks, arrays, shape, rng))
            scores[name] = _score(fits[name], weeks, of_week, blocks, method, settings)
            advance()
        faster = sample_shares(weeks, weeks.data(drift=_FASTER * DRIFT), shape, rng)
    verdict, reason = ranking.verdict(fits, scores)
    findings: AgeFindings = {
        "groups": weeks.labels,
        "effect": interval(fits["sirv"].sample.values["effect"]),
        "effect_with_faster_drift": interval(faster.values["effect"]),
    }
    results: ComparisonResults = {
        "place": series.place,
        "start": str(series.start),
        "end": str(series.end),
        "signal": weeks.signal,
        "verdict": verdict,
        "reason": reason,
        "ranking": ranking.ranking(fits, scores),
        "rollout": [],
        "by_age": findings,
        "method": cross_validation.METHODS[method],
        "block_days": length,
        "blocks": cross_validation.as_record(series.dates[0] + blocks * length, scores),
        "seed": settings["seed"],
        "notes": [*series.notes, *weeks.notes],
        "warnings": _warnings(verdict, findings, faster),
    }
    return AgeComparison({}, finished(results), _shares(series, weeks, fits))
