"""What a replay needs beside the fit: the people by age, the vaccine, and any new variants."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

from sirvfit.data import AgeStructure, Coverage, DataSource, Series, age_structure, coverage, parse_date
from sirvfit.errors import InputError
from sirvfit.model.diseases.natural_history import NaturalHistory
from sirvfit.model.parameters import EFFICACY
from sirvfit.model.settings import Settings
from sirvfit.model.vaccines import DOSES, INFECTION, Stage, Vaccine, VaccineLike, as_vaccine, preset_names
from sirvfit.notes import Note
from sirvfit.validation import check_number


class SettingOptions(TypedDict, total=False):
    """The keywords that state a `Setting`. None is the same as leaving one out."""

    ages: DataSource | None
    contacts: DataSource | None
    vaccine: VaccineLike | None
    variant: Sequence[Any] | None


class Variant(NamedTuple):
    """A variant that causes half of the infections on a date.

    It multiplies the risks of death and admission by ``severity``, and evades a share ``escape`` of the protection
    against infection that vaccines and earlier infections give. Both are relative to the variant before it.
    """

    date: datetime.date
    severity: float
    escape: float


def _variants(given: Any) -> tuple[Variant, ...]:
    if not given:
        return ()
    found = []
    for entry in given if isinstance(given[0], list | tuple) else [given]:
        if isinstance(entry, str) or len(entry) != 3:
            raise InputError("a variant is a date, a factor on severity and a share of immune escape")
        check_number("a variant's severity", entry[1], 0.01, 100)
        check_number("a variant's immune escape", entry[2], 0, 0.99)
        found.append(Variant(parse_date(entry[0]), float(entry[1]), float(entry[2])))
    return tuple(sorted(found))


def history_of(spec: Settings) -> NaturalHistory:
    """Return the natural history of a model's disease, which is empty if it has none."""
    return spec.disease.history if spec.disease else NaturalHistory()


def own_vaccine(spec: Settings) -> Vaccine | None:
    """Return the preset that is named after a model's disease, if there is one."""
    return as_vaccine(spec.disease.name) if spec.disease and spec.disease.name in preset_names() else None


def _simple_vaccine(spec: Settings) -> Vaccine:
    """The vaccine of a fit's own equations: the full course prevents infection, and does so for good."""
    full = Stage(spec.vaccine_lag, {INFECTION: spec.priors.get("efficacy", EFFICACY)})
    return Vaccine("the fit's own", {DOSES[0]: Stage(0, {INFECTION: 0.0}), DOSES[1]: full})


@dataclass(frozen=True, eq=False)
class Setting:
    """The people by age, the vaccine and the variants of a replay."""

    ages: AgeStructure
    vaccine: Vaccine
    variants: tuple[Variant, ...] = ()

    def coverage(self, series: Series, notes: list[str]) -> Coverage:
        """Return the doses of a series, and add a note on how they were reconciled with the ages."""
        return coverage(series, self.ages, self.vaccine.youngest, notes)

    def to_dict(self) -> dict[str, Any]:
        variants = [[x.date.isoformat(), x.severity, x.escape] for x in self.variants]
        return {"ages": self.ages.to_dict(), "vaccine": self.vaccine.to_dict(), "variants": variants}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Setting":
        ages = AgeStructure.from_dict(stored["ages"])
        return cls(ages, as_vaccine(stored["vaccine"]), _variants(stored["variants"]))


def make_setting(
    series: Series, spec: Settings, options: SettingOptions, notes: list[str], *, need_ages: bool
) -> Setting:
    """Fill in the defaults of a setting. Unless it does ``need_ages``, a place whose ages are unknown is one group."""
    variants, named = _variants(options.get("variant")), options.get("vaccine")
    if late := [x.date for x in variants if x.date > series.end]:
        raise InputError(
            f"--variant {late[0]} is after the data's last day, {series.end}, so it changes nothing"
        )
    vaccine = own_vaccine(spec) or _simple_vaccine(spec) if named is None else as_vaccine(named)
    ages, contacts = options.get("ages"), options.get("contacts")
    try:
        return Setting(age_structure(series, ages, contacts, notes), vaccine, variants)
    except InputError as error:
        if need_ages or ages is not None or contacts is not None:
            raise
        notes.append(Note.warning(f"all ages are taken as one group, since {error.message}"))
    return Setting(AgeStructure.of_one_group(series.require_population()), vaccine, variants)
