"""One fit of a batch: what identifies it, how a worker runs it, and its row in the table."""

import hashlib
import json
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sirvfit.analysis.batch.record import Row
from sirvfit.analysis.fit.result import Fit
from sirvfit.analysis.fit.run import fit as fit_series
from sirvfit.compilation import code_hash
from sirvfit.data import Series, fold
from sirvfit.errors import describe
from sirvfit.inference.predictive import interval
from sirvfit.jsonable import to_jsonable
from sirvfit.model.spec import Spec
from sirvfit.records import as_columns


def digest(*parts: Any) -> str:
    """Return a hash of plain values that is the same on every machine."""
    return hashlib.sha256(json.dumps(to_jsonable(parts), sort_keys=True).encode()).hexdigest()


def file_stem(label: str, *details: object) -> str:
    """Return a name that is safe on every system, and differs wherever the labels or the details do."""
    words = fold(label).encode("ascii", "ignore").decode().split()
    return "_".join(["-".join(words)[:60] or "place", *map(str, details), digest(label)[:8]])


def seed_for(series: Series, seed: int) -> int:
    """Return the seed of one fit, which no other place and no order of work affects."""
    return int(digest(seed, series.place, series.start, series.end)[:8], 16) >> 1


@dataclass(frozen=True)
class Job:
    """All that a worker needs. ``label`` is the place as the user asked for it.

    A refit under a group's priors names the parameters that are ``pooled``.
    """

    label: str
    series: Series
    spec: Spec
    seed: int
    draws: int
    chains: int
    pooled: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The name of its files, without their endings."""
        return file_stem(self.label, self.series.start, self.series.end) + ("_pooled" if self.pooled else "")

    @property
    def key(self) -> str:
        """Everything that the result depends on: a hash of its data and settings, and then one of sirvfit's code."""
        settings = self.spec.to_dict(), self.seed, self.draws, self.chains
        return f"{digest(self.series.fingerprint(), *settings)}-{code_hash()}"


def _fit(job: Job) -> Fit:
    return fit_series(job.series, job.spec, seed=job.seed, draws=job.draws, chains=job.chains, progress=False)


def as_file(fit: Fit) -> bytes:
    """Return the content of a fit's file. A worker makes it, so that the main process only has to write it."""
    with tempfile.TemporaryDirectory(prefix="sirvfit-") as folder:
        fit.save(path := Path(folder, "fit.nc"))
        return path.read_bytes()


def run_job(keep: Callable[[Fit], Any], job: Job) -> tuple[Row, Any]:
    """Run a job, and return its row with whatever ``keep`` makes of its `Fit`."""
    fit = _fit(job)
    return _row(job, fit), keep(fit)


def estimates_of(draws: Mapping[str, np.ndarray]) -> Row:
    """Return the columns of some quantities, from their draws."""
    return as_columns({name: interval(x) for name, x in draws.items()})


def _row(job: Job, fit: Fit) -> Row:
    result, series = fit.to_dict(), fit.series
    diagnostics, peak = result["diagnostics"], result["derived"]["peak_day"]
    control = result["derived"].get("control_day")
    row = {
        "country": job.label,
        "start": series.start,
        "end": series.end,
        "status": "converged" if fit.converged else "unconverged",
        "reason": "; ".join(diagnostics["faults"]),
        **{f"peak_date{end}": peak.get(f"{end[1:]}_date".lstrip("_")) for end in ("", "_lower", "_upper")},
        **({"control_date": control["date"]} if control else {}),
        **as_columns(result["derived"] | result["parameters"]),
        **estimates_of({name: fit.draws(name) for name in job.pooled}),
        **{name: diagnostics.get(name) for name in ("max_r_hat", "min_ess_bulk", "divergences")},
        "valid": result["validity"]["ok"],
        **{name: result.get(name) for name in ("solver", "signal", "population")},
        "reported": series.counts(fit.spec.signals[0]).total,
        "seed": job.seed,
        "warnings": fit.warnings,
    }
    return to_jsonable(row)


def failed_row(label: str, start: Any, end: Any, error: Exception) -> Row:
    """Return the row of a fit that was refused or broke down."""
    row = {"country": label, "start": start, "end": end, "status": "failed"}
    return to_jsonable(row | {"reason": " ".join(describe(error).split())})
