"""The options of a model, and which of them each kind of model takes.

The help, the refusals and the notes on unused options all come from these declarations. The command line reads
this module, so it imports nothing heavy.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sirvfit.errors import InputError
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.notes import Note


class Option(NamedTuple):
    """An option of the command line: its help, and what its value is called there. A switch has no value.

    An option that centres a prior names that ``prior``, with its family and its sigma.
    """

    help: str
    value: str | None = None
    prior: tuple[str, str, float] | None = None


OPTIONS = {
    "model": Option("the model: sir, sirv, sird, sirvd, or a TOML model file", "NAME_OR_FILE"),
    "disease": Option(
        "use the generation time, delays and fatality ratio of this disease: covid-19, covid-19-omicron, influenza, "
        "influenza-1918, rsv, measles, ebola, cholera, mpox, or a TOML file",
        "NAME_OR_FILE",
    ),
    "solver": Option(
        "analytic uses the papers' closed forms, and exact solves the equations numerically. auto uses the closed "
        "form only where it is accurate enough",
        "NAME",
    ),
    "rates": Option(
        "how the rates change over time: constant; saturating (transmission falls to a lower level); drifting (it "
        "changes freely); or delayed, declining, oscillating or sech2",
        "NAME",
    ),
    "signal": Option(
        f"the counts to fit: one or more of {', '.join(OBSERVATIONS)}, separated by commas. 'both' means "
        "deaths,cases",
        "A,B",
    ),
    "delays": Option(
        "the days from infection to a case or an admission. cases=9,4,admissions=12 gives cases a mean of 9 and an "
        "sd of 4, and admissions a mean of 12",
        "SIGNAL=MEAN[,SD],...",
    ),
    **{
        x.option: Option(
            f"the centre of the prior on the {x.meaning}", "X", (x.share, "logitnormal", x.sigma)
        )
        for x in OBSERVATIONS.values()
    },
    "delay": Option("the delay to death, in days", "MEAN[,SD]"),
    # A generation time is usually known to a tenth, and an efficacy far better than the share at risk.
    "generation_time": Option(
        "the days from one infection to the next. Without an sd, the interval has the shape that --disease gives, "
        "or is exponential",
        "MEAN[,SD]",
        ("generation_time", "lognormal", 0.1),
    ),
    "susceptible": Option(
        "the centre of a prior on the share of people at risk", "X", ("susceptible", "logitnormal", 1.0)
    ),
    "efficacy": Option(
        "the centre of the prior on the vaccine's efficacy", "X", ("efficacy", "logitnormal", 0.5)
    ),
    "intervention": Option(
        "a day on which transmission may change suddenly, such as a lockdown; may be repeated", "DATE"
    ),
    "rollout": Option("do not use the observed vaccinations in the model"),
    "discrepancy": Option("allow the counts to stay above or below the wave's curve for weeks at a time"),
    "incomplete": Option(
        "the last DAYS days are still being reported; give 0 if all counts are final", "DAYS"
    ),
    "reporting_delay": Option(
        "for counts that are still being reported: the days until a count enters the file. For the delay from "
        "infection, use --delays",
        "MEAN[,SD]",
    ),
}
# What the help of --rates adds in a command that looks ahead.
ON_MIXED = ". 'mixed' blends drifting rates with a saturating wave; an outbreak gets it unless you choose"
# The options that centre a prior, and the settings that only a model file or Python can give.
CENTRES = {name: option.prior for name, option in OPTIONS.items() if option.prior}
_SETTINGS = (
    "priors",
    "name",
    "delay_shape",
    "first_infections",
    "vaccine_lag",
    "immune",
    "weekday",
    "background",
    "truncation",
)


_FLAGS = {"rollout": "--no-rollout", "reporting_delay": "--truncation-delay"}


def spelt(name: str) -> str:
    """Return an option as a user gives it: by its flag, if it has one."""
    return _FLAGS.get(name) or (f"--{name.replace('_', '-')}" if name in OPTIONS else name)


@dataclass(frozen=True)
class ModelKind:
    """What one kind of model does with each option. It takes all that it neither refuses nor leaves unused.

    Attributes
    ----------
    name, chosen_by : str
        As a message calls the model, and the flag that chooses it.
    defaults : mapping of str to str
        By option, its default in words.
    unused, refused : mapping of str to str
        By option, why the model has no use for it. A run goes on with a note on an unused option.
    """

    name: str
    chosen_by: str
    defaults: Mapping[str, str]
    unused: Mapping[str, str] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)

    def takes(self, option: str) -> bool:
        return option not in self.unused and option not in self.refused

    def check(self, given: Mapping[str, Any]) -> list[Note]:
        """Refuse the options that cannot be given, and return a note on each that is not used.

        It is no mistake to switch off what a model does not have, so that gets a note.
        """
        for name in given:
            if name in self.refused and given[name] is not False:
                what = f"prior for {CENTRES[name][0]}" if name in CENTRES else name.replace("_", " ")
                raise InputError(
                    f"{self.name} takes no {what}, since {self.refused[name]}; leave out {spelt(name)}"
                )
        reasons = {**self.unused, **self.refused}
        return [Note.unused(spelt(name), reasons[name]) for name in given if name in reasons]


_SHARED_DEFAULTS = {
    "model": "sirvd",
    **{x.option: f"{x.median:g}" for x in OBSERVATIONS.values()},
    "susceptible": "everyone",
    "efficacy": "0.85",
}
WAVE = ModelKind(
    "a wave",
    "rates that describe one wave",
    defaults={
        **_SHARED_DEFAULTS,
        "solver": "analytic; auto with --disease; exact with vaccinations",
        "rates": "constant, or saturating with --disease",
        "signal": "deaths; if DATA has none, all its counts",
        "delay": "10 for sir and sirv, none added for sird and sirvd, and 20 if rates saturate",
        "generation_time": "that of --disease, or else left to the data",
        "discrepancy": "with --disease",
    },
    refused={"intervention": "its law says how transmission changes (steps need --rates drifting)"},
)
DRIFTING = ModelKind(
    "a model with drifting rates",
    "drifting rates",
    defaults={
        **_SHARED_DEFAULTS,
        "solver": "analytic, or exact with vaccinations",
        "rates": "drifting",
        "signal": "deaths and cases; if DATA has no deaths, all its counts",
        "delay": "20, from infection; sird and sirvd count from leaving I, and subtract the generation time",
        "generation_time": "that of --disease, or else 5",
    },
    unused={
        "background": "drifting rates follow any background as part of the epidemic",
        "first_infections": "drifting rates have no t0",
    },
    refused={"discrepancy": "its rates follow the counts by themselves"},
)
_BY_VACCINE = "the vaccine's preset says that (--vaccine)"
IMPACT = ModelKind(
    "impact",
    "impact",
    defaults={
        "signal": "deaths, with admissions if DATA has them",
        "ifr": "that of --disease, by age",
        "generation_time": "that of --disease",
        "delay": "that of --disease",
    },
    unused=DRIFTING.unused,
    refused={
        **dict.fromkeys(("efficacy", "vaccine_lag"), _BY_VACCINE),
        **dict.fromkeys(("model", "rates", "solver", "discrepancy", "rollout"), "it has a model of its own"),
        "intervention": "it replays each day's transmission as it was",
        **dict.fromkeys(("susceptible", "immune"), "it finds who is immune from the counts and the doses"),
    },
)
_BY_AGE_TAKES = ("disease", "signal", "delay", "delays", "vaccine_lag")
BY_AGE = ModelKind(
    "a comparison by age",
    "--by-age",
    defaults={},
    refused={
        name: "it models only the age groups' shares of each week's counts"
        for name in (*OPTIONS, *_SETTINGS, "wave")
        if name not in _BY_AGE_TAKES
    },
)
_POOLED_TAKES = (
    "disease",
    "rates",
    "signal",
    "delay",
    "delays",
    "generation_time",
    "incomplete",
    "reporting_delay",
)
_POOLED_UNUSED = {
    "model": "the pooled model has equations of its own",
    "name": "the pooled model enters no comparison",
    "delay_shape": "the pooled model takes only the mean of a delay",
}
POOLED = ModelKind(
    "the pooled model",
    "--pool",
    defaults={},
    unused=_POOLED_UNUSED,
    refused={
        name: "it has no such part, and estimates its own from all places"
        for name in (*OPTIONS, *_SETTINGS)
        if name not in (*_POOLED_TAKES, *_POOLED_UNUSED)
    },
)
# Without --pool, a rate is forecast by the pooled model on each place by itself.
WEEKLY = replace(POOLED, name="the weekly model of a rate", chosen_by="a rate")
