"""`nowcast`: from incomplete reports to their final counts."""

import datetime
from typing import Unpack

import pandas as pd

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.origin import check_settings, forecast_spec, generator, known_at, problem_at
from sirvfit.analysis.forecast.predictive_draws import NOWCAST_WEEKS, predictive_draws, quantiles
from sirvfit.analysis.forecast.present import cautions_for, final_week_bands, observed_table, state_now
from sirvfit.analysis.forecast.truth import weekly_totals
from sirvfit.analysis.nowcast.record import NowcastResults
from sirvfit.analysis.nowcast.result import Nowcast
from sirvfit.analysis.versions import versions
from sirvfit.data import DateLike, Series, parse_date
from sirvfit.errors import InputError
from sirvfit.jsonable import to_jsonable
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.problem import check_series
from sirvfit.model.spec import ModelLike, ModelOptions, Spec
from sirvfit.model.truncation.chain_ladder import MIN_PAIRS


def nowcast_problem(series: Series, spec: Spec, origin: datetime.date) -> Problem:
    """`problem_at`, or a refusal if nothing says how incomplete the reports are."""
    problem = problem_at(series, spec, origin)
    if not problem.spec.truncation:
        raise InputError(
            f"nothing says how complete the last reports of {series.place} are on {origin}. A nowcast needs data "
            f"versions (a column as_of) that go back {MIN_PAIRS} weeks or more, --reporting-delay MEAN, or "
            "--incomplete DAYS"
        )
    return problem


def nowcast(
    series: Series,
    model: ModelLike = "sirvd",
    *,
    as_of: DateLike | None = None,
    method: str = "laplace",
    location_codes: bool = False,
    seed: int = 0,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> Nowcast:
    """Estimate the final counts of the last four weeks, with the right-truncated model that `forecast` uses.

    Parameters
    ----------
    series : Series
        From `read`. Without data versions or flags, give ``reporting_delay`` or ``incomplete``.
    model, as_of, method, location_codes, seed, progress, **options
        As for `forecast`.

    Returns
    -------
    Nowcast

    Raises
    ------
    InputError
        For input that cannot be fitted, or if nothing says how complete it is.

    Examples
    --------
    >>> import sirvfit
    >>> result = sirvfit.nowcast(sirvfit.simulate(days=60).series, reporting_delay=5)
    >>> week = result.to_dict()["signals"]["deaths"][-1]
    >>> week["median"] > week["reported"]
    True
    """
    check_series(series)
    check_settings(1, method, seed)
    origin = series.end if as_of is None else parse_date(as_of)
    series = known_at(series, None if as_of is None else origin)
    problem = nowcast_problem(series, forecast_spec(model, options), origin)
    location = hubverse.location_codes([series])[series.place] if location_codes else series.place

    drawn = predictive_draws(problem, 1, method, generator(seed, series.place, origin), progress)
    cautions, signals, tables = cautions_for(drawn, 0), {}, []
    notes = [
        f"the {s} are seldom revised, and are taken as final"
        for s in drawn.late
        if s not in problem.structure.truncated
    ]
    for signal in drawn.late:
        reported = weekly_totals(problem.series, signal, origin, NOWCAST_WEEKS)
        signals[signal] = [
            x | {"reported": reported[x["horizon"] - 1]} for x in final_week_bands(drawn, signal)
        ]
        keys = hubverse.targets(location, origin, signal, NOWCAST_WEEKS)
        tables.append(hubverse.long_form(keys, quantiles(drawn.final_weeks(signal, NOWCAST_WEEKS))).dropna())
    results: NowcastResults = to_jsonable(
        {
            "kind": "nowcast",
            "place": series.place,
            "as_of": origin,
            "published": series.published,
            "start": problem.series.start,
            "now": state_now(drawn.prediction),
            "signals": signals,
            "diagnostics": drawn.diagnostics,
            "seed": seed,
            "notes": [*problem.series.notes, *problem.notes, *notes, *cautions],
            "warnings": cautions,
            "versions": versions(),
            "spec": problem.spec.to_dict(),
        }
    )
    return Nowcast(observed_table(drawn), pd.concat(tables, ignore_index=True), results)
