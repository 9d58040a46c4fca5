"""Vaccine presets: how well each dose protects, from when, and for how long. Each is a TOML file in this folder."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sirvfit.errors import InputError
from sirvfit.files import from_preset, presets_in
from sirvfit.model.priors import Prior, as_prior, support
from sirvfit.validation import check_choice, check_number, whole_number

FOLDER = Path(__file__).parent
DOSES = ("first", "second", "booster")
WANED = "waned"
INFECTION = "infection"
_OUTCOMES = (INFECTION, "deaths", "admissions")
_MAX_LAG = 59  # days from a dose to its effect, as for a model's `vaccine_lag`


class Stage(NamedTuple):
    """The protection after one dose, or after it has waned.

    ``days`` is a dose's lag, or the mean time until protection wanes. ``protection`` is by outcome, and compares
    people at this stage with unvaccinated people who are exposed alike.
    """

    days: float
    protection: Mapping[str, Prior | float]
    source: str = ""


@dataclass(frozen=True)
class Vaccine:
    """A vaccine's stages by name, and the age from which it is given. Only the stage "first" is required."""

    name: str
    stages: Mapping[str, Stage]
    youngest: int = 0

    def dose(self, name: str) -> Stage:
        """Return the stage of a dose. One that the preset leaves out is like the dose before it."""
        return self.stages.get(name) or self.dose(DOSES[DOSES.index(name) - 1])

    def protection(self, outcome: str) -> list[Prior | float]:
        """Return the protection at each of `renewal.STAGES`.

        Death and admission stand in for each other, and without either the vaccine only prevents infection.
        """
        first, second, booster = map(self.dose, DOSES)
        stages = first, second, self.stages.get(WANED, second), booster, self.stages.get(WANED, booster)
        order = (outcome, *_OUTCOMES[::-1]) if outcome in _OUTCOMES else (INFECTION,)
        return [0.0, *(next(x.protection[name] for name in order if name in x.protection) for x in stages)]

    def to_dict(self) -> dict[str, Any]:
        """Return the preset as its file spells it."""
        table: dict[str, Any] = {"name": self.name, "youngest": self.youngest}
        for name, stage in self.stages.items():
            protection = {x: p.to_dict() if isinstance(p, Prior) else p for x, p in stage.protection.items()}
            table[name] = {_days_key(name): stage.days, **protection, "source": stage.source}
        return table


VaccineLike = str | os.PathLike[str] | Mapping[str, Any] | Vaccine


def preset_names() -> list[str]:
    """Return the names of the presets that ship with the package."""
    return presets_in(FOLDER)


def _days_key(stage: str) -> str:
    return "after" if stage == WANED else "lag"


def _protection(name: str, value: Any) -> Prior | float:
    try:
        prior = as_prior(value)
    except InputError as error:
        raise InputError(f"{name}: {error.message}") from None
    low, high = support(prior) if isinstance(prior, Prior) else (prior, prior)
    if low < 0 or high > 1:
        raise InputError(
            f"{name} must be a share from 0 to 1, or a logitnormal, beta or uniform prior on one"
        )
    return prior


def _stage(name: str, table: Any) -> Stage:
    key = _days_key(name)
    if not isinstance(table, Mapping) or not {key, INFECTION} <= table.keys():
        raise InputError(f"[{name}] needs the days {key} and the protection against {INFECTION}")
    for entry in table:
        check_choice(f"entry of [{name}]", entry, (key, *_OUTCOMES, "source"))
    check_number(f"{key} in [{name}]", table[key], *((14, 1e6) if name == WANED else (0, _MAX_LAG)))
    protection = {x: _protection(f"{x} in [{name}]", table[x]) for x in _OUTCOMES if x in table}
    return Stage(table[key], protection, str(table.get("source", "")))


def _from_table(table: Mapping[str, Any], name: str) -> Vaccine:
    for key in table:
        check_choice("part of a vaccine preset", key, ("name", "youngest", *DOSES, WANED))
    if DOSES[0] not in table:
        raise InputError(f"a vaccine preset needs the table [{DOSES[0]}]")
    youngest = whole_number("youngest", table.get("youngest", 0), 0)
    check_number("youngest", youngest, 0, 90)
    stages = {x: _stage(x, table[x]) for x in (*DOSES, WANED) if x in table}
    return Vaccine(str(table.get("name", name)), stages, youngest)


def as_vaccine(vaccine: VaccineLike) -> Vaccine:
    """Return the preset of a name, a TOML file or its table."""
    if isinstance(vaccine, Vaccine):
        return vaccine
    return from_preset(vaccine, "vaccine", FOLDER, str.lower, _from_table)
