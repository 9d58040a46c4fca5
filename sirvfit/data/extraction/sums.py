"""Adding up the reports of regions or strata, date by date."""

import numpy as np

from sirvfit.data.counts import Censored
from sirvfit.data.record import Reports

# A sum is unknown on a date when the parts that are missing then hold more than this share of it.
_MAX_MISSING_SHARE = 0.02


def add_reports(parts: list[Reports], cumulative: bool, *, strict: bool = False) -> Reports:
    """Add up parts, using nothing later than each date. A part counts from its first report on.

    Bounds add up too. The sum is unknown where a part is withheld, where the parts cover different
    days, and, if `strict`, where one is blank.
    """
    parts = [part for part in parts if len(part) or len(part.gaps)]
    if len(parts) <= 1:
        return parts[0] if parts else Reports()
    day = np.unique(np.concatenate([x for part in parts for x in (part.day, part.gaps.day)]))
    lower, upper, size, missing = np.zeros((4, len(day)))
    days = np.zeros(len(day), dtype=np.int64)
    seen, uneven, stopped = np.zeros((3, len(day)), dtype=bool)
    for part in parts:
        gaps, at, gap_at = part.gaps, np.searchsorted(day, part.day), np.searchsorted(day, part.gaps.day)
        running = np.append(0.0, part.value if cumulative else np.cumsum(part.value))
        so_far = running[np.searchsorted(part.day, day, side="right")]
        present = np.zeros(len(day), dtype=bool)
        present[at] = True
        if cumulative:
            lower, upper = lower + so_far, upper + so_far
            stopped[gap_at] = True
        else:
            marked = ~np.isnan(gaps.upper) | strict
            for total, bound in ((lower, gaps.lower), (upper, gaps.upper)):
                total[at] += part.value
                total[gap_at[marked]] += bound[marked]
            present[gap_at[marked]] = True
        for where, stated in ((at, part.days), (gap_at, gaps.days)):
            uneven[where] |= (days[where] > 0) & (stated > 0) & (days[where] != stated) & (not cumulative)
            days[where] = np.maximum(days[where], stated)
        size, missing, seen = size + np.abs(so_far), missing + np.abs(so_far) * ~present, seen | present
    unknown = (missing > _MAX_MISSING_SHARE * size) | uneven | ~seen
    if cumulative:
        gap = unknown & stopped
        return Reports(
            day[~unknown],
            lower[~unknown],
            days[~unknown],
            True,
            Censored(day, days, 0 * lower, np.inf + upper).where(gap),
        )
    lower[unknown] = upper[unknown] = np.nan
    exact = lower == upper
    return Reports(
        day[exact], lower[exact], days[exact], False, Censored(day, days, lower, upper).where(~exact)
    )


def add_populations(parts: list[Reports]) -> Reports:
    """Add up populations, and keep only the dates on which the figure changes."""
    if not parts or not all(map(len, parts)):
        return Reports()
    day = np.unique(np.concatenate([part.day for part in parts]))
    total = sum(part.value[np.maximum(np.searchsorted(part.day, day, side="right") - 1, 0)] for part in parts)
    day, value = day[total >= 1], np.asarray(total)[total >= 1]
    changed = np.diff(value, prepend=0) != 0
    return Reports(day[changed], value[changed])


def with_implied_zeros(parts: list[Reports]) -> tuple[list[Reports], bool]:
    """Give strata of new counts a zero where they have no row, if the table lists only what happened.

    That shows in most combinations having no row, or in a small count that is never written as zero.
    Returns the strata, and whether any was filled in.
    """
    if len(parts) < 2 or parts[0].cumulative:
        return parts, False
    rows = [np.append(part.day, part.gaps.day) for part in parts]
    day = np.unique(np.concatenate(rows))
    sparse = 2 * sum(map(len, rows)) < len(day) * len(parts)
    filled = []
    for part, own in zip(parts, rows, strict=True):
        absent = np.setdiff1d(day, own)
        if len(absent) and (sparse or 0 < part.value.min(initial=np.inf) <= 2):
            order = np.argsort(np.append(part.day, absent))
            arrays = (
                np.append(part.day, absent),
                np.append(part.value, 0 * absent),
                np.append(part.days, 0 * absent),
            )
            part = Reports(arrays[0][order], arrays[1][order], arrays[2][order], False, part.gaps)
        filled.append(part)
    return filled, any(a is not b for a, b in zip(parts, filled, strict=True))
