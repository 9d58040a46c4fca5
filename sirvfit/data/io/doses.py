"""The columns of a table that count first doses, second doses and boosters."""

import re

from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.layout import Layout
from sirvfit.data.record import ALL_DOSES, BOOSTERS, FIRST_DOSES, SECOND_DOSES

_BOOSTER_WORDS = frozenset({"booster", "boosters", "boosted", "third", "3"})
_LATER_WORDS = frozenset({"fourth", "4", "bivalent"})
_PERCENT = re.compile(r"\b(per hundred|per 100|percent(age)?|pct)\b(?! ?(k|000|thousand)\b)")


def is_percent(header: str) -> bool:
    """Tell whether a header names a share of people per hundred, and nothing smoothed."""
    rest, found = _PERCENT.subn("", " ".join(v.words(header)))
    return bool(found) and not v.is_derived(rest)


def _dose_of(header: str) -> str | None:
    """Return the dose that a header counts; an empty string if it says only "vaccinated"."""
    words = set(v.words(header))
    of_doses = {"dose", "doses"} & words
    is_about_vaccines = v.signal_of(header) == "vaccinated" or of_doses or any("boost" in x for x in words)
    if not is_about_vaccines or v.signal_of(header) not in (None, "vaccinated") or words & _LATER_WORDS:
        return None
    if words & _BOOSTER_WORDS:
        return None if words & (v.FULL_WORDS - {"fully"}) else BOOSTERS
    if words & v.FULL_WORDS:
        return SECOND_DOSES
    if words & v.FIRST_WORDS:
        return FIRST_DOSES
    return ALL_DOSES if of_doses or ({"vaccinations", "vaccines"} & words and len(words) > 1) else ""


def dose_columns(layout: Layout, chosen: int, dose: int | None, *, alone: bool) -> dict[str, int]:
    """Return the column of each dose that is given in the same form as the ``chosen`` column of people vaccinated.

    If the user named that column, it is read ``alone``. A column that says only "vaccinated" counts first doses
    beside one of second doses, or if ``dose`` is 1. Otherwise it counts the fully vaccinated.
    """

    def form(header: str) -> tuple[bool, ...]:
        is_new = bool(v.NEW_WORDS.intersection(v.words(header)))
        return is_percent(header), v.is_derived(header), is_new

    found = {_dose_of(layout.header[chosen]) or "": chosen}
    for column, header in () if alone else enumerate(layout.header):
        if form(header) == form(layout.header[chosen]) and (name := _dose_of(header)) is not None:
            found.setdefault(name, column)
    if alone and ALL_DOSES in found:
        found[""] = found.pop(ALL_DOSES)
    if (unspecified := found.pop("", None)) is not None:
        found.setdefault(FIRST_DOSES if SECOND_DOSES in found or dose == 1 else SECOND_DOSES, unspecified)
    return found


def percent_column(layout: Layout) -> int | None:
    """Return a column of people vaccinated per hundred, if the table has no count of them."""
    people = [
        i for i, header in enumerate(layout.header) if _dose_of(header) in ("", FIRST_DOSES, SECOND_DOSES)
    ]
    if any(not v.is_derived(layout.header[i]) for i in people):
        return None
    return next((i for i in people if is_percent(layout.header[i])), None)
