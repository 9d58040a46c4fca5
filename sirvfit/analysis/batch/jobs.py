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
from sirvfit.records import Interval

ENDS = {"": "median", "_lower": "lower", "_upper": "upper"}  # by the suffix of their columns


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(to_jsonable(parts), sort_keys=True).encode()).hexdigest()


def seed_for(series: Series, seed: int) -> int:
    """Return the seed of one fit, which no other place and no order of work affects."""
    return int(_digest(seed, series.place, series.start, series.end)[:8], 16) >> 1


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
        """A file name that is safe on every system, and differs wherever the labels or windows do."""
        words = fold(self.label).encode("ascii", "ignore").decode().split()
        stem = "-".join(words)[:60] or "place"
        suffix = "_pooled" if self.pooled else ""
        return f"{stem}_{self.series.start}_{self.series.end}_{_digest(self.label)[:8]}{suffix}"

    @property
    def key(self) -> str:
        """Everything that the result depends on: a hash of its data and settings, and then one of sirvfit's code."""
        settings = self.spec.to_dict(), self.seed, self.draws, self.chains
        return f"{_digest(self.series.fingerprint(), *settings)}-{code_hash()}"


def _fit(job: Job) -> Fit:
    return fit_series(job.series, job.spec, seed=job.seed, draws=job.draws, chains=job.chains, progress=False)


def row_only(job: Job) -> tuple[Row, None]:
    """Run a job and return its row alone."""
    return _row(job, _fit(job)), None


def row_and_fit(job: Job) -> tuple[Row, Fit]:
    """Run a job and return its row and its `Fit`."""
    fit = _fit(job)
    return _row(job, fit), fit


def row_and_file(job: Job) -> tuple[Row, bytes]:
    """Run a job and return its row and the content of its file, which the worker has cores to make."""
    fit = _fit(job)
    with tempfile.TemporaryDirectory(prefix="sirvfit-") as folder:
        fit.save(path := Path(folder, "fit.nc"))
        return _row(job, fit), path.read_bytes()


def row_and(extract: Callable[[Fit], Any], job: Job) -> tuple[Row, Any]:
    """Run a job and return its row and a part of its `Fit`."""
    fit = _fit(job)
    return _row(job, fit), extract(fit)


def estimates_of(draws: Mapping[str, np.ndarray]) -> Row:
    """Return the columns of some quantities, from their draws."""
    return _estimates({name: interval(x) for name, x in draws.items()})


def _estimates(quantities: Mapping[str, Interval]) -> Row:
    return {name + suffix: row.get(end) for name, row in quantities.items() for suffix, end in ENDS.items()}


def _row(job: Job, fit: Fit) -> Row:
    result, series = fit.to_dict(), fit.series
    diagnostics, peak = result["diagnostics"], result["derived"]["peak_day"]
    row = {
        "country": job.label,
        "start": series.start,
        "end": series.end,
        "status": "converged" if fit.converged else "unconverged",
        "reason": "; ".join(diagnostics["faults"]),
        **{f"peak_date{end}": peak.get(f"{end[1:]}_date".lstrip("_")) for end in ("", "_lower", "_upper")},
        **(
            {"control_date": result["derived"]["control_day"]["date"]}
            if "control_day" in result["derived"]
            else {}
        ),
        **_estimates(result["derived"] | result["parameters"]),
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
