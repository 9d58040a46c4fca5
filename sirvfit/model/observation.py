"""How each signal sees the epidemic. A new signal is one more description here, and its headers in `data`.

The command line reads this module for its options, so it imports nothing heavy.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from sirvfit.errors import InputError
from sirvfit.validation import check_choice, listed

T = TypeVar("T")


@dataclass(frozen=True)
class Observation:
    """One signal: a share of infections, counted after a delay, with a weekday pattern and noise of its own.

    Attributes
    ----------
    name : str
        As in `Series.counts`, and the prefix of its noise's and background's parameters.
    share, meaning : str
        The parameter for the share of infections that it counts, and what that is called in words.
    option : str
        The option that sets the centre of that parameter's prior.
    median, sigma : float
        Of the default prior, which is logit-normal.
    delay : float
        The default mean days from infection to report.
    target : str
        The hubverse name of its weekly total.
    ratio_path : str
        Where rates drift and an earlier signal is fitted, the ratio to that one drifts too. This is the
        stem of that path's name, and of its step's and memory's.
    weekly_noise : str or None
        Where rates drift, the variable for whole weeks that are reported high or low.
    surge_exponent : float
        The power of this signal to which later ones are proportional.
    beside_deaths : bool
        Whether it is fitted by default beside deaths where rates drift. Fitted alone, such a signal also
        gives the total deaths that the prior on f implies.
    """

    name: str
    share: str
    meaning: str
    option: str
    median: float
    sigma: float
    delay: float
    target: str
    ratio_path: str
    weekly_noise: str | None = None
    surge_exponent: float = 0.7
    beside_deaths: bool = False


# The one signal that the equations themselves know: with q, deaths are those who leave I for D.
DEATHS = Observation(
    "deaths",
    share="f",
    meaning="infection fatality ratio",
    option="ifr",
    median=0.005,
    sigma=0.5,
    delay=20.0,
    target="wk inc death",
    ratio_path="fatality",
    weekly_noise="weekly_noise",
    beside_deaths=True,
)
_CASES = Observation(
    "cases",
    share="reporting",
    meaning="share of infections reported as cases",
    option="reporting",
    median=0.25,
    sigma=1.0,
    delay=0.0,
    target="wk inc case",
    ratio_path="detection",
    beside_deaths=True,
)
_ADMISSIONS = Observation(
    "admissions",
    share="ihr",
    meaning="share of infections admitted to hospital",
    option="ihr",
    median=0.02,
    sigma=1.0,
    delay=7.0,
    target="wk inc hosp",
    ratio_path="severity",
    weekly_noise="admissions_weekly_noise",
    surge_exponent=1.0,
)
# Of the signals that are fitted, the first here is the primary one, whose peak a fit reports.
OBSERVATIONS = {observation.name: observation for observation in (DEATHS, _CASES, _ADMISSIONS)}
# The signals that can be forecast, each with the count whose delay it has by default. A rate has no known share of
# infections, so only the weekly model takes it.
TIMED_LIKE = {**OBSERVATIONS, "rate": _CASES}
TARGETS = {**{name: observation.target for name, observation in OBSERVATIONS.items()}, "rate": "wk rate"}
_BOTH = ("deaths", "cases")


def parse_signals(choice: str | Iterable[str]) -> tuple[str, ...]:
    """The signals of ``"both"``, ``"deaths,admissions"`` or a list of names, in their own order."""
    names = choice.split(",") if isinstance(choice, str) else choice
    if not isinstance(names, Iterable) or not (given := [str(name).strip() for name in names]):
        raise InputError(f"--signal must name one or more of {listed(TARGETS)}, not {choice!r}")
    for name in given:
        check_choice("signal", name, [*TARGETS, "both"])
    return tuple(name for name in TARGETS if name in given or ("both" in given and name in _BOTH))


def signal_choice(signals: tuple[str, ...]) -> str:
    """The inverse of `parse_signals`."""
    return "both" if signals == _BOTH else ",".join(signals)


def signals_including_deaths(signals: tuple[str, ...]) -> tuple[str, ...]:
    """Return the fitted signals, with deaths first if the model estimates them, even from cases alone."""
    implies_deaths = any(OBSERVATIONS[signal].beside_deaths for signal in signals)
    return tuple(dict.fromkeys([DEATHS.name, *signals])) if implies_deaths else signals


def has_case_fatality(signals: tuple[str, ...]) -> bool:
    """Whether a fit of these signals estimates the deaths per reported case."""
    return set(_BOTH) <= set(signals)


def without_fatality(table: Mapping[str, T]) -> dict[str, T]:
    """Leave out the quantities that say how many of the infected die. Without deaths, they only echo a prior."""
    names = (DEATHS.share, "q", "final_deaths")
    return {
        name: x for name, x in table.items() if name not in names and not name.startswith(DEATHS.ratio_path)
    }
