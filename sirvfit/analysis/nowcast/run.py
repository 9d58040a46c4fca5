"""`nowcast`: from incomplete reports to their final counts."""

from typing import Unpack

from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.mixture import models_at, predict_place
from sirvfit.analysis.forecast.origin import known_at, knows_completeness, places_at
from sirvfit.analysis.forecast.present import observed_table, origin_record
from sirvfit.analysis.forecast.quantities import bands
from sirvfit.analysis.forecast.request import NOWCAST_WEEKS, Request, forecast_spec
from sirvfit.analysis.forecast.submit import Outputs
from sirvfit.analysis.forecast.weekly import fit_weekly, has_rate
from sirvfit.analysis.nowcast.result import Nowcast
from sirvfit.data import DateLike, Series, parse_date, plural
from sirvfit.jsonable import finished
from sirvfit.model.observation import TARGETS
from sirvfit.model.problem import check_series
from sirvfit.model.spec import ModelLike, ModelOptions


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
        From `read`. Without data versions or flags, give ``truncation_delay`` or ``incomplete``. A rate is
        nowcast by the weekly model.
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
    >>> result = sirvfit.nowcast(sirvfit.simulate(days=60).series, truncation_delay=5)
    >>> week = result.to_dict()["signals"]["deaths"][-1]
    >>> week["median"] > week["reported"]
    True
    """
    check_series(series)
    spec, mixed = forecast_spec(model, options)
    request = Request(spec, mixed, 1, method, seed, nowcast=True, weekly=has_rate([series], spec))
    day = None if as_of is None else parse_date(as_of)
    locations = Outputs(location_codes=location_codes).locations([series])
    if request.weekly:
        record, found, observed, _, paths = fit_weekly(series, day, request, Outputs())
        panel = places_at([series], request, day).panel
        incomplete = {s: "nowcast" in x for s, x in found.items() if knows_completeness(panel, s)}
        known = panel.places[0]
    else:
        known = known_at(series, day)
        mixture = predict_place(models_at(known, request, day or series.end), request, progress)
        record, observed = origin_record(mixture, request, ()), observed_table(mixture.outlook)
        paths, incomplete = mixture.outlook.paths, dict(mixture.outlook.incomplete)

    paths, signals = paths.between(NOWCAST_WEEKS[0], 0), {}
    for signal, is_incomplete in incomplete.items():
        rows = bands(paths, series.place, signal)
        weeks = observed[(observed.signal == signal) & (observed.period == "week")].set_index("date")
        signals[signal] = rows.assign(reported=rows.date.map(weeks.observed)).to_dict("records")
        if not is_incomplete:
            record["notes"].append(f"the {plural(signal)} are seldom revised, and are taken as final")
    results = {"kind": "nowcast", "published": known.published, "signals": signals}
    quantiles = hubverse.table(paths, locations)
    quantiles = quantiles[quantiles.target.isin([TARGETS[signal] for signal in signals])]
    tables = {"observed": observed, "hubverse": quantiles.reset_index(drop=True)}
    return Nowcast(tables, finished(results | record), paths)
