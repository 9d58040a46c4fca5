"""From sparse vaccination reports to a running total for every day."""

from bisect import bisect_right

import numpy as np

from sirvfit.data.days import span, to_date
from sirvfit.data.options import first_few
from sirvfit.data.record import Reports

# Doses given this long before a window still take effect inside it.
LEAD_DAYS = 60


def running_total(
    reports: Reports, first: int, last: int, population: float | None
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return the people vaccinated by each day before the window and in it, and notes on the repairs."""
    day, total = reports.day, reports.value if reports.cumulative else np.cumsum(reports.value)
    notes = []
    keep = _longest_rise(total) & (total >= 0)
    if (dropped := np.flatnonzero(~keep & (day >= first))).size:
        falls = first_few([f"{to_date(day[i])} ({total[i]:,.0f})" for i in dropped], 6)
        notes.append(f"left out totals that would make the running total fall: {falls}")
    day, total = (day[keep], total[keep]) if keep.any() else (day[:1], np.zeros(1))

    gap = np.diff(day) * (day[1:] > first)
    if (gap > 1).any():
        i = gap.argmax()
        how = "interpolated" if reports.cumulative else "added nothing"
        notes.append(f"{how} between reports; the longest gap is {span(day[i] + 1, day[i + 1] - 1)}")
    if day[-1] < last:
        notes.append(f"held at {total[-1]:,.0f} after the last report, of {to_date(day[-1])}")
    if total[0] > 0:
        # The first report may come weeks into the roll-out: go back at the pace that follows it.
        ahead = min(np.searchsorted(day, day[0] + 14), len(day) - 1)
        pace = (total[ahead] - total[0]) / max(day[ahead] - day[0], 1)
        lead = int(np.clip(np.ceil(total[0] / pace), 1, 365)) if pace > 0 else LEAD_DAYS
        if lead > 1 and day[0] > first:
            notes.append(
                f"taken to rise from 0 on {to_date(day[0] - lead)} to the first report, "
                f"{total[0]:,.0f} on {to_date(day[0])}"
            )
        day, total = np.append(day[0] - lead, day), np.append(0.0, total)

    days = np.arange(np.clip(day[0], first - LEAD_DAYS, first), last + 1)
    values = np.interp(days, day, total)
    if population is not None and values[-1] > population:
        since = to_date(days[np.argmax(values > population)])
        notes.append(f"capped at the population from {since}; the total reaches {values[-1]:,.0f}")
        values = np.minimum(values, population)
    return values[days < first], values[days >= first], notes


def _longest_rise(total: np.ndarray) -> np.ndarray:
    """Flag the most totals that never fall, so that one slip, high or low, costs one report."""
    if (np.diff(total) >= 0).all():
        return np.ones(len(total), dtype=bool)
    tails: list[float] = []
    ends: list[int] = []
    previous = []
    for i, value in enumerate(total.tolist()):
        length = bisect_right(tails, value)
        previous.append(ends[length - 1] if length else -1)
        tails[length : length + 1], ends[length : length + 1] = [value], [i]
    keep = np.zeros(len(total), dtype=bool)
    i = ends[-1]
    while i >= 0:
        keep[i], i = True, previous[i]
    return keep
