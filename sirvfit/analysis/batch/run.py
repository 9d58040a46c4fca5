"""`batch`: one model fitted to many places or windows."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sirvfit._version import __version__
from sirvfit.analysis.batch.folder import made_by_other_code
from sirvfit.analysis.batch.jobs import Job, failed_row, seed_for
from sirvfit.analysis.batch.passes import Plan, Runner
from sirvfit.analysis.batch.places import READING_OPTIONS, Place, places
from sirvfit.analysis.batch.pooled import pooled_batch
from sirvfit.analysis.batch.pooling.choice import requested
from sirvfit.analysis.batch.result import Batch
from sirvfit.analysis.fit.record import sampler_settings
from sirvfit.data import RATE, DataSource, DateLike, ReadOptions, Series, WindowsLike
from sirvfit.errors import InputError
from sirvfit.jsonable import to_jsonable
from sirvfit.model.diseases import with_pathogen
from sirvfit.model.pooled.places import population_warnings
from sirvfit.model.problem import candidate_signals, check_counts, make_problem, one_wave
from sirvfit.model.spec import ModelLike, ModelOptions, Spec, as_spec
from sirvfit.model.structure import Structure
from sirvfit.notes import Note, unused_by_all
from sirvfit.parallel.tasks import Workers
from sirvfit.validation import whole_number


class BatchOptions(ModelOptions, ReadOptions, total=False):
    """The keywords of `fit` and of `read`."""

    country: str | None
    region: str | None
    start: DateLike | None
    end: DateLike | None


def batch(
    data: DataSource | Iterable[Series] | Mapping[str, Series | InputError],
    model: ModelLike = "sirvd",
    *,
    windows: WindowsLike | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    wave: int | None = None,
    pool: bool | str | Sequence[str] | None = False,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_fits: bool = True,
    progress: bool = True,
    **options: Unpack[BatchOptions],
) -> Batch:
    """Fit one model to every place of a source, or to a list of windows.

    Parameters
    ----------
    data : path, URL, source name, pandas.DataFrame, or a list or dict of Series
    model : str, path or Spec
        As for `fit`.
    windows : path, pandas.DataFrame or list, optional
        Rows of ``country, start, end``. The default is every place. With no days, one wave is found.
    out : path, optional
        A folder for ``results.csv`` and every fit. Fits already there are kept if their data, their
        settings and sirvfit's code are unchanged, so the same call resumes an interrupted run.
    seed : int
        Each fit's seed follows from this one, its place and its window.
    draws, chains, wave : int
        As for `fit`.
    pool : bool or list of str
        Let the places inform each other about these parameters, and refit each under the others' distribution.
        True takes the wave's rates: under a ``disease``, R_final and t_F.
    workers : int, optional
        Processes on this machine; 1 means this process. The default is one a core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of ``workers``.
    keep_fits : bool
        Without ``out``, whether to hold the fits in memory or the table alone.
    progress : bool
        Whether to show progress on standard error: a bar on a terminal, and elsewhere a line every 30 seconds.
    **options
        Any option of `read` or `fit`.

    Returns
    -------
    Batch
        A place that cannot be read or fitted is a row with its reason.

    Raises
    ------
    InputError
        For what would stop every fit: the source, an option, the folder or the cluster. With ``pool``, also for
        a name that cannot be pooled, and for fewer than three fits that converge.
    """
    reading = {name: value for name, value in options.items() if name in READING_OPTIONS}
    spec = as_spec(model, **{name: value for name, value in options.items() if name not in reading})
    settings = {
        **sampler_settings(seed, draws, chains),
        "wave": None if wave is None else whole_number("wave", wave, 1),
    }
    processes, names = Workers(workers, scheduler, progress), requested(pool)
    if isinstance(data, str | os.PathLike | pd.DataFrame):
        reading = with_pathogen(reading, spec.disease)
    asked, notes = places(data, windows, reading)
    read = [place.series for place in asked if isinstance(place.series, Series)]
    if read and all(RATE in candidate_signals(series, spec) for series in read):
        check_counts(read[0], [RATE])
    plan = _plan(asked, spec, settings, notes)
    notes += population_warnings(list({job.series.place: job.series for job in plan.jobs}.values()))
    folder = None if out is None else Path(out).expanduser().absolute()
    if folder and (outdated := sum(made_by_other_code(folder, job) for job in plan.jobs)):
        notes.append(
            f"another version of sirvfit's code made {outdated:,} of the saved fits, so those are fitted again and "
            "replaced; `sirvfit report` opens a saved batch without refitting it"
        )
    described = to_jsonable(settings | {"name": spec.label, "spec": spec.to_dict(), "sirvfit": __version__})
    runner = Runner(described, tuple(map(Note.of, notes)), folder, processes)
    if names is not None:
        return pooled_batch(runner, plan, names, keep_fits)
    return runner.run(plan, keep_fits=keep_fits)[0]


def _plan(asked: list[Place], spec: Spec, settings: Mapping[str, Any], notes: list[str]) -> Plan:
    """Make a job for each distinct series, and a row for each series that fails at once.

    The options that no series has a use for are added to ``notes``.
    """
    failed, jobs = {}, defaultdict(list)
    structures: dict[Job, Structure] = {}
    named: dict[str, Job] = {}
    said = []
    for index, (label, series, start, end) in enumerate(asked):
        if isinstance(series, InputError):
            failed[index] = failed_row(label, start, end, series)
            continue
        try:
            series = one_wave(series, spec, settings["wave"])
            problem = make_problem(series, spec)
        except Exception as error:  # whatever is wrong with one place must not stop the others
            failed[index] = failed_row(label, series.start, series.end, error)
            continue
        job = Job(
            label, series, spec, seed_for(series, settings["seed"]), settings["draws"], settings["chains"]
        )
        if named.setdefault(job.name, job) != job:
            raise InputError(
                f"two different series are both {label}, {series.start} to {series.end}; "
                "pass a dict that gives each a name of its own"
            )
        jobs[job].append(index)
        structures[job] = problem.structure
        said.append(problem.notes)
    notes += unused_by_all(said)
    return Plan(failed, dict(jobs), structures)
