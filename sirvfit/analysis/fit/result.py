"""The result of a fit."""

import copy
import datetime
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sirvfit.analysis.fit import contents, storage
from sirvfit.analysis.fit.groups import for_pymc
from sirvfit.analysis.fit.record import Contents, FitResults, FitSummary, SamplerSettings, sampler_settings
from sirvfit.analysis.fit.reduced_time import reduced_table
from sirvfit.analysis.fit.text import summary as words
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content
from sirvfit.analysis.results.netcdf import Group
from sirvfit.analysis.scenario import replayed, wave
from sirvfit.analysis.scenario.changes import Changes
from sirvfit.analysis.scenario.result import Scenario
from sirvfit.data import DataSource, DateLike, Series
from sirvfit.errors import InputError
from sirvfit.inference.predictive import daily_bands, predict
from sirvfit.jsonable import finished
from sirvfit.model.latent.prior_checks import prior_draws
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.latent.registry import FORECAST_RATES
from sirvfit.model.latent.reproduction import mostly_prior
from sirvfit.model.problem import make_problem
from sirvfit.model.replay.setting import Setting, SettingOptions, make_setting
from sirvfit.model.spec import ModelOptions, Spec, as_spec
from sirvfit.model.structure import HORIZON
from sirvfit.model.vaccines import VaccineLike
from sirvfit.notes import Note, notes_of
from sirvfit.records import Diagnostics, Validity, dated_cuts
from sirvfit.report.document import Block
from sirvfit.report.html import Page
from sirvfit.validation import whole_number

