"""The labels of strata: diseases, age groups and totals, and which of them can be added up."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from sirvfit.data.options import quote
from sirvfit.data.places.countries import fold
from sirvfit.errors import InputError

_OTHER_DISEASES = (
    "chikungunya cholera dengue diphtheria hepatitis hiv lassa malaria marburg meningitis mers mumps "
    "norovirus plague pneumonia polio rotavirus rubella smallpox typhoid typhus varicella zika"
)
_DISEASES = {
    "covid-19": r"covid ?(19)?|sars ?cov ?2?|corona(virus)?|c 19|ncov",
    "influenza": r"influenza|flu|grippe|gripe",
    "rsv": r"rsv|respiratory syncytial( virus)?",
    "mpox": r"mpox|monkeypox",
    "pertussis": r"pertussis|whooping cough|keuchhusten|coqueluche",
    "tuberculosis": r"tuberculosis|tb",
    "ebola": r"ebola|ebolafieber|evd",
    "measles": r"measles|masern|rougeole|sarampion",
} | {name: name for name in _OTHER_DISEASES.split()}
# Presets of diseases that are named after a variant, which files seldom name.
_VARIANTS = {"omicron": "covid-19"}
_DISEASE_NAMES = {name: re.compile(rf"\b({pattern})\b") for name, pattern in _DISEASES.items()}
_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|totale|totalt|totaal|tot|sum|summe|gesamt|insgesamt|overall|all|alle|allages"
    r"|both|persons|todos|todas|ambos|tous|ensemble|combined|default|t)"
    r"|(all|both|total|alle|ambos|todos|todas) (?!other|unk|ander|otr|\d)\w+( [a-z]+){0,2}"
)
_SEXES = re.compile(
    r"(fe)?males?|(wo)?men|[mfw]|mannlich|weiblich|manner|frauen|hombres|mujeres|hommes|femmes"
)
# Where "adults" and "children" part: the usual age of majority.
_ADULT_AGE = 18


def diseases_in(text: str) -> frozenset[str]:
    """Return the diseases that a header or a label names."""
    folded = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))
    return frozenset(name for name, pattern in _DISEASE_NAMES.items() if pattern.search(folded))


def without_diseases(folded: str) -> str:
    """Take the names of diseases out of folded text."""
    for pattern in _DISEASE_NAMES.values():
        folded = pattern.sub("", folded)
    return folded


def are_diseases(labels: Iterable[str]) -> bool:
    """Tell whether a column lists diseases: one of its labels is the name of one, with at most one more word."""
    return any(diseases_in(x) and len(without_diseases(fold(x)).split()) <= 1 for x in labels)


def of_disease(labels: Iterable[str], pathogen: str) -> list[str]:
    """Return the headers or labels that name one disease, under any of its names, and no other.

    A variant that none of them names, such as "omicron", stands for its disease. But "hepatitis A" never
    stands for "hepatitis B".
    """
    labels, variant = list(labels), next(filter(_VARIANTS.__contains__, fold(pathogen).split()), "")
    known = diseases_in(pathogen) or diseases_in(_VARIANTS.get(variant, ""))
    spelt = [x for x in labels if f" {variant or fold(pathogen)} " in f" {fold(x)} "]
    if not known or (variant and spelt):
        return spelt
    wanted = _types(pathogen)
    return [x for x in labels if diseases_in(x) == known and not (wanted and _types(x) - wanted)]


def _types(text: str) -> set[str]:
    return set(re.findall(r"\b(?:hepatitis|influenza|flu|rsv) ([a-e])\b", fold(text)))


def is_total(label: str) -> bool:
    """Tell whether a label stands for all the strata of its column."""
    return _TOTAL.fullmatch(fold(label)) is not None or age_range(label) == (0, math.inf)


def is_sex(label: str) -> bool:
    """Tell whether a label names a sex."""
    return _SEXES.fullmatch(fold(label)) is not None


def age_range(label: str) -> tuple[float, float] | None:
    """Return the first and the last age of a group, in years; None if the label gives none."""
    text = label.casefold()
    numbers = list(re.finditer(r"(?<!\d)(\d{1,3})(?!\d)\s*(d\b|day|w\b|wk|week|m\b|mo|[yja])?", text))
    if not numbers or len(numbers) > 2:
        if re.search(r"\badults?\b", text):
            return _ADULT_AGE, math.inf
        return (0, _ADULT_AGE - 1) if re.search(r"\b(child(ren)?|pa?ediatric)\b", text) else None
    years = {"d": 1 / 365, "w": 1 / 52, "m": 1 / 12}
    units = [years.get((number[2] or numbers[-1][2] or "y")[0], 1.0) for number in numbers]
    first, last = (int(numbers[i][1]) * units[i] for i in (0, -1))
    below = re.search(r"<(?!=)|under|less|below|younger than|unter|menor|moins|(?<![a-z])lt", text)
    if len(numbers) == 2:
        return first, last - units[-1] if below else last
    if re.search(r"<=|\u2264|(and|or|&) (under|younger|less|below)|up to", text):
        return 0, last
    if below:
        return 0, last - units[0] / 2
    if re.search(
        r"\+|>|\u2265|over|older|above|plus|\bup\b|more|m[a\u00e1]s|mais|(?<![a-z])(ab|ge)(?![a-z])|-$", text
    ):
        return first, math.inf
    return first, last


def are_ages(labels: Sequence[str]) -> bool:
    """Tell whether labels are age groups by their own form, as "0-64" and "65+" are."""
    form = re.compile(r"\d\s*(\+|(-|\u2013|to)\s*\d)|[<>]=?\s*\d")
    return 2 * sum(bool(form.search(x)) and not re.search(r"\d{4}", x) for x in labels) > len(labels)


def addable(labels: Sequence[str], header: str, ages: bool) -> list[str]:
    """Return the labels whose sum is the whole: the total alone, or else those that no other contains.

    Raises
    ------
    InputError
        If age groups overlap in part.
    """
    if total := next(filter(is_total, labels), None):
        return [total]
    if not ages and not are_ages(labels):
        return list(labels)
    ranges = {label: bounds for label in labels if (bounds := age_range(label))}
    widest: list[str] = []
    for label in sorted(ranges, key=lambda label: (ranges[label][0], -ranges[label][1])):
        if not widest or ranges[label][1] > ranges[widest[-1]][1]:
            widest.append(label)
    # "0-5, 5-10, 10-15" leaves out each upper age, but one shared age among other groups is an overlap.
    half_open = all(ranges[a][1] == ranges[b][0] for a, b in pairwise(widest))
    for a, b in pairwise(widest):
        if ranges[b][0] <= ranges[a][1] and not half_open:
            raise InputError(
                f"the groups {quote(a)} and {quote(b)} of {quote(header)} overlap, so they cannot be added up; "
                "keep groups that do not with --where, once for each"
            )
    return [label for label in labels if label in widest or label not in ranges]
