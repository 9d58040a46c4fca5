"""One pass over a batch's jobs: skip those that are saved, run the rest, and keep the table up to date."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sirvfit.analysis.batch import folder as batch_folder
from sirvfit.analysis.batch.jobs import Job, as_file, failed_row, run_job
from sirvfit.analysis.batch.record import HierarchyRecord, Row
from sirvfit.analysis.batch.result import Batch
from sirvfit.analysis.fit.result import Fit
from sirvfit.data import write_csv
from sirvfit.files import prepare_folder, write_json
from sirvfit.model.structure import Structure
from sirvfit.notes import Note
from sirvfit.parallel.tasks import Workers
from sirvfit.progress import progress_bar

_TABLE_SHARE = 0.01  # of the time, at most, goes to writing the table during a run


class Plan(NamedTuple):
    """The rows that are settled; and for each distinct job, the rows it fills and the program it needs."""

    rows: dict[int, Row]
    jobs: dict[Job, list[int]]
    structures: dict[Job, Structure]


@dataclass(frozen=True)
class Runner:
    """What all passes of a batch share."""

    settings: Mapping[str, Any]
    notes: tuple[Note, ...]
    folder: Path | None
    workers: Workers

    def run(
        self,
        plan: Plan,
        *,
        keep_fits: bool = False,
        keep: Callable[[Fit], Any] = lambda fit: None,
        pool: HierarchyRecord | None = None,
        columns: Mapping[int, Row] | None = None,
    ) -> tuple[Batch, dict[int, Any]]:
        """Run the jobs. Return the batch, and by row what ``keep`` made of its fit. ``columns`` are added to the rows.

        ``keep`` applies only where the fits are neither saved nor kept whole.
        """
        rows, jobs, folder, added = dict(plan.rows), dict(plan.jobs), self.folder, columns or {}
        total = len(rows) + sum(map(len, jobs.values()))
        if folder:
            prepare_folder(folder / "fits")
            batch_folder.remove_pool_files(folder)
            for job in plan.jobs:
                if row := batch_folder.stored_row(folder, job):
                    rows |= dict.fromkeys(jobs.pop(job), row)
        reused = sum(row["status"] != "failed" for row in rows.values())
        kept: dict[int, Any] = {}

        def result() -> Batch:
            done = tuple(rows[index] | added.get(index, {}) for index in sorted(rows))
            fits = kept if keep_fits else {}
            so_far = Batch(done, self.settings, self.notes, total - len(done), reused, folder, fits, pool)
            if folder:
                write_csv(so_far.table, folder / "results.csv")
                write_json(batch_folder.index_of(so_far.to_dict()), folder / batch_folder.INDEX)
            return so_far

        todo = in_order_of_compiling({job: plan.structures[job] for job in jobs})
        kinds = [plan.structures[job] for job in todo]
        run = partial(run_job, as_file if folder else (lambda fit: fit) if keep_fits else keep)
        result()  # an earlier table may describe fits that are about to be replaced
        due = time.monotonic()
        try:
            with (
                progress_bar("refitting" if pool else "fitting", total, self.workers.progress) as update,
                self.workers.outcomes(run, todo, kinds) as outcomes,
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
                        kept |= dict.fromkeys(jobs[job], outcome[1])
                    rows |= dict.fromkeys(jobs[job], row)
                    done = "refitted" if pool else "fitted"
                    update(0, completed=len(rows), description=f"{done} {len(rows)} of {total}")
                    if (now := time.monotonic()) >= due:
                        result()
                        due = now + (time.monotonic() - now) / _TABLE_SHARE
        finally:
            final = result()
        return final, kept


def in_order_of_compiling(structures: Mapping[Job, Hashable]) -> list[Job]:
    """Order the jobs: one of each structure first, and then the rest, structure by structure.

    Workers then begin by compiling different programs, and find each other's in the cache on disk.
    """
    groups = defaultdict(list)
    for job, structure in structures.items():
        groups[structure].append(job)
    ordered = sorted(groups.values(), key=len)
    return [group[0] for group in ordered] + [job for group in ordered for job in group[1:]]
