"""One place's impact: fit its curve, and replay each draw without any doses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from sirvfit.analysis.batch.jobs import digest
from sirvfit.analysis.fit.record import SamplerSettings
from sirvfit.analysis.fit.result import Fit, fit_problem
from sirvfit.analysis.impact.record import ImpactResults, Influence
from sirvfit.analysis.impact.result import Impact
from sirvfit.analysis.scenario import effects
from sirvfit.analysis.scenario.changes import Changes
from sirvfit.analysis.scenario.replayed import as_change
from sirvfit.compilation import code_hash
from sirvfit.data import Coverage, Series, has_doses
from sirvfit.errors import InputError
from sirvfit.inference.predictive import daily_bands, interval
from sirvfit.jsonable import finished
from sirvfit.model.assumptions import assumptions
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.problem import candidate_signals, check_counts, make_problem
from sirvfit.model.replay import checks, described
from sirvfit.model.replay.assumptions import ASSUMPTIONS
from sirvfit.model.replay.one_draw import INFECTIONS
from sirvfit.model.replay.runs import Replay, replay
from sirvfit.model.replay.setting import Setting, SettingOptions, make_setting
from sirvfit.model.spec import Spec, as_spec
from sirvfit.model.unused import not_fitted, unused_by_fit
from sirvfit.notes import Note
from sirvfit.progress import progress_bar
from sirvfit.records import Interval

_SEVERE = ("deaths", "admissions")  # the signals that are fitted by default
_NO_DOSES = Changes(no_vaccination=True)
_EFFECTS = {"total": "averted", "direct": "averted_direct"}  # by run, the ending of its effect's name
_MIN_POSITIVE = 0.9  # of an effect's draws; with fewer, a regression on their logs would leave out too many
_NEGLIGIBLE = 0.03  # an assumption whose whole range moves an effect by less is lost in the draws' noise


@dataclass(frozen=True, eq=False)
class Task:
    """All that one place's estimate needs, checked."""

    series: Series
    spec: Spec
    setting: Setting
    doses: Coverage
    sampler: SamplerSettings
    notes: tuple[str, ...]

    @property
    def key(self) -> str:
        """A hash of everything that the result depends on, followed by one of sirvfit's code."""
        by_age = {
            signal: {group: counts.arrays() for group, counts in reports.ages.items()}
            for signal, reports in self.series.reports.items()
        }
        data = (
            self.series.fingerprint(),
            by_age,
            self.doses.first_day,
            self.doses.shares.sum(axis=-1).round(9),
        )
        return f"{digest(*data, self.spec.to_dict(), self.setting.to_dict(), self.sampler)}-{code_hash()}"


def _notes_that_hold(problem: Problem) -> list[str]:
    """Return the notes of the reader and the fit, without those on what a replay replaces.

    A replay reads each dose by itself, takes the preset's figures by age, and has a use for the cases.
    """
    signals = problem.structure.signals
    replaced = [
        *unused_by_fit(problem, {}),
        *assumptions(cast(Spec, problem.spec), signals),
        not_fitted("cases", signals),
    ]
    of_data = [note for note in problem.series.notes if not note.is_about("vaccinated")]
    return [*of_data, *(note for note in problem.notes if note not in replaced)]


def prepare(series: Series, spec: Spec, options: SettingOptions, sampler: SamplerSettings) -> Task:
    """Check one place's input, before anything is fitted."""
    check_counts(series, candidate_signals(series, spec))
    if not has_doses(series):
        raise InputError(
            f"there are no vaccinations for {series.place} up to {series.end}; give --vaccinations FILE, or a "
            "later --end"
        )
    notes: list[str] = []
    setting = make_setting(series, spec, options, notes, need_ages=True)
    if series.population is None:
        series = series.with_population(setting.ages.sizes.sum())
    doses, lag = setting.coverage(series, notes), setting.vaccine.dose("first").days
    if (first_dose := doses.first_dose_day or 0) + lag >= series.n_days:
        raise InputError(f"no dose takes effect in {series.place} by {series.end}; choose a later --end")
    if first_dose + lag < 0:
        begun = (
            f"doses were given from {series.dates[0] + first_dose}, but the counts start on {series.start}"
        )
        notes.append(Note.warning(f"{begun}, so what was averted before that is left out"))
    if spec.signal is None:
        severe = [x for x in _SEVERE if series.counts(x).total]
        spec = as_spec(spec, signal=severe or series.signals)
    problem = make_problem(series, spec)
    if series.cases.total and "cases" not in problem.structure.signals:
        notes.append("cases are left out of the fit, and only check that it has enough infections")
    return Task(series, spec, setting, doses, sampler, (*_notes_that_hold(problem), *notes))


