"""Presets: what is known of a disease before any fit. Each is a TOML file in this folder."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sirvfit.errors import InputError
from sirvfit.files import from_preset, presets_in
from sirvfit.model.delays import Delay, as_delay, as_table
from sirvfit.model.diseases.natural_history import PARTS, NaturalHistory
from sirvfit.model.generation import GenerationInterval, as_interval, has_spread
from sirvfit.model.observation import OBSERVATIONS
from sirvfit.model.options import CENTRES
from sirvfit.model.priors import Prior, as_prior, quantile
from sirvfit.validation import check_choice

FOLDER = Path(__file__).parent
_ALIASES = {"covid": "covid-19", "covid19": "covid-19", "omicron": "covid-19-omicron", "flu": "influenza"}
_PRIORS = ("generation_time", "R0", *(x.share for x in OBSERVATIONS.values()))
_UNSOURCED = "no source given"
_INTERVAL = "generation_interval"  # the source of its spread, which need not be that of its mean


@dataclass(frozen=True)
class Disease:
    """Priors by parameter, delays from infection by signal, and by either name the source of the figure."""

    name: str
    priors: Mapping[str, Prior | float]
    delays: Mapping[str, Delay]
    sources: Mapping[str, str]
    seasonal: bool = False
    history: NaturalHistory = field(default_factory=NaturalHistory)
    generation_time: GenerationInterval | None = None  # None if only its mean is known

    def median(self, name: str) -> float:
        """The median of one of the priors."""
        return float(quantile(self.priors[name], 0.5))

    def to_dict(self) -> dict[str, Any]:
        """The preset as its file spells it."""
        priors = {
            name: x.to_dict() if isinstance(x, Prior) else {"fixed": x} for name, x in self.priors.items()
        }
        delays = {name: x._asdict() for name, x in self.delays.items()}
        tables = {"priors": priors, "delays": delays}
        head: dict[str, Any] = {"name": self.name} | ({"seasonal": True} if self.seasonal else {})
        sourced = {
            kind: {name: entry | {"source": self.sources[name]} for name, entry in table.items()}
            for kind, table in tables.items()
        }
        if self.generation_time:
            head["generation_time"] = self.generation_time.to_dict() | {"source": self.sources[_INTERVAL]}
        return head | sourced | self.history.to_dict()


DiseaseLike = str | os.PathLike[str] | Mapping[str, Any] | Disease


def preset_names() -> list[str]:
    """Return the names of the presets that ship with the package."""
    return presets_in(FOLDER)


def with_pathogen(reading: Mapping[str, Any], disease: Disease | None) -> dict[str, Any]:
    """Return the options of `read`, with a shipped preset's name as the default ``pathogen``.

    A source may hold several diseases, and a model for one must not get the counts of another.
    """
    if disease and disease.name in preset_names() and reading.get("pathogen") is None:
        return {**reading, "pathogen": disease.name}
    return dict(reading)


def _interval(given: Any, priors: dict[str, Any], sources: dict[str, str]) -> GenerationInterval | None:
    """Read ``[generation_time]``. Its mean is that of the prior, or else it centres one."""
    entry = as_table("generation_time", given)
    sources[_INTERVAL] = str(entry.pop("source", _UNSOURCED))
    centre = float(quantile(priors["generation_time"], 0.5)) if "generation_time" in priors else None
    interval = as_interval("generation_time", entry if "probabilities" in entry else {"mean": centre} | entry)
    if centre is None:
        _, family, sigma = CENTRES["generation_time"]
        priors["generation_time"] = Prior(family, median=interval.mean, sigma=sigma)
        sources["generation_time"] = sources[_INTERVAL]
    elif not math.isclose(interval.mean, centre, rel_tol=0.01):
        raise InputError(
            f"[generation_time] has a mean of {interval.mean:.3g} days, but [priors.generation_time] is centred on "
            f"{centre:.3g}; make them agree, or leave out the prior"
        )
    return interval if has_spread(entry) else None


def _from_table(table: Mapping[str, Any], name: str) -> Disease:
    for key in table:
        check_choice(
            "part of a preset", key, ("name", "seasonal", "generation_time", "priors", "delays", *PARTS)
        )
    if not isinstance(seasonal := table.get("seasonal", False), bool):
        raise InputError(f"seasonal must be true or false, not {seasonal!r}")
    found: dict[str, dict[str, Any]] = {"priors": {}, "delays": {}}
    sources = {}
    for kind, known in (("priors", _PRIORS), ("delays", OBSERVATIONS)):
        if not isinstance(entries := table.get(kind, {}), Mapping):
            raise InputError(f"{kind} must be a table of names, not {entries!r}")
        for key, given in entries.items():
            check_choice(f"name among the {kind}", key, known)
            entry = (
                as_table(key, given) if kind == "delays" or isinstance(given, Mapping) else {"fixed": given}
            )
            sources[key] = str(entry.pop("source", _UNSOURCED))
            if kind == "priors":
                found[kind][key] = as_prior(entry.get("fixed", entry))
            else:
                found[kind][key] = as_delay(f"the delay to {key}", entry)
    interval = (
        _interval(table["generation_time"], found["priors"], sources) if "generation_time" in table else None
    )
    if missing := [x for x in ("generation_time", "f", "deaths") if x not in sources]:
        raise InputError(
            f"a preset needs priors for generation_time and f and a delay to deaths; it lacks {missing[0]}"
        )
    history = NaturalHistory.from_table(table)
    return Disease(
        str(table.get("name", name)), found["priors"], found["delays"], sources, seasonal, history, interval
    )


def _spelt(name: str) -> str:
    name = "-".join(name.lower().replace("_", " ").split())
    return _ALIASES.get(name, name)


def as_disease(disease: DiseaseLike) -> Disease:
    """The preset of a name, a TOML file or its table."""
    if isinstance(disease, Disease):
        return disease
    return from_preset(disease, "disease", FOLDER, _spelt, _from_table)