COLUMNS = ["mean", "sd", "median", "lower", "upper", "r_hat", "ess_bulk", "ess_tail"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result[FitSummary]):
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
    _groups: Mapping[str, Group]
    _bands: pd.DataFrame
    _results: FitResults
    _neighbours: Mapping[str, np.ndarray]

    _kind = "fit"

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<Fit: {self.spec.label}, {self.series.place}, {self.series.start} to {self.series.end}, {state}>"

    def _blocks(self) -> list[Block]:
        return words.answer(self._shown, self.series.dated)

    def _limits(self) -> list[str]:
        return words.narrative(self._shown).limits(self._shown)

    def _details(self) -> list[Block]:
        return words.details(self._shown, self.series.dated)

    @cached_property
    def _shown(self) -> FitSummary:
        return words.for_reader(self.to_dict(), self.series)

    def _page(self, progress: bool = False) -> Page:
        from sirvfit.analysis.fit.page import FitPage

        return Page("fit/page.html", {"page": FitPage(self)})

    @property
    def idata(self) -> Any:
        """ArviZ's groups, which PyMC's functions take together with ``build_model(fit.series, fit.spec)``."""
        from sirvfit.model.compat import inference_data

        groups = for_pymc(self._groups, self._problem)
        return inference_data({name: group.to_dataset() for name, group in groups.items()})

    @property
    def bands(self) -> pd.DataFrame:
        """Posterior predictive bands of each report, and of 28 days past the data."""
        return self._bands.copy()

    @property
    def converged(self) -> bool:
        """R-hat at most 1.01 and bulk ESS at least 400 throughout, and at most 0.1% of draws divergent."""
        return bool(self._results["diagnostics"]["converged"])

    @property
    def diagnostics(self) -> Diagnostics:
        """The sampler's diagnostics, and the share of reports inside the 95% band."""
        return copy.deepcopy(self._results["diagnostics"])

    @property
    def validity(self) -> Validity:
        """Whether the approximant, or the solver's step, was good enough."""
        return copy.deepcopy(self._results["validity"])

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """Repairs to the data, assumptions and unused options, followed by the warnings."""
        return notes_of({**self._results, "place": self.series.place})

    def summary(self) -> pd.DataFrame:
        """Parameters, derived quantities, then noise and background, with central 95% intervals."""
        rows = self._results["rows"]
        names = list(dict.fromkeys([*self._results["parameters"], *self._results["derived"], *rows]))
        columns = [name for name in COLUMNS if name in rows[names[0]]]  # release 0.1 saved no tail ESS
        return pd.DataFrame([rows[name] for name in names], pd.Index(names, name="parameter"), columns, float)

    def draws(self, name: str) -> np.ndarray:
        """All draws of one quantity, or of one of the sampler's statistics, chain after chain."""
        values = (self._groups["posterior"].arrays | self._groups["sample_stats"].arrays)[name]
        return values.reshape(-1, *values.shape[2:]).copy()

    def date_of(self, day: float) -> datetime.date | None:
        """The date of a time in days from the window's start, or None if the calendar has none."""
        try:
            return self.series.start + datetime.timedelta(math.floor(day))
        except (OverflowError, ValueError, TypeError):
            return None

    def to_dict(self) -> FitSummary:
        """Return what ``sirvfit fit --json`` prints."""
        results: dict[str, Any] = copy.deepcopy(dict(self._results))
        rows, known = results.pop("rows"), self.spec.process.parameters
        times = [name for name in rows if name.endswith("_day") or (name in known and known[name].is_time)]
        for name in times:
            for key, level in (("date", "median"), ("lower_date", "lower"), ("upper_date", "upper")):
                rows[name][key] = self.date_of(rows[name][level])
        rows["growth_rate"]["date"] = self.date_of(results.pop("growth_day"))
        tables = {
            kind: {name: rows.pop(name) for name in results.pop(kind)} for kind in ("parameters", "derived")
        }
        head = {"model": self.spec.model, "name": self.spec.label}
        head |= {name: getattr(self.spec, name) for name in ("solver", "rates", "signal")}
        head |= {name: getattr(self.series, name) for name in ("place", "start", "end", "population")}
        results["initial_values"] = results.pop("start")
        tail = {**self._on_transmission(), "notes": self.notes, "spec": self.spec.to_dict()}
        return finished({**head, **tables, "other_parameters": rows, **results, **tail})

    def _on_transmission(self) -> dict[str, Any]:
        """The keys that say which R is meant, and what is known of it on the last day and at interventions."""
        rows = self._results["rows"]
        found: dict[str, Any] = {
            "generation_interval": self.spec.interval(rows["generation_time"]["median"]).record()
        }
        if "R" in rows:
            marks = mostly_prior(self._problem)
            informed = self.date_of(np.flatnonzero(~marks)[-1]) if not marks.all() else None
            found |= {"chance_R_below_1": (self.draws("R") < 1).mean(), "last_informed_date": informed}
        return found | dated_cuts(self.spec.intervention, rows)

    @cached_property
    def _problem(self) -> Problem:
        problem = make_problem(self.series, self.spec, self._neighbours)
        return problem.with_structure(
            steps=max(self._results["settings"]["solver_steps"], problem.structure.steps)
        )

    def _params(self, every: int = 1) -> dict[str, np.ndarray]:
        """The draws of the quantities that define the model's curves."""
        return {name: self.draws(name)[::every] for name in self._problem.param_names}

    def _refit(self, progress: bool, spec: Spec | None = None, **changes: Unpack[ModelOptions]) -> "Fit":
        """Fit the same data again with the same seed: under this fit's model or another, with these changes."""
        problem = make_problem(self.series, as_spec(spec or self.spec, **changes), self._neighbours)
        used = self._results["settings"]
        return fit_problem(problem, sampler_settings(used["seed"], used["draws"], used["chains"]), progress)

    def forecast(self, days: int = 28, *, seed: int = 0) -> pd.DataFrame:
        """Bands for the days after the data, in the columns of `bands`.

        For one wave this is a projection that assumes the rates stay unchanged, as the column ``kind``
        says. Such bands are too narrow for a real forecast: use `sirvfit.forecast`. Rates that drift go on
        doing so, and their bands are a forecast.
        """
        rng = np.random.default_rng(seed)
        table, _ = predict(self._problem, self._params(), whole_number("days", days, 1), rng).bands(rng)
        return table[table.kind != "fit"].reset_index(drop=True)

    def trajectories(self) -> pd.DataFrame:
        """Daily bands of growth_rate, R and infections, by ``quantity``, where rates saturate or drift.

        Where they drift there are also k, and q, b and the fatality ratio if the model has them. The column
        ``mostly_prior`` marks the days of whose infections the reports say little.
        """
        if not (curves := self.spec.process.trajectories(self._problem, self._params())):
            raise InputError(
                f"{self.spec.label} has no trajectories; fit with --disease NAME or --rates {FORECAST_RATES}"
            )
        marks = np.tile(mostly_prior(self._problem), len(curves))
        return daily_bands(self.series.dates[0], "quantity", curves).assign(mostly_prior=marks)

    def scenario(
        self,
        *,
        no_vaccination: bool = False,
        speed: float = 1.0,
        shift: float = 0.0,
        campaign: Sequence[Any] | None = None,
        contact: float = 1.0,
        contact_from: DateLike | None = None,
        move_intervention: float = 0.0,
        days: int = HORIZON,
        seed: int = 0,
        progress: bool = True,
        ages: DataSource | None = None,
        contacts: DataSource | None = None,
        vaccine: VaccineLike | None = None,
        variant: Sequence[Any] | None = None,
    ) -> "Scenario[Fit]":
        """Run each draw as fitted and as changed.

        One wave runs in the exact equations, for which an analytic fit is refitted first. Where rates drift, each
        draw is inverted for its transmission and replayed by age, as in `impact`.

        Parameters
        ----------
        no_vaccination : bool
            Remove the observed vaccinations.
        speed, shift : float
            Give the observed doses this many times as fast, or this many days later (earlier if negative).
        campaign : (share, date, days)
            Add a campaign that approaches this share of the unvaccinated, from this date, with this time constant.
        contact : float
            Multiply the contact rate by this, from the date ``contact_from``.
        move_intervention : float
            Let the fitted interventions, or a saturating wave's fall in transmission, come this many days later
            (earlier if negative).
        days : int
            How far past the data to count.
        seed, progress
            As for `fit`.
        ages, contacts, vaccine, variant
            As for `impact`, where rates drift.

        Returns
        -------
        Scenario
        """
        changes = Changes(no_vaccination, speed, shift, campaign, contact, contact_from, move_intervention)
        stated = SettingOptions(ages=ages, contacts=contacts, vaccine=vaccine, variant=variant)
        if self.spec.process.has_stochastic_rates:
            setting = make_setting(self.series, self.spec, stated, notes := list[str](), need_ages=False)
            return self._replayed(setting, changes, days, seed, notes)
        days, seed = whole_number("days", days, 0), whole_number("seed", seed, 0)
        notes, fit = wave.check(self._problem, changes, days, self._bands, stated), self
        if self.spec.solver != "exact":
            notes.append("the fit was analytic, so it was refitted with the exact solver")
            fit = self._refit(progress, solver="exact")
        notes += [warning.about("the fit") for warning in fit.warnings]
        curves, results = wave.run(fit._problem, fit._params(), changes, days, seed, fit.converged, notes)
        return Scenario(fit, curves, results)

    def _warnings_on_curve(self) -> list[Note]:
        """The warnings that bear on a replay, which takes the fitted curve and has rates of its own."""
        on_rates = self.validity["message"]
        return [Note.warning(x.text).about("the fit") for x in self.warnings if x.text != on_rates]

    def _replayed(
        self, setting: Setting, changes: Changes, days: int, seed: int, notes: list[str]
    ) -> "Scenario[Fit]":
        days, seed = whole_number("days", days, 0), whole_number("seed", seed, 0)
        notes = [*notes, *self._warnings_on_curve()]
        found = replayed.run(
            self._problem, self._params(), setting, changes, days, seed, self.converged, notes
        )
        return Scenario(self, *found)

    def residuals(self) -> pd.DataFrame:
        """Each report's place in its predictive distribution, as a standard normal score."""
        tables, data = [], self._groups["observed_data"]
        for signal, observed in data.arrays.items():
            replicates = self._groups["posterior_predictive"].arrays[signal].reshape(-1, observed.size)
            below = (replicates < observed).sum(axis=0) + (replicates == observed).sum(axis=0) / 2
            score = ndtri((below + 0.5) / (len(replicates) + 1))
            tables.append(
                pd.DataFrame({"date": data.coords[f"{signal}_date"], "signal": signal, "residual": score})
            )
        return pd.concat(tables, ignore_index=True)

    def compartments(self) -> pd.DataFrame:
        """Bands of the shares S, I, R, V and D of the population on each day, in long form."""
        shares = self.spec.process.compartments(self._problem, self._params(every=4))
        return daily_bands(self.series.dates[0], "compartment", shares)

    def reduced_curves(self) -> pd.DataFrame:
        """Return the wave as the papers state it, against the reduced time tau = a0 (t - t0).

        The quantities are shares of the population, before any delay: the rate of new infections j = SI and its
        running total J. A model with q that has deaths also gives the death rate d = qI and its total D.
        Rates that drift have no such curves.

        Returns
        -------
        pandas.DataFrame
            A row for each ``quantity`` and ``tau``. The columns ``closed_form`` and ``exact`` are the two solvers'
            curves for one central draw, whose index in `draws` is ``attrs["draw"]``. The other columns are the
            posterior's median and bands, under the solver of the fit.

        Examples
        --------
        >>> import sirvfit
        >>> fit = sirvfit.fit(sirvfit.simulate(days=120).series, "sirv")
        >>> list(fit.reduced_curves().quantity.unique())
        ['j', 'J']
        """
        reported = {name: self.draws(name) for name in self._results["parameters"]}
        return reduced_table(self._problem, self._params(), reported)

    def prior_draws(self, count: int = 4000, *, seed: int = 0) -> pd.DataFrame:
        """Draws of the parameters from their priors."""
        draws = prior_draws(self._problem, count, np.random.default_rng(seed))
        return pd.DataFrame(
            {name: x for name, x in draws.items() if name in self._groups["posterior"].variables}
        )

    def plot(
        self, axes: Any = None, *, kind: str = "bands", log: bool = False, names: list[str] | None = None
    ) -> Any:
        """Draw a figure and return its matplotlib axes.

        Parameters
        ----------
        axes : Axes or array of Axes, optional
            As many as the figure has panels. The default is a new figure.
        kind : {"bands", "priors", "pairs", "compartments", "residuals", "trajectories", "reduced_time"}
            "bands" shows the data with 50% and 95% bands, and "residuals" their residuals, in a panel for each
            signal. "priors" shows each parameter's prior and posterior, and "pairs" each pair of parameters.
            "compartments" has a panel for each compartment. "trajectories" shows infections, the growth rate,
            R(t) and any k(t), where rates saturate or drift. "reduced_time" shows the `reduced_curves`.
        log : bool
            A logarithmic scale, for bands, compartments, trajectories and reduced time.
        names : list of str, optional
            The parameters, for priors and pairs.
        """
        from sirvfit.analysis.fit.figures.kinds import draw

        return draw(self, kind, axes, log=log, names=names)

    def save(self, path: str | os.PathLike[str], *, figures: bool = False) -> None:
        """Write one NetCDF file that `load` opens. A file at that path is replaced only once all is written.

        If the path is an existing folder, or ``figures`` is true, write ``fit.nc`` there with the fit's tables.
        """
        if figures or Path(path).is_dir():
            super().save(path, figures=figures)
            return
        groups = for_pymc(self._groups, self._problem)
        storage.write(
            Contents(self.series, self.spec, groups, self._bands, self._results, self._neighbours), path
        )

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {
            "fit.nc": self.save,
            "summary.csv": self.summary(),
            "bands.csv": self.bands,
        }
        if self.spec.process.tracks_R:
            files["trajectories.csv"] = self.trajectories()
        return files

    def _figures(self) -> dict[str, Callable[[], Any]]:
        rates = {"trajectories.png": partial(self.plot, kind="trajectories")}
        return {"fit.png": self.plot, **(rates if self.spec.process.tracks_R else {})}


def fit_problem(problem: Problem, settings: SamplerSettings, progress: bool) -> Fit:
    """Fit a problem whose input has been checked."""
    return Fit(*contents.compute(problem, settings, progress))


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a file from `Fit.save`, or a folder's ``fit.nc``. The file has its own checksum."""
    return Fit(*storage.read(path))