def _averted(by_run: Mapping[str, np.ndarray], name: str) -> dict[str, np.ndarray]:
    """The counts as fitted and both effects, from an outcome's counts in each run."""
    averted = {f"{name}_{ending}": by_run[run] - by_run["fit"] for run, ending in _EFFECTS.items()}
    return {f"{name}_fit": by_run["fit"], **averted}


def _parts(
    labels: list[str], counts: Mapping[str, Mapping[str, np.ndarray]]
) -> dict[str, dict[str, Interval]]:
    """By label, the intervals of a column of the counts, which are by outcome and run."""
    draws = {key: x for name, by_run in counts.items() for key, x in _averted(by_run, name).items()}
    return {label: {key: interval(x[:, i]) for key, x in draws.items()} for i, label in enumerate(labels)}


def _influences(averted: np.ndarray, scores: Mapping[str, np.ndarray], signal: str) -> list[Influence]:
    """Rank the assumptions by a regression of the log of an effect on their normal scores, all at once."""
    kept, median = averted > 0, float(np.median(averted))
    if kept.mean() < _MIN_POSITIVE:
        return []
    design = np.column_stack([*scores.values(), np.ones(len(averted))])[kept]
    slopes = np.linalg.lstsq(design, np.log(averted[kept]))[0]
    ends = {
        name: slope * (np.quantile(x, [0.025, 0.975]) - np.median(x))
        for (name, x), slope in zip(scores.items(), slopes, strict=False)
    }
    meanings = {name: words.format(OBSERVATIONS[signal].meaning) for name, words in ASSUMPTIONS.items()}
    return [
        Influence(assumption=name, meaning=meanings[name], at_lower=low, at_upper=high)
        for name in sorted(ends, key=lambda name: -np.ptp(ends[name]))
        if np.ptp(ends[name]) > _NEGLIGIBLE
        for low, high in [median * np.exp(ends[name])]
    ]


def _record(task: Task, fit: Fit, found: Replay, first: int) -> ImpactResults:
    series, problem, signals = task.series, fit._problem, fit._problem.structure.signals
    daily = {x: {run: own[:, first:] for run, own in found.daily[x].items()} for x in (*signals, INFECTIONS)}
    runs = {name: {x: daily[x][run] for x in daily} for name, run in (("fit", "fit"), ("scenario", "total"))}
    totals = {key: x.sum(axis=1) for name in daily for key, x in _averted(daily[name], name).items()}
    months, starts = np.unique(series.dates[first:].astype("datetime64[M]"), return_index=True)
    monthly = {x: {run: np.add.reduceat(own, starts, axis=1) for run, own in daily[x].items()} for x in daily}
    return {
        "place": series.place,
        "model": problem.spec.label,
        "start": str(series.dates[first]),
        "end": str(series.end),
        "population": float(task.setting.ages.sizes.sum()),
        "signals": list(signals),
        "vaccine": task.setting.vaccine.to_dict(),
        "scenario": _NO_DOSES.described(),
        "averted_by": "the observed roll-out",
        "effects": effects.effects(runs, of_rollout=True) | {key: interval(x) for key, x in totals.items()},
        "by_age": _parts(task.setting.ages.labels, found.by_age),
        "by_month": _parts(list(map(str, months)), monthly),
        "influences": {
            run: _influences(totals[f"{signals[0]}_{ending}"], found.scores, signals[0])
            for run, ending in _EFFECTS.items()
        },
        "assumptions": described.assumptions(problem, task.setting, task.doses, of_vaccine=True),
        "converged": fit.converged,
        "seed": task.sampler["seed"],
        "spec": fit.spec.to_dict(),
        "key": task.key,
        "notes": [*task.notes, *fit._warnings_on_curve(), *checks.warnings(problem, task.setting, found)],
    }


def estimate(task: Task, progress: bool = False) -> Impact:
    """Fit one place, and replay it without its doses."""
    series = task.series
    fit = fit_problem(make_problem(series, task.spec), task.sampler, progress)
    problem, first = fit._problem, max(task.doses.first_dose_day or 0, 0)
    change, rng = as_change(series, task.doses, _NO_DOSES), np.random.default_rng(task.sampler["seed"])
    with progress_bar("running the epidemic again without the doses", None, progress):
        found = replay(
            problem, fit._params(), task.setting, task.doses, change, slice(first, series.n_days), rng
        )
    outcomes = (*problem.structure.signals, INFECTIONS)
    runs = {run: {x: found.daily[x][run] for x in outcomes} for run in ("fit", *_EFFECTS)}
    curves, rates = (
        effects.bands(series.dates[0], runs),
        daily_bands(series.dates[0], "quantity", found.paths),
    )
    return Impact(fit, curves, rates, task.setting, finished(_record(task, fit, found, first)))
