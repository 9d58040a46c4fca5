"""The two passes of a pooled batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from warnings import catch_warnings, filterwarnings

import numpy as np

from sirvfit.analysis.batch.folder import FOREST, GROUP
from sirvfit.analysis.batch.jobs import Job, estimates_of
from sirvfit.analysis.batch.passes import Plan, Runner
from sirvfit.analysis.batch.pooling.choice import MIN_PLACES, check_places, parameters_for
from sirvfit.analysis.batch.pooling.hierarchy import Hierarchy, Margin, fit_hierarchy
from sirvfit.analysis.batch.record import HierarchyRecord, Row
from sirvfit.analysis.batch.result import Batch
from sirvfit.analysis.fit.result import Fit
from sirvfit.data import listing, write_csv
from sirvfit.errors import InputError
from sirvfit.files import replacing
from sirvfit.model.latent.registry import parameters
from sirvfit.model.latent.wave.process import WaveProcess
from sirvfit.model.priors import Prior
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import as_spec
from sirvfit.notes import Note
from sirvfit.records import ENDS

MIN_EFFECTIVE_DRAWS = 100  # with fewer, a place's likelihood of the group is off by more than about 10%
_MAX_VARIANCE = 1.0  # of the group's log likelihood, to which each place adds 1 over its effective draws
_NAMED = 8  # places in one warning
_UNPOOLED = "these rows are the unpooled fits; the pooled ones replace them once the group has been learnt"


class _Draws(NamedTuple):
    """One place's draws of the pooled parameters, their log weights, and the priors that they were made under."""

    values: dict[str, np.ndarray]
    log_weights: np.ndarray
    priors: dict[str, Prior]


def pooled_batch(runner: Runner, plan: Plan, names: Sequence[str], keep_fits: bool) -> Batch:
    """Fit each place alone, learn the group from those that converged, and refit each under the others."""
    check_places(plan.jobs, [f"{row['country']}: {row['reason']}" for row in plan.rows.values()])
    asked = parameters_for(names, plan.structures.values(), runner.settings["name"])
    rows, draws = _first_pass(runner, plan, tuple(asked))
    members = [job for job in draws if rows[plan.jobs[job][0]]["status"] == "converged"]
    if len(members) < MIN_PLACES:
        raise InputError(
            f"--pool needs at least {MIN_PLACES} fits that converge, and {len(members)} of {len(plan.jobs)} did; "
            "try more --draws or more places, or leave it out to see each fit's reason"
        )
    hierarchy = _hierarchy_of([draws[job] for job in members])
    position = {job: i for i, job in enumerate(members)}
    second = Plan({i: row for i, row in enumerate(rows) if row["status"] == "failed"}, {}, {})
    columns: dict[int, Row] = {}
    for job in draws:
        i, indices = position.get(job), plan.jobs[job]
        spec = as_spec(job.spec, priors=hierarchy.newcomer if i is None else hierarchy.priors[i])
        refit = replace(job, spec=spec, pooled=tuple(asked))
        second.jobs[refit], second.structures[refit] = indices, plan.structures[job]
        own = _unpooled(rows[indices[0]] | estimates_of(draws[job].values), {"R0": "R0", **asked})
        own |= {
            "in_group": i is not None,
            "effective_draws": None if i is None else round(hierarchy.effective_draws[i]),
        }
        columns |= dict.fromkeys(indices, own)
    outside = [row["country"] for row in rows if row["status"] != "converged"]
    pool = _record(asked, hierarchy, members, outside)
    result = runner.run(second, keep_fits=keep_fits, pool=pool, columns=columns)[0]
    if runner.folder:
        from sirvfit.report.style import save

        write_csv(result.group, runner.folder / GROUP)
        with replacing(runner.folder / FOREST) as partial_file, catch_warnings():
            filterwarnings("ignore", "Glyph .* missing from")  # the tables have such names in full
            save(result.plot(kind="forest"), partial_file)
    return result


