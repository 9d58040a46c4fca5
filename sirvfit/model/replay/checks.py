"""The reasons not to take a replay at face value."""

import datetime

import numpy as np

from sirvfit.data import reported_ages
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.replay.one_draw import INFECTIONS
from sirvfit.model.replay.runs import MAX_IMMUNE_AT_ONCE, Replay
from sirvfit.model.replay.setting import Setting, history_of
from sirvfit.notes import Note

# A replay that multiplies all infections by more than this has grown an epidemic that the data never showed.
_UNSTABLE_GROWTH = 5.0
_UNSTABLE_SPREAD = 10.0  # between the ends of the effect's 95% interval
_MUCH_RULED_OUT = 0.2  # of the priors; the population's size then decides much of the result
_UNDER_WAY = 0.1  # of the peak; an epidemic that is this high on the first day began well before it
_MISFIT = 0.15  # between the fitted and the reported total, which the fit's noise does not explain
# A variant that is dated this long before the preset's may be the same one.
_SAME_VARIANT = datetime.timedelta(45)


def _unstable(problem: Problem, found: Replay) -> str | None:
    before, after = (found.daily[INFECTIONS][run].sum(axis=1) for run in ("fit", "total"))
    daily = found.daily[problem.structure.signals[0]]
    lower, upper = np.quantile((daily["total"] - daily["fit"]).sum(axis=1), [0.025, 0.975])
    growth = float(np.median(after / before))
    if growth <= _UNSTABLE_GROWTH and not (lower > 0 and growth > 2 and upper > _UNSTABLE_SPREAD * lower):
        return None
    return (
        f"the total effect is unstable: the replay has {growth:.1f} times the infections that happened. Where few "
        "were infected and R stayed near 1, a small change grows into a whole epidemic, which people would "
        "probably have acted to stop. The total effect can then be many times too high"
    )


def _below_cases(problem: Problem, found: Replay) -> str | None:
    series, observation = problem.series, OBSERVATIONS[problem.structure.signals[0]]
    infections = float(np.median(found.daily[INFECTIONS]["fit"][:, : series.n_days].sum(axis=1)))
    if infections >= series.cases.total:
        return None
    return (
        f"the {observation.name} imply {infections:,.0f} infections, fewer than the {series.cases.total:,.0f} "
        f"confirmed cases. Either many {observation.name} went unreported, or the {observation.meaning} is lower "
        f"than assumed (--{observation.option}). Immunity from infection is then understated too"
    )


def _above_population(problem: Problem, found: Replay) -> str | None:
    if found.ruled_out < _MUCH_RULED_OUT:
        return None
    observation = OBSERVATIONS[problem.structure.signals[0]]
    return (
        f"under {found.ruled_out:.0%} of the prior, the {observation.name} need more infections than the population "
        f"allows (over {MAX_IMMUNE_AT_ONCE:.0%} immune at once). Those draws are left out. "
        f"The {observation.meaning} is probably higher here than assumed; --{observation.option} sets it"
    )


def _later_variant(problem: Problem, setting: Setting, last: datetime.date) -> str | None:
    if (variant := history_of(problem.spec).next_variant) is None:
        return None
    name, date = variant
    delay = datetime.timedelta(round(problem.spec.delay_to(problem.structure.signals[0]).mean))
    if last - delay <= date or any(x.date > date - _SAME_VARIANT for x in setting.variants):
        return None
    return (
        f"the window runs into {name}, which spread from about {date} and which the preset "
        f"{problem.spec.disease.name} does not describe. It reaches the counts about {delay.days} days later, so give "
        f"--end {date + delay} or earlier, or state its severity and immune escape with --variant DATE SEVERITY ESCAPE"
    )


def _late_start(problem: Problem, found: Replay) -> str | None:
    series, signal = problem.series, problem.structure.signals[0]
    typical = np.median(found.daily[signal]["fit"][:, : series.n_days], axis=0)
    if series.earlier(signal) > 0 or typical[0] < _UNDER_WAY * typical.max():
        return None
    return (
        f"the epidemic is under way when the data start on {series.start}, and the immunity from earlier infections "
        "is unknown. It is taken as none, so the total effect is probably too high; give the data from the "
        "epidemic's start. The direct effect hardly depends on it"
    )


def _misfit(problem: Problem, found: Replay) -> str | None:
    series, signal = problem.series, problem.structure.signals[0]
    counts = series.counts(signal)
    known = np.isfinite(counts.daily(series.n_days))
    fitted = float(np.median(found.daily[signal]["fit"][:, : series.n_days] @ known))
    if abs(fitted - counts.total) <= _MISFIT * counts.total + 3 * np.sqrt(counts.total):
        return None
    return (
        f"the fitted curve holds {fitted:,.0f} {signal} where {counts.total:,.0f} were reported, so every effect "
        "may be off in that proportion; look for lumps in the reports with sirvfit data"
    )


def _no_age_pattern(problem: Problem, setting: Setting) -> str | None:
    history = history_of(problem.spec)
    lacking = [
        signal
        for signal in problem.structure.signals
        if signal != "cases"
        and history.risk_by_year(signal) is None
        and not reported_ages(problem.series, signal)
    ]
    if not lacking or len(setting.ages.sizes) < 2:
        return None
    return (
        f"the risk of {' and '.join(lacking)} is taken to be the same at every age, so vaccinating the old first "
        f"gains nothing and its effect can be far too low; give a --disease with the table [by_age.{lacking[0]}]"
    )


def warnings(problem: Problem, setting: Setting, found: Replay) -> list[Note]:
    """Return a warning on each fault that a replay shows."""
    last = problem.series.start + datetime.timedelta(found.paths["k"].shape[1] - 1)
    faults = (
        _unstable(problem, found),
        _below_cases(problem, found),
        _above_population(problem, found),
        _later_variant(problem, setting, last),
        _late_start(problem, found),
        _misfit(problem, found),
        _no_age_pattern(problem, setting),
    )
    return [Note.warning(fault) for fault in faults if fault]
