"""The quantities that every latent process can have a prior on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.priors import INF, Prior

UNIT, POSITIVE, REAL = (0.0, 1.0), (0.0, INF), (-INF, INF)
EFFICACY = Prior("logitnormal", median=0.85, sigma=0.5)  # 68% to 94%: a judgement for two COVID-19 doses
DISPERSION = Prior("lognormal", median=20, sigma=1.5)  # 1 to 380: from erratic reports to nearly Poisson

Values = Mapping[str, Any]  # by name: numbers, arrays by draw, or JAX or PyTensor variables
Priors = dict[str, Prior | float]


class Parameter(NamedTuple):
    """A quantity that can take a prior, which is truncated to ``domain``.

    It can be fixed at an end of its domain only if that is in ``ends``. A ``nuisance`` describes noise or
    background. An ``optional`` one exists only for some data, so a model file may name it in vain.
    """

    domain: tuple[float, float]
    unit: str
    meaning: str
    ends: tuple[float, ...] = ()
    nuisance: bool = False
    optional: bool = False

    @property
    def is_time(self) -> bool:
        """Whether it counts days from the window's start, and so can be given as a date."""
        return self.unit == "day"


def nuisance(unit: str, meaning: str, *ends: float) -> Parameter:
    """A positive parameter of the noise or the background."""
    return Parameter(POSITIVE, unit, meaning, ends, nuisance=True, optional=True)


COMMON = {
    "k": Parameter(UNIT, "", "recovery rate over infection rate", (0, 1)),
    "b": Parameter(POSITIVE, "", "loss of susceptibles over infection rate", (0,)),
    "q": Parameter(UNIT, "", "death rate over infection rate"),
    "a0": Parameter(POSITIVE, "per day", "infection rate"),
    "generation_time": Parameter(POSITIVE, "days", "1/(a0 (k + q))"),
    "susceptible": Parameter(UNIT, "", "share of people at risk", (1,)),
    "efficacy": Parameter(UNIT, "", "share of the vaccinated who are protected", (0, 1), optional=True),
    **{
        x.share: Parameter(UNIT, "", x.meaning, () if x.share == "f" else (1,), optional=True)
        for x in OBSERVATIONS.values()
    },
    **{
        f"{signal}_dispersion": nuisance("", "negative binomial dispersion; larger is less noisy")
        for signal in OBSERVATIONS
    },
}

# Each group holds ways to state one thing, so a model has a prior on one name of each.
ALTERNATIVES = (
    ("kappa", "k", "R0"),
    ("gain", "b"),
    ("a0", "generation_time"),
    ("f", "q"),
    ("R_control", "V_inf"),
)


def alternatives(name: str) -> tuple[str, ...]:
    """The names that say the same thing as this one, itself included."""
    return next((group for group in ALTERNATIVES if name in group), (name,))


def share_priors(signals: tuple[str, ...]) -> Priors:
    """The default priors on the share at risk, and on each signal's share of infections."""
    shares: Priors = {
        x.share: Prior("logitnormal", median=x.median, sigma=x.sigma)
        for x in map(OBSERVATIONS.__getitem__, signals)
    }
    # Saved fits hold the free quantities in this order.
    return {name: shares[name] for name in shares.keys() & {"f"}} | {"susceptible": 1.0} | shares


def pool_share(params: Values, data: Values) -> Any:
    """chi: the share of the population that is susceptible when the window starts."""
    unprotected = 1 - params.get("efficacy", 0.0) * data["vaccinated_at_start"]
    return params["susceptible"] * (1 - data["immune"]) * unprotected
