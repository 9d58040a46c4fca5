"""`batch`: one model fitted to many places or windows."""

import os
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sirvfit._version import __version__
from sirvfit.analysis.batch import folder as batch_folder
from sirvfit.analysis.batch.jobs import Job, failed_row, row_and_file, row_and_fit, row_only, seed_for
from sirvfit.analysis.batch.places import READING_OPTIONS, Place, places
from sirvfit.analysis.batch.record import Row
from sirvfit.analysis.batch.result import Batch
from sirvfit.analysis.fit.record import sampler_settings
from sirvfit.data import DataSource, DateLike, ReadOptions, Series, WindowsLike, write_csv
from sirvfit.errors import InputError
from sirvfit.files import prepare_folder
from sirvfit.jsonable import to_jsonable
from sirvfit.model.diseases import preset_names
from sirvfit.model.problem import make_problem, one_wave
from sirvfit.model.spec import ModelLike, ModelOptions, Spec, as_spec
from sirvfit.parallel.tasks import check_workers, run_tasks
from sirvfit.progress import progress_bar
from sirvfit.validation import whole_number

_TABLE_SHARE = 0.01  # of the time, at most, goes to writing the table during a run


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
        A folder for ``results.csv`` and every fit. Fits already there are kept if their data and
        settings are unchanged, so the same call resumes an interrupted run.
    seed : int
        Each fit's seed follows from this one, its place and its window.
    draws, chains, wave : int
        As for `fit`.
    workers : int, optional
        Processes on this machine; 1 means this process. The default is one a core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of ``workers``.
    keep_fits : bool
        Without ``out``, whether to hold the fits in memory or the table alone.
    progress : bool
        Whether to show a bar when standard error is a terminal.
    **options
        Any option of `read` or `fit`.

    Returns
    -------
    Batch
        A place that cannot be read or fitted is a row with its reason.

    Raises
    ------
    InputError
        For what would stop every fit: the source, an option, the folder or the cluster.
    """
    reading = {name: value for name, value in options.items() if name in READING_OPTIONS}
    spec = as_spec(model, **{name: value for name, value in options.items() if name not in reading})
    settings = {
        **sampler_settings(seed, draws, chains),
        "wave": None if wave is None else whole_number("wave", wave, 1),
    }
    check_workers(workers, scheduler)
    if (
        spec.disease
        and isinstance(data, str | os.PathLike | pd.DataFrame)
        and spec.disease.name in preset_names()
    ):
        reading = {"pathogen": spec.disease.name} | reading  # a source may hold several diseases
    asked, notes = places(data, windows, reading)
    rows, jobs, structures = _plan(asked, spec, settings)
    folder = None if out is None else Path(out).expanduser().absolute()
    if folder:
        prepare_folder(folder / "fits")
        for job in list(jobs):
            if row := batch_folder.stored_row(folder, job):
                rows |= dict.fromkeys(jobs.pop(job), row)
    reused = sum(row["status"] != "failed" for row in rows.values())
    described = to_jsonable(settings | {"name": spec.label, "spec": spec.to_dict(), "sirvfit": __version__})
    fits: dict[int, Any] = {}

    def result() -> Batch:
        done = tuple(rows[index] for index in sorted(rows))
        so_far = Batch(done, described, tuple(notes), len(asked) - len(done), reused, folder, fits)
        if folder:
            write_csv(so_far.table, folder / "results.csv")
            batch_folder.write_index(so_far.to_dict(), folder)
        return so_far

    todo = _in_order_of_compiling({job: structures[job] for job in jobs})
    kinds = [structures[job] for job in todo]
    run: Any = row_and_fit if keep_fits else row_only
    run = row_and_file if folder else run
    result()  # an earlier table may describe fits that are about to be replaced
    due = time.monotonic()
    try:
        with (
            progress_bar("fitting", len(asked), progress) as update,
            closing(run_tasks(run, todo, workers=workers, scheduler=scheduler, kinds=kinds)) as outcomes,
        ):
            update(0, completed=len(rows))
            for index, outcome in outcomes:
                job = todo[index]
                if isinstance(outcome, Exception):
                    row = failed_row(job.label, job.series.start, job.series.end, outcome)
                elif folder:
                    row = batch_folder.store(folder, job, *outcome)
                else:
                    row = outcome[0]
                    fits |= dict.fromkeys(jobs[job] if keep_fits else (), outcome[1])
                rows |= dict.fromkeys(jobs[job], row)
                update(0, completed=len(rows), description=f"fitted {len(rows)} of {len(asked)}")
                if (now := time.monotonic()) >= due:
                    result()
                    due = now + (time.monotonic() - now) / _TABLE_SHARE
    finally:
        final = result()
    return final


def _plan(
    asked: list[Place], spec: Spec, settings: Mapping[str, Any]
) -> tuple[dict[int, Row], dict[Job, list[int]], dict[Job, Hashable]]:
    """The rows that fail at once; and for each distinct job, the rows it fills and the program it needs."""
    failed, jobs = {}, defaultdict(list)
    structures: dict[Job, Hashable] = {}
    named: dict[str, Job] = {}
    for index, (label, series, start, end) in enumerate(asked):
        if isinstance(series, InputError):
            failed[index] = failed_row(label, start, end, series)
            continue
        try:
            series = one_wave(series, spec, settings["wave"])
            structure = make_problem(series, spec).structure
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
        structures[job] = structure
    return failed, dict(jobs), structures


def _in_order_of_compiling(structures: Mapping[Job, Hashable]) -> list[Job]:
    """One job of each structure, and then the rest, structure by structure.

    Workers then begin by compiling different programs, and find each other's in the cache on disk.
    """
    groups = defaultdict(list)
    for job, structure in structures.items():
        groups[structure].append(job)
    ordered = sorted(groups.values(), key=len)
    return [group[0] for group in ordered] + [job for group in ordered for job in group[1:]]
