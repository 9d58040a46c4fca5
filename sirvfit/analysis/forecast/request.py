"""What is asked of a forecasting model, and the `Outlook` with which every model answers."""

import datetime
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirvfit.analysis.forecast.paths import Paths
from sirvfit.analysis.forecast.record import MethodCheck
from sirvfit.analysis.versions import versions
from sirvfit.errors import InputError
from sirvfit.model.latent.registry import FORECAST_RATES, MIXED_RATES
from sirvfit.model.options import POOLED, WEEKLY, ModelKind
from sirvfit.model.settings import MODELS, Settings
from sirvfit.model.spec import ModelLike, Spec, as_spec, file_settings
from sirvfit.notes import Note
from sirvfit.validation import check_choice, whole_number

MAX_WEEKS = 26  # half a year; bands that far ahead already span several orders of magnitude
CHECKED_WEEKS = 4  # as far ahead as the hubs forecast, and so as far as the bands could be scored
NOWCAST_WEEKS = np.arange(-3, 1)  # the horizons of a nowcast
RECENT_DAYS = 84  # in which a pooled forecast seeks the latest wave's peak, as many as one place's window has


def forecast_spec(model: ModelLike, options: Mapping[str, Any]) -> tuple[Spec, bool | None]:
    """Return `as_spec`'s result, and whether a wave is mixed with it; None leaves that to the series.

    The rates drift unless a `Spec`, a model file or an option states others.
    """
    stated = isinstance(model, Spec) or "rates" in file_settings(model) or options.get("rates")
    stated = stated or (isinstance(model, str) and model.partition("-")[0] in MODELS and "-" in model)
    if stated and options.get("rates") != MIXED_RATES:
        return as_spec(model, **options), False
    return as_spec(model, **{**options, "rates": FORECAST_RATES}), True if stated else None


@dataclass(frozen=True)
class Request:
    """The model and its settings, as `forecast` documents them. ``nowcast`` asks for the last weeks instead.

    ``weekly`` gives the pooled model each place by itself, as a rate needs without ``pool``.
    """

    spec: Spec
    mixed: bool | None
    weeks: int
    method: str
    seed: int
    pool: bool = False
    seasonal: bool | None = None
    total: str | None = None
    nowcast: bool = False
    weekly: bool = False

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0)
        if whole_number("weeks", self.weeks, 1) > MAX_WEEKS:
            raise InputError(f"a forecast reaches at most {MAX_WEEKS} weeks ahead, not {self.weeks}")
        check_choice("method", self.method, ("laplace", "nuts"))
        if not isinstance(self.pool, bool) or not isinstance(self.seasonal, bool | None):
            wrong = self.seasonal if isinstance(self.pool, bool) else self.pool
            raise InputError(f"pool and seasonal are true or false, not {wrong!r}")
        if not self.pool and (self.total is not None or (self.seasonal is not None and not self.weekly)):
            raise InputError(f"--{'seasonal' if self.total is None else 'total'} needs --pool")
        if self.total is not None and not (isinstance(self.total, str) and self.total.strip()):
            raise InputError(f"--total takes a name for the places' sum, not {self.total!r}")
        if self.mixed and (self.pool or self.nowcast or self.weekly):
            other = "--pool" if self.pool else "a nowcast" if self.nowcast else "the forecast of a rate"
            raise InputError(
                f"--rates {MIXED_RATES} forecasts one outbreak by itself, so {other} does not take it"
            )
        if (self.pool or self.weekly) and self.method == "nuts":
            raise InputError(
                f"{self.weekly_kind.name} has no --method nuts, which would take hours; "
                "for a few places, sample sirvfit.build_model(places, pool=True) with PyMC"
            )

    @property
    def weekly_kind(self) -> ModelKind:
        """The declaration of the weekly model, under the name by which the user knows it."""
        return WEEKLY if self.weekly else POOLED

    @property
    def horizons(self) -> np.ndarray:
        """The weeks that are asked for."""
        return NOWCAST_WEEKS if self.nowcast else np.arange(self.weeks) + 1

    def generator(self, place: str, origin: datetime.date) -> np.random.Generator:
        """Return random numbers that depend on the seed, the place and the origin alone."""
        name = int.from_bytes(hashlib.sha256(place.encode()).digest()[:8])
        return np.random.default_rng([self.seed, name, origin.toordinal()])

    def record(self, spec: Settings) -> dict[str, Any]:
        """Return the keys from which a result can be made again, given the model that was fitted."""
        return {"seed": self.seed, "versions": versions(), "spec": spec.to_dict()}

    def horizon_warnings(self) -> list[str]:
        """Return a warning if the forecast reaches further than its bands have been scored."""
        if self.weeks <= CHECKED_WEEKS:
            return []
        return [f"the bands have been checked against real epidemics up to {CHECKED_WEEKS} weeks ahead only"]


@dataclass(frozen=True)
class Outlook:
    """A model's joint predictive draws, from which all that a forecast, a nowcast or a backtest says is computed.

    Attributes
    ----------
    paths : Paths
        The weekly counts, from at least three weeks before the origin.
    reported : Paths
        One draw: the counts of the weeks up to the origin, as they stand.
    total : Paths
        One horizon: the final running total at the origin.
    trend : Paths
        The expected counts without noise, from the start of the window or at least `RECENT_DAYS` ago.
    incomplete : mapping of str to bool
        For each signal whose completeness is known, whether its last reports are incomplete.
    failures : mapping of str to str
        By place, why it was not forecast, or not in every signal.
    diagnostics : MethodCheck
    notes : tuple of Note
        What the model says of all its places, such as the options that it did not use.
    """

    paths: Paths
    reported: Paths
    total: Paths
    trend: Paths
    incomplete: Mapping[str, bool]
    failures: Mapping[str, str]
    diagnostics: MethodCheck
    notes: tuple[Note, ...]
