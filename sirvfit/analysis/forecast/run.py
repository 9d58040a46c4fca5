"""`forecast`: from one place or many to bands for the coming weeks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack, overload

from sirvfit.analysis.forecast.many.pooled import forecast_pooled
from sirvfit.analysis.forecast.many.result import Forecasts, PooledForecast
from sirvfit.analysis.forecast.many.unpooled import forecast_each
from sirvfit.analysis.forecast.one import forecast_one
from sirvfit.analysis.forecast.quantities import Thresholds
from sirvfit.analysis.forecast.request import Request, forecast_spec
from sirvfit.analysis.forecast.result import Forecast
from sirvfit.analysis.forecast.submit import Outputs
from sirvfit.analysis.forecast.weekly import has_rate
from sirvfit.data import DateLike, Series, parse_date
from sirvfit.errors import InputError
from sirvfit.model.pooled.places import Places, readable
from sirvfit.model.spec import ModelLike, ModelOptions
from sirvfit.notes import Note
from sirvfit.parallel.tasks import Workers
from sirvfit.progress import progress_bar


class ForecastOptions(ModelOptions, total=False):
    """The keywords of `forecast` that do not decide its kind of result."""

    as_of: DateLike | None
    weeks: int
    above: Thresholds | Mapping[str, Thresholds]
    method: str
    seasonal: bool | None
    total: str | None
    location_codes: bool
    hub: str | os.PathLike[str] | None
    model_id: str | None
    target: str | Sequence[str] | None
    hub_lag: int | None
    overwrite: bool
    seed: int
    workers: int | None
    scheduler: str | None
    progress: bool


@overload
def forecast(
    series: Series, model: ModelLike = ..., *, pool: Literal[False] = ..., **options: Unpack[ForecastOptions]
) -> Forecast: ...
@overload
def forecast(
    series: Iterable[Series] | Mapping[str, Series | InputError],
    model: ModelLike = ...,
    *,
    pool: Literal[False] = ...,
    **options: Unpack[ForecastOptions],
) -> Forecasts: ...
@overload
def forecast(
    series: Places, model: ModelLike = ..., *, pool: Literal[True], **options: Unpack[ForecastOptions]
) -> PooledForecast: ...
def forecast(
    series: Any,
    model: ModelLike = "sirvd",
    *,
    pool: bool = False,
    as_of: DateLike | None = None,
    weeks: int = 4,
    above: Thresholds | Mapping[str, Thresholds] = (),
    method: str = "laplace",
    seasonal: bool | None = None,
    total: str | None = None,
    location_codes: bool = False,
    hub: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    target: str | Sequence[str] | None = None,
    hub_lag: int | None = None,
    overwrite: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> Forecast | Forecasts:
    """Forecast the reported counts, or the rate, of the coming weeks.

    Parameters
    ----------
    series : Series, several of them, or the result of `read_all`
        Without ``pool``, each place is forecast from its own last 12 weeks. The data are cleaned anew from
        nothing after ``as_of``. A rate is always forecast by the weekly model of ``pool``, which without ``pool``
        is given each place by itself.
    model : str, path or Spec
        As for `fit`, except that the rates drift unless something says otherwise.
    pool : bool
        Forecast all places in one model, which learns from them all and from up to three years.
    as_of : str or datetime.date, optional
        The last day of data to use. The default is the last of any place, or that of most places if a few are more
        than three days ahead. With data versions, the earliest one that reaches this day is used, unless the series
        was read with ``known_on``.
    weeks : int
        How far ahead, up to 26.
    above : number, numbers, or a mapping of them by signal
        Weekly counts, or rates in their own unit, whose chance of being exceeded is wanted. Plain numbers are of the
        primary signal: deaths, or else the first that is fitted.
    method : {"laplace", "nuts"}
        A Gaussian approximation, from which NUTS takes over if it fails an importance check; or NUTS at once.
    seasonal : bool, optional
        With ``pool`` or a rate: whether to learn a season from earlier years. By default, the ``disease`` decides.
    total : str, optional
        With ``pool``: a name under which the places' total joins the hubverse table and a submission.
    location_codes : bool
        Whether the hubverse table names the place by its ISO code.
    hub : path, optional
        A hubverse hub. The forecast is added to its file of the round whose data end on ``as_of``.
    model_id : str, optional
        With ``hub``: your model, as ``"team-model"``.
    target : str or sequence of str, optional
        With ``hub``: the hub's name for a target, or several names. ``"all"`` means every target, output type and
        horizon that the data allow.
    hub_lag : int, optional
        Days from the last day of data to a round's date, where the hub's files do not settle it.
    overwrite : bool
        Whether to replace another forecast that this file has for the place and target.
    seed : int
        The same seed, place and day give the same forecast.
    workers : int, optional
        For many places without ``pool``: processes on this machine. The default is one a core.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    progress : bool
        Whether to show progress on standard error: a bar on a terminal, and elsewhere a line every 30 seconds.
    **options
        As for `fit`. ``rates="mixed"`` adds a saturating wave to rates that drift, and is the default for one
        wave from its start. With ``rates="constant"`` the bands are a projection of the latest wave.

    Returns
    -------
    Forecast, Forecasts or PooledForecast
        For one series, for several, or with ``pool``. A place among several that fails is in ``failures``.

    Raises
    ------
    InputError
        For input that cannot be forecast.
    """
    (spec, mixed), (places, unread) = forecast_spec(model, options), readable(series)
    weekly = not pool and has_rate(places, spec)
    request = Request(spec, mixed, weeks, method, seed, pool, seasonal, total, weekly=weekly)
    day, processes = None if as_of is None else parse_date(as_of), Workers(workers, scheduler, progress)
    is_one_model = pool or isinstance(series, Series)
    unused = []
    if overwrite and hub is None:
        unused.append(Note.unused("--overwrite", "there is no --hub whose file it would change"))
    if is_one_model:
        unused += processes.unused("there is only one model to fit")
    outputs = Outputs(above, location_codes, hub, model_id, target, hub_lag, overwrite, tuple(unused))
    if pool:
        with progress_bar("fitting the places together", None, progress):
            return forecast_pooled(places, unread, day, request, outputs)
    if is_one_model:
        with progress_bar("forecasting", None, progress):
            return forecast_one(series, day, request, outputs, progress)
    return forecast_each(forecast_one, places, unread, day, request, outputs, processes)
