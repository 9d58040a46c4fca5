"""The options that say how to read a source, and the wording of messages about them."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

import pandas as pd

from sirvfit.data.signals import SIGNALS
from sirvfit.errors import InputError

DataSource = str | os.PathLike[str] | pd.DataFrame


class ReadOptions(TypedDict, total=False):
    """The keywords of `read` other than the place and the window. None is the same as leaving one out."""

    cases: DataSource | None
    admissions: DataSource | None
    vaccinations: DataSource | None
    population: float | None
    date_column: str | None
    deaths_column: str | None
    cases_column: str | None
    admissions_column: str | None
    vaccinated_column: str | None
    population_column: str | None
    country_column: str | None
    region_column: str | None
    sheet: str | int | None
    encoding: str | None
    cumulative: bool | None
    day_first: bool | None
    decimal: str | None
    time_unit: str | None
    dose: int | None
    repair: bool | None
    refresh: bool | None


# The roles that a column can be named for, and the keywords that give a count a file of its own.
COLUMN_ROLES = ("date", *SIGNALS, "vaccinated", "population", "country", "region")
_FILES = {name: name for name in SIGNALS[1:]} | {"vaccinations": "vaccinated"}
READ_OPTIONS = frozenset((*ReadOptions.__annotations__, *_FILES, *(f"{x}_column" for x in COLUMN_ROLES)))
_CHOICES = {"dose": (1, 2), "decimal": (".", ","), "time_unit": ("day", "week")}


@dataclass(frozen=True)
class Options:
    """`ReadOptions`, checked. None means: work it out from the source."""

    columns: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, DataSource] = field(default_factory=dict)
    population: float | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    cumulative: bool | None = None
    day_first: bool | None = None
    decimal: str | None = None
    time_unit: str | None = None
    dose: int | None = None
    repair: bool = True
    refresh: bool = False

    @classmethod
    def checked(cls, keywords: Mapping[str, Any]) -> "Options":
        """Build the options from keywords, refusing a misspelt name or value."""
        for name, value in keywords.items():
            if name not in READ_OPTIONS:
                hint = suggest(name, sorted(READ_OPTIONS), "options", len(READ_OPTIONS))
                raise InputError(f"there is no reading option {name!r}; {hint}")
            if value is not None and name in _CHOICES and value not in _CHOICES[name]:
                raise InputError(f"{name} must be {' or '.join(map(repr, _CHOICES[name]))}, not {value!r}")
        given = {name: value for name, value in keywords.items() if value is not None}
        return cls(
            columns={x: str(given.pop(f"{x}_column")) for x in COLUMN_ROLES if f"{x}_column" in given},
            files={role: given.pop(name) for name, role in _FILES.items() if name in given},
            population=checked_population(given.pop("population", None)),
            **given,
        )


def checked_population(population: float | None) -> float | None:
    """Return a population given by the user, or refuse it."""
    if population is None:
        return None
    try:
        if 1 <= float(population) < 1e11:
            return float(population)
    except (TypeError, ValueError):
        pass
    raise InputError(f"--population must be a number of people, at least 1, not {population}")


def either(names: Sequence[str]) -> str:
    """Join alternatives for a message: "a, b or c"."""
    return " or ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def quote(cell: object) -> str:
    """Quote text from a file for a message: short, and with control characters escaped."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[str], limit: int = 12) -> str:
    """List names for a message."""
    names = [name for name in names if name]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(quote, names[:limit])) + more


def suggest(name: str, known: Iterable[str], kind: str, limit: int = 12) -> str:
    """Offer the near matches of a name that was not found, or else list what there is."""
    spelt = {item.casefold(): item for item in known}
    wanted = name.casefold()
    near = difflib.get_close_matches(wanted, spelt, cutoff=0.7)
    near += [item for item in spelt if len(wanted) > 2 and wanted in item and item not in near]
    if near:
        return f"did you mean {' or '.join(quote(spelt[item]) for item in near[:4])}?"
    return f"the {kind} are {listing(spelt.values(), limit)}"
