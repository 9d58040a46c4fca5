"""What a replay takes for granted, in words."""

from sirvfit.data import Coverage, reported_ages
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.priors import quantile
from sirvfit.model.replay.assumptions import AT_RANDOM, UPTAKE
from sirvfit.model.replay.setting import Setting, history_of
from sirvfit.model.vaccines import INFECTION, WANED
from sirvfit.validation import listed

_STAGES = {
    "first": (1, "after a first dose"),
    "second": (2, "after a second"),
    "booster": (4, "after a booster"),
}


def _vaccine(problem: Problem, setting: Setting) -> str:
    vaccine, signal = setting.vaccine, problem.structure.signals[0]
    stages = {name: x for name, x in _STAGES.items() if name in vaccine.stages}
    if waned := vaccine.stages.get(WANED):
        stages[WANED] = 3, f"once it has waned, which takes {waned.days:g} days on average"
    outcomes = (
        [INFECTION] if vaccine.protection(signal) == vaccine.protection(INFECTION) else [INFECTION, signal]
    )
    figures = [
        " and ".join(f"{quantile(vaccine.protection(x)[i], 0.5):.0%}" for x in outcomes) + f" {when}"
        for i, when in stages.values()
    ]
    return (
        f"The vaccine ({vaccine.name}) protects against {' and '.join(outcomes)} by about {'; '.join(figures)}. "
        "Vaccinated people who are infected pass it on like anyone else."
    )


def _doses(setting: Setting, doses: Coverage) -> str:
    if doses.by_age:
        return "Doses go to the age groups as reported, and within a group to people at random."
    if len(setting.ages.sizes) < 2:
        return "Doses go to people at random."
    low, high = UPTAKE.numbers
    return (
        f"Doses go to the oldest first, until {low:.0%} to {high:.0%} of a group have one, and up to "
        f"{AT_RANDOM.numbers[1]:.0%} of them go to people of any age. Doses by age would replace this assumption."
    )


def _epidemic(problem: Problem, setting: Setting) -> list[str]:
    history, series, signals = history_of(problem.spec), problem.series, problem.structure.signals
    lasting = f"for {history.immunity_days:,.0f} days on average" if history.immunity_days else "for good"
    said = [
        f"An infection protects {lasting}. {listed(signals).capitalize()} that went unreported are not counted."
    ]
    if by_age := [x for x in signals if reported_ages(series, x)]:
        said.append(f"Each age group has the share of the {listed(by_age)} that was reported for it.")
    if len(setting.ages.sizes) > 1 and (national := [x for x in signals if x not in by_age]):
        said.append(f"The {listed(national)} are not given by age, so their split by age is the model's.")
    said += [
        f"Around {x.date}, a variant multiplies severity by {x.severity:g} and evades {x.escape:.0%} of the "
        "protection against infection."
        for x in setting.variants
    ]
    return said


def assumptions(problem: Problem, setting: Setting, doses: Coverage, *, of_vaccine: bool) -> list[str]:
    """Return a sentence or two on each assumption. Those ``of_vaccine`` matter only where there are doses."""
    on_vaccine = [_vaccine(problem, setting), _doses(setting, doses)] if of_vaccine else []
    return [*on_vaccine, *_epidemic(problem, setting)]
