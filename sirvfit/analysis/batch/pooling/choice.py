"""Which quantities a batch pools, and whether its places allow it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from sirvfit.analysis.batch.jobs import Job
from sirvfit.errors import InputError
from sirvfit.model.parameters import POSITIVE, UNIT, alternatives
from sirvfit.model.structure import PriorForm, Structure

MIN_PLACES = 3  # each place needs two others, whose difference says how much places vary
# Results that have no prior of their own, by the parameter through which they are pooled.
_RESULTS = {"R_control": "R_final", "V_inf": "R_final", "kappa": "R0"}
# One signal's counts say next to nothing of these, so they are pooled only by name, like the shares of infections.
_ASSUMED = ("generation_time", "susceptible")


def requested(pool: object) -> list[str] | None:
    """Return the names asked for: an empty list for the defaults, or None for no pooling."""
    if pool is None or isinstance(pool, bool):
        return [] if pool else None
    names = pool.split(",") if isinstance(pool, str) else list(pool) if isinstance(pool, Iterable) else []
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"--pool takes the names of parameters, such as R0,R_final, not {pool!r}")
    return [name.strip() for name in names]


def check_places(jobs: Collection[Job], failures: Sequence[str]) -> None:
    """Refuse too few places, and counts that would enter the group twice."""
    if len(jobs) < MIN_PLACES:
        raise InputError(
            f"--pool needs at least {MIN_PLACES} places or windows, and {len(jobs)} can be fitted"
            f"{f' ({failures[0]})' if failures else ''}; add some, or leave it out"
        )
    by_label = sorted(jobs, key=lambda job: (job.label, job.series.start))
    twice = [(a, b) for a, b in pairwise(by_label) if a.label == b.label and b.series.start <= a.series.end]
    first: dict[str, Job] = {}
    twice += [(a, b) for b in jobs if (a := first.setdefault(b.series.fingerprint(), b)) is not b]
    if twice:
        both = " and ".join(f"{job.label}, {job.series.start} to {job.series.end}" for job in twice[0])
        raise InputError(f"{both} share counts, which --pool would use twice; keep one of them")


def _obstacle(form: PriorForm | None) -> str | None:
    """Say why a quantity cannot be pooled; return None if it can."""
    if form is None:
        return "it is not a parameter with a prior in every place's model"
    if form.parameter.is_time:
        return "it is a time, counted from the start of each place's own window"
    if form.parameter.nuisance:
        return "it describes a place's own noise or background"
    if form.family == "fixed":
        return "it is fixed; give it a prior in a model file"
    if form.parameter.domain != UNIT and not (
        form.parameter.domain[0] >= 0 and form.parameter.domain[1] == POSITIVE[1]
    ):
        return "it has no log or logit scale"
    return None if form.unbounded else "its prior has bounds of its own; give it one that covers its range"


def parameters_for(names: Sequence[str], structures: Iterable[Structure], model: str) -> Mapping[str, str]:
    """Map each parameter that is pooled to the name that was asked for. With no names, take the wave's rates."""
    first, *others = (structure.priors for structure in dict.fromkeys(structures))
    forms = {name: form for name, form in first.items() if all(name in other for other in others)}
    able = {name: _RESULTS.get(name, name) for name, form in forms.items() if not _obstacle(form)}
    offer = f"it can pool {', '.join(able.values())}" if able else "nothing in it can be pooled"
    chosen = {}
    for name in names:
        same = [x for x in forms if x in alternatives(name) or _RESULTS.get(x) == name]
        parameter = same[0] if same else name
        if why := _obstacle(forms.get(parameter)):
            raise InputError(f"{model} cannot pool {name!r}, since {why}; {offer}")
        chosen[parameter] = name
    rates = {x: name for x, name in able.items() if x not in _ASSUMED and not forms[x].parameter.optional}
    if "t_A" in forms:
        # Most waves with a turn bound R0 from below only, since a higher R0 with an earlier turn fits as well. The
        # group's R0 is then its prior above the highest of those bounds, and pooling would raise every place's R0.
        rates.pop("R0", None)
    if not chosen and not rates:
        raise InputError(f"{model} has no free rates for --pool to take by default; by name, {offer}")
    return chosen or rates