def _hierarchy_of(places: Sequence[_Draws]) -> Hierarchy:
    margins = {
        name: Margin(
            np.array([x.values[name] for x in places]),
            [x.priors[name] for x in places],
            parameters()[name].domain,
        )
        for name in places[0].values
    }
    return fit_hierarchy(margins, np.array([x.log_weights for x in places]))


def _extract(names: tuple[str, ...], level_sizes: bool, fit: Fit) -> _Draws:
    """What pooling needs of a fit.

    Where t0 sets a wave's size, its wide prior makes any given size likelier the slower the growth. That is
    slight in one fit, but each place would add it again, and drag the group's R0 down. With ``level_sizes``,
    the weights make that prior flat in the log of the size instead.
    """
    problem, draws = make_problem(fit.series, fit.spec), {name: fit.draws(name) for name in names}
    log_weights = np.zeros(len(draws[names[0]]))
    if level_sizes and isinstance(problem.process, WaveProcess):
        params = {name: fit.draws(name) for name in (*problem.structure.names, "R0", "generation_time")}
        log_weights += problem.process.law.log_size_slope(params, problem.data())
    return _Draws(draws, log_weights, {name: problem.spec.priors[name] for name in names})


def _first_pass(
    runner: Runner, plan: Plan, names: tuple[str, ...]
) -> tuple[Sequence[Row], dict[Job, _Draws]]:
    """The plain batch's rows, and the draws of each fit that was made, in the order asked."""
    extract = partial(_extract, names, "t0" not in runner.settings["spec"]["priors"])
    first, kept = replace(runner, notes=(*runner.notes, Note(_UNPOOLED))).run(plan, keep=extract)
    made = {job: at[0] for job, at in plan.jobs.items() if first.rows[at[0]]["status"] != "failed"}
    return first.rows, {job: extract(first.fit(i)) if runner.folder else kept[i] for job, i in made.items()}


def _unpooled(row: Row, asked: Mapping[str, str]) -> Row:
    """The columns that a pooled row keeps of its first fit."""
    names = [name for pair in asked.items() for name in pair[::-1] if name in row]
    kept = {f"{name}_unpooled{end}": row[name + end] for name in names for end in ENDS}
    return kept | {f"{name}_unpooled": row[name] for name in ("status", "file") if name in row}


def _record(
    asked: Mapping[str, str], hierarchy: Hierarchy, members: Sequence[Job], outside: Sequence[str]
) -> HierarchyRecord:
    warnings, labels = [], [job.label for job in members]
    if outside:
        warnings.append(
            f"The group leaves out {listing(outside, _NAMED)}, whose own fit failed or did not converge."
        )
    poor = [
        x for x, size in zip(labels, hierarchy.effective_draws, strict=True) if size < MIN_EFFECTIVE_DRAWS
    ]
    remedy = "so the group's distribution is rough; use more --draws, or pool fewer parameters."
    if poor:
        warnings.append(
            f"The importance weights are poor for {listing(poor, _NAMED)}, with under {MIN_EFFECTIVE_DRAWS} effective "
            f"draws, {remedy}"
        )
    elif (1 / hierarchy.effective_draws).sum() > _MAX_VARIANCE:
        warnings.append(f"The importance weights' errors add up over this many places, {remedy}")
    if not hierarchy.settled:
        warnings.append(f"The parameters' groups did not settle on each other, {remedy}")
    for parameter, name in asked.items():
        if apart := [x for x, wide in zip(labels, hierarchy.widened, strict=True) if parameter in wide]:
            warnings.append(
                f"{name} lies far from the other places' in {listing(apart, _NAMED)}; check that they belong."
            )
    return {
        "places": len(members),
        "group": [
            {"name": name, "parameter": x, "meaning": parameters()[x].meaning, **hierarchy.groups[x]}
            for x, name in asked.items()
        ],
        "min_effective_draws": round(hierarchy.effective_draws.min()),
        "warnings": warnings,
    }
