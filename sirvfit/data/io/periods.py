"""Which days a date stands for: the week or month that it starts, or that it ends."""

import epiweeks
import numpy as np

from sirvfit.data.cells import split
from sirvfit.data.cleaning.cadence import WEEK, periods
from sirvfit.data.days import month_start, to_date
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.layout import Layout
from sirvfit.data.io.tables import Table
from sirvfit.data.options import Options, quote
from sirvfit.data.signals import SIGNALS

_MONDAY, _SUNDAY = 0, 6
# The mean length of a month, for telling months from quarters and years.
_MONTH_DAYS = 30.4


def settle_periods(
    table: Table, layout: Layout, roles: dict[str, int], options: Options, *, alike: bool
) -> None:
    """Date every report by its last day, and say how the source's dates were taken.

    The user's word wins, then the header's. Failing both, new counts dated by the first of each month,
    or by the first day of a numbered week, start there, and all other dates end their reports. The series
    are `alike` where they all have the table's dates, as in a wide table or one that leaves out its zeros.
    """
    header = layout.header[roles["date"]] if "date" in roles else ""
    edge = options.dates_are or v.edge_of(header)
    counts = [q for role, q in table.quantities.items() if role in SIGNALS]
    new = bool(counts) and not any(q.cumulative for q in counts)
    weekly = v.is_week(header) or "week" in roles or table.source.weekly
    first_weekdays = _first_weekdays(table, layout, roles, header) if new else set()
    open_rows = np.flatnonzero(table.days == 0)
    if not table.dated or not len(open_rows):
        return
    every = np.unique(table.day[open_rows])
    said = set()
    for rows in [open_rows] if alike else split(open_rows, table.series()[open_rows]):
        own = every if len(rows) == len(open_rows) else np.unique(table.day[rows])
        day = own if len(own) > 2 else every
        steps = np.diff(day)
        if not len(steps) and edge and v.is_week(header):
            steps = np.array([WEEK])
        if not len(steps) or (steps.max() == 1 and len(day) > 2):
            continue
        options.applied.add("dates_are")
        firsts, lasts = (day == month_start(day)).all(), (day + 1 == month_start(day, 1)).all()
        # Months, or quarters or years.
        monthly, length = len(day) > 1 and (firsts or lasts), round(steps.min() / _MONTH_DAYS)
        weeks = not (steps % WEEK).any() and steps.min() == WEEK
        starts = edge == "start" or (
            edge is None
            and new
            and ((monthly and firsts) or (weeks and to_date(day[0]).weekday() in first_weekdays))
        )
        if monthly and starts == firsts:
            days = month_start(day, length) - day if firsts else day + 1 - month_start(day, 1 - length)
        elif weeks and weekly:
            days = np.full(len(day), WEEK)
        else:
            days = periods(-day[::-1], np.zeros(len(day)))[::-1] * starts
        usual = np.median(steps)
        if usual >= WEEK or starts:
            period = "month" if monthly and length == 1 else "week" if weeks or usual == WEEK else "period"
            said.add((period, starts))
        if days.max() > 1:
            table.days[rows] = days[np.searchsorted(day, table.day[rows])]
            table.day[rows] += (table.days[rows] - 1) * starts
        elif starts:
            said.discard(("period", True))
    source = f"column {quote(header)} gives" if header else "the dates give"
    for period, starts in sorted(said):
        meaning = "first day; reports are dated by their last" if starts else "last day"
        override = "" if options.dates_are else f" (--dates-are {'end' if starts else 'start'} overrides)"
        table.notes.append(f"{source} each {period}'s {meaning}{override}")


def _first_weekdays(table: Table, layout: Layout, roles: dict[str, int], header: str) -> set[int]:
    """Return the weekdays on which, by its headers or its week numbers, the table's weeks may begin."""
    named = [header, *(q.header for q in table.quantities.values())] if table.source.name else [header]
    weekdays = {_MONDAY} if any(map(v.is_week, named)) else set()
    if v.is_week(header) and v.week_system(header) == "mmwr":
        weekdays.add(_SUNDAY)
    if "week" not in roles:
        return weekdays
    column = roles["week"]
    first_line = next((row for line, row in layout.sheet.rows() if line == table.line[0]), ())
    number = (
        "".join(filter(str.isdecimal, str(first_line[column]).removesuffix(".0")[-2:]))
        if column < len(first_line)
        else ""
    )
    date = to_date(table.day[0])
    fits = {x for x in ("iso", "cdc") if number and epiweeks.Week.fromdate(date, x).week == int(number)}
    if fits:
        weekdays.add(_MONDAY)
    if fits == {"cdc"} or ("cdc" in fits and v.week_system(layout.header[column]) == "mmwr"):
        weekdays.add(_SUNDAY)
    return weekdays
