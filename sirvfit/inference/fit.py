"""The result of a fit."""

import copy
import datetime
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sirvfit.data import Series
from sirvfit.errors import InputError
from sirvfit.model.drift_setup import path_sizes
from sirvfit.model.parameters import DAYS
from sirvfit.model.problem import Problem, make_problem
from sirvfit.model.spec import Spec

COLUMNS = ["mean", "sd", "median", "lower", "upper", "r_hat", "ess_bulk"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One model fitted to one series. Made by `fit` or `load`; ``print`` it for a summary in words.

    Attributes
    ----------
    series : Series
        The data as they were fitted.
    spec : Spec
        The model, with every default and prior filled in.
    """

    series: Series
    spec: Spec
    _groups: Mapping[str, xr.Dataset]
    _bands: pd.DataFrame
    _results: Mapping[str, Any]
    _neighbours: Mapping[str, np.ndarray]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<Fit: {self.spec.label}, {self.series.place}, {self.series.start} to {self.series.end}, {state}>"

    def _repr_html_(self) -> str:
        from sirvfit.report.page import notebook_html

        return notebook_html(self)

    def __str__(self) -> str:
        from sirvfit.report.fit_text import fit_text

        return fit_text(self)

    @property
    def idata(self) -> Any:
        """For ArviZ: posterior, sample_stats, log_likelihood, posterior_predictive and observed_data."""
        from sirvfit.model.compat import inference_data

        return inference_data({name: group.copy(deep=True) for name, group in self._groups.items()})

    @property
    def bands(self) -> pd.DataFrame:
        """Posterior predictive bands of each report, and of 28 days past the data."""
        return self._bands.copy()

    @property
    def converged(self) -> bool:
        """R-hat at most 1.01 and bulk ESS at least 400 throughout, and at most 0.1% of draws divergent."""
        return bool(self._results["diagnostics"]["converged"])

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The sampler's diagnostics, and the share of reports inside the 95% band."""
        return copy.deepcopy(self._results["diagnostics"])

    @property
    def validity(self) -> dict[str, Any]:
        """Whether the approximant, or the solver's step, was good enough."""
        return copy.deepcopy(self._results["validity"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to take the figures at face value."""
        return tuple(self._results["warnings"])

    @property
    def notes(self) -> tuple[str, ...]:
        """Repairs to the data and assumptions made, followed by the warnings."""
        return (*self._results["notes"], *self.warnings)

    def summary(self) -> pd.DataFrame:
        """Parameters, derived quantities, then noise and background, with central 95% intervals."""
        rows = self._results["rows"]
        names = list(dict.fromkeys([*self._results["parameters"], *self._results["derived"], *rows]))
        return pd.DataFrame([rows[name] for name in names], pd.Index(names, name="parameter"), COLUMNS, float)

    def draws(self, name: str) -> np.ndarray:
        """All draws of one quantity, chain after chain."""
        values = self._groups["posterior"][name].to_numpy()
        return values.reshape(-1, *values.shape[2:]).copy()

    def date_of(self, day: float) -> datetime.date | None:
        """The date of a time in days from the window's start, or None if the calendar has none."""
        try:
            return self.series.start + datetime.timedelta(math.floor(day))
        except (OverflowError, ValueError, TypeError):
            return None

    def to_dict(self) -> dict[str, Any]:
        """What ``sirvfit fit --json`` prints."""
        from sirvfit.plain import plain

        results = copy.deepcopy(dict(self._results))
        rows = results.pop("rows")
        for name in {*DAYS, "peak_day"} & rows.keys():
            for key, level in (("date", "median"), ("lower_date", "lower"), ("upper_date", "upper")):
                rows[name][key] = self.date_of(rows[name][level])
        if "growth_rate" in rows:
            rows["growth_rate"]["date"] = self.date_of(results["growth_day"])
        results.pop("growth_day", None)
        tables = {
            kind: {name: rows.pop(name) for name in results.pop(kind)} for kind in ("parameters", "derived")
        }
        head = {
            "model": self.spec.model,
            "name": self.spec.label,
            "solver": self.spec.solver,
            "rates": self.spec.rates,
            "signal": self.spec.signal,
            "place": self.series.place,
            "start": self.series.start,
            "end": self.series.end,
            "population": self.series.population,
        }
        results["initial_values"] = results.pop("start", None)
        return plain(
            head
            | tables
            | {"other_parameters": rows}
            | results
            | {"notes": self.notes, "spec": self.spec.to_dict()}
        )

    @cached_property
    def _problem(self) -> Problem:
        problem = make_problem(self.series, self.spec, self._neighbours)
        steps = max(self._results["settings"]["solver_steps"], problem.structure.steps)
        return problem.with_structure(steps=steps)

    def _named(self) -> dict[str, np.ndarray]:
        """The draws of the quantities that define the model's curves."""
        structure = self._problem.structure
        paths = path_sizes(structure) if structure.rates == "drifting" else ()
        return {
            name: self.draws(name)
            for name in (*structure.names, *paths, *(f"{s}_weekday" for s in structure.weekday))
        }

    def forecast(self, days: int = 28, *, seed: int = 0) -> pd.DataFrame:
        """Bands for the days after the data, in the columns of `bands`.

        With constant rates this is a projection that assumes the rates stay unchanged, as the column
        ``kind`` says. Such bands are too narrow for a real forecast: use `sirvfit.forecast`.
        Drifting rates go on drifting, so their bands are a forecast.
        """
        from sirvfit.inference import drifting
        from sirvfit.inference.fitting import whole_number
        from sirvfit.inference.outcomes import outcomes
        from sirvfit.inference.predictive import bands

        named, days, rng = self._named(), whole_number("days", days, 1), np.random.default_rng(seed)
        if self.spec.rates == "drifting":
            daily = drifting.expected(self._problem, named, days, rng)
            table, _ = bands(self.series, daily, named, rng, drifting.FORECAST)
        else:
            table, _ = bands(self.series, outcomes(self._problem, named, days).daily, named, rng)
        return table[table.kind != "fit"].reset_index(drop=True)

    def trajectories(self) -> pd.DataFrame:
        """With drifting rates: daily bands of k, growth_rate, R and infections, by ``quantity``.

        There are also q, b and the fatality ratio, where the model has them.
        """
        if self.spec.rates != "drifting":
            raise InputError(f"{self.spec.label} has no trajectories; fit with --rates drifting")
        from sirvfit.inference.drifting import trajectories

        return trajectories(self._problem, self._named())

    def scenario(self, **changes: Any) -> Any:
        """Run the exact equations on each draw, as fitted and as changed. An analytic fit is refitted first.

        Parameters
        ----------
        no_vaccination : bool
            Remove the observed roll-out.
        speed, shift : float
            Run the roll-out this many times as fast, or this many days later (earlier if negative).
        campaign : (share, date, days)
            Add a roll-out towards this share of the unvaccinated, from this date, with this time constant.
        contact : float
            Multiply the contact rate by this, from the date ``contact_from``.
        days : int
            How far past the data to count; 28 by default.

        Returns
        -------
        Scenario
        """
        from sirvfit.analysis.scenario import scenario

        return scenario(self, **changes)

    def residuals(self) -> pd.DataFrame:
        """Each report's place in its predictive distribution, as a standard normal score."""
        from scipy.special import ndtri

        tables = []
        for signal, observed in self._groups["observed_data"].items():
            replicates = self._groups["posterior_predictive"][signal].to_numpy().reshape(-1, observed.size)
            below = (replicates < observed.values).sum(axis=0) + (replicates == observed.values).sum(
                axis=0
            ) / 2
            score = ndtri((below + 0.5) / (len(replicates) + 1))
            tables.append(
                pd.DataFrame({"date": observed[f"{signal}_date"].values, "signal": signal, "residual": score})
            )
        return pd.concat(tables, ignore_index=True)

    def compartments(self) -> pd.DataFrame:
        """Bands of the shares S, I, R, V and D of the population on each day, in long form."""
        from sirvfit.inference import compartments, drifting

        home = drifting if self.spec.rates == "drifting" else compartments
        return home.compartments(self._problem, self._named())

    def prior_draws(self, count: int = 4000, *, seed: int = 0) -> pd.DataFrame:
        """Draws of the parameters from their priors."""
        from sirvfit.inference.findings import prior_draws

        draws = prior_draws(self._problem, count, np.random.default_rng(seed))
        return pd.DataFrame({name: x for name, x in draws.items() if name in self._groups["posterior"]})

    def plot(
        self, axes: Any = None, *, kind: str = "bands", log: bool = False, names: list[str] | None = None
    ) -> Any:
        """Draw a figure and return its matplotlib axes.

        Parameters
        ----------
        axes : Axes or array of Axes, optional
            As many as the figure has panels. The default is a new figure.
        kind : {"bands", "priors", "pairs", "compartments", "residuals", "trajectories"}
            The data with 50% and 95% bands, a panel a signal; prior against posterior, a panel a
            parameter; a square of pairs of parameters; a panel a compartment; a panel a signal; or,
            with drifting rates, infections, the growth rate, R(t) and k(t).
        log : bool
            A logarithmic scale, for bands and compartments.
        names : list of str, optional
            The parameters, for priors and pairs.
        """
        from sirvfit.report.kinds import draw

        return draw(self, kind, axes, log=log, names=names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one NetCDF file that `load` opens. A file at that path is replaced only once all is written."""
        from sirvfit.inference.storage import save

        save(self, path)
