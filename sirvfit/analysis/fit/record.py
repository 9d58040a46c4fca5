"""What a fit holds, as records."""

from collections.abc import Mapping
from typing import Any, NamedTuple, NotRequired, Protocol, TypedDict

import numpy as np
import pandas as pd

from sirvfit.analysis.results.netcdf import Group
from sirvfit.data import Series
from sirvfit.model.spec import Spec
from sirvfit.records import Diagnostics, Estimate, Findings, GenerationRecord, Intervention, StartReport
from sirvfit.validation import whole_number


class SamplerSettings(TypedDict):
    """What decides the draws, beside the data and the model."""

    seed: int
    draws: int
    chains: int


class FitSettings(SamplerSettings):
    """With the steps that the solver turned out to need."""

    solver_steps: int


def sampler_settings(seed: int, draws: int, chains: int) -> SamplerSettings:
    """Check the user's numbers."""
    return {
        "seed": whole_number("seed", seed, 0),
        "draws": whole_number("draws", draws, 100),
        "chains": whole_number("chains", chains, 2),
    }


class _Shared(Findings):
    diagnostics: Diagnostics
    settings: FitSettings
    versions: dict[str, str]


class FitResults(_Shared):
    """As saved. ``parameters`` and ``derived`` name some of the ``rows``."""

    parameters: list[str]
    derived: list[str]
    rows: dict[str, Estimate]
    growth_day: int
    start: StartReport


class FitSummary(_Shared):
    """What ``sirvfit fit --json`` prints; docs/saved-format.md describes the keys."""

    model: str
    name: str
    solver: str
    rates: str
    signal: str
    place: str
    start: str
    end: str
    population: float
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    other_parameters: dict[str, Estimate]
    initial_values: StartReport
    generation_interval: GenerationRecord
    chance_R_below_1: NotRequired[float]  # on the last day, where rates drift
    last_informed_date: NotRequired[str | None]  # after it, R rests mostly on the prior
    interventions: NotRequired[list[Intervention]]
    spec: dict[str, Any]


class Contents(NamedTuple):
    """The fields of a `Fit`. ``groups`` are ArviZ's, and ``neighbours`` other waves' counts a day."""

    series: Series
    spec: Spec
    groups: Mapping[str, Group]
    bands: pd.DataFrame
    results: FitResults
    neighbours: Mapping[str, np.ndarray]


class FitTables(Protocol):
    """The tables from which a fit's figures and page are made. `Fit` describes each."""

    @property
    def series(self) -> Series: ...
    @property
    def spec(self) -> Spec: ...
    @property
    def bands(self) -> pd.DataFrame: ...
    def to_dict(self) -> FitSummary: ...
    def summary(self) -> pd.DataFrame: ...
    def draws(self, name: str) -> np.ndarray: ...
    def prior_draws(self, count: int) -> pd.DataFrame: ...
    def residuals(self) -> pd.DataFrame: ...
    def compartments(self) -> pd.DataFrame: ...
    def reduced_curves(self) -> pd.DataFrame: ...
    def trajectories(self) -> pd.DataFrame: ...
