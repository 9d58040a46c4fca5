"""Counts over overlapping periods, such as "cases in the last 21 days" in a weekly table."""

import numpy as np

from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.layout import Layout
from sirvfit.data.io.tables import Quantity, Table, forgiving
from sirvfit.data.io.totals import said_by_header
from sirvfit.data.options import Options, quote
from sirvfit.data.signals import SIGNALS
from sirvfit.errors import InputError
from sirvfit.notes import Note

# Periods overlap where they are this many times the usual step between reports. Months vary by less.
_MIN_OVERLAP = 1.3
# A few daily rows under the word "weekly" may only be dated loosely.
_MIN_DAILY_STEPS = 12


def refuse_overlaps(table: Table, layout: Layout, options: Options) -> None:
    """Refuse the counts whose stated period is longer than the step from one report to the next.

    The period may be stated in the header, in the value of a condition, in a column that is the same in
    every row, in a title or in the file's name.
    """
    titles = [table.name, *(str(cell) for row in layout.above for cell in row)]
    # A title may also say how far back the whole table reaches.
    texts = [*options.kept_values(), *(x for x in titles if 2 * v.period_in(x) < np.ptp(table.day))]
    columns = (set(map(str, layout.cells(i))) for i in range(min(len(layout.header), 60)))
    # The first rows tell of the whole table only where no condition or column chooses among its rows.
    if not options.where and all(len(np.unique(x.codes)) == 1 for x in table.strata):
        texts += [min(labels) for labels in columns if len(labels) == 1]
    for role in [role for role in table.quantities if role in SIGNALS]:
        with forgiving(role, table.incidental, table.notes, table.quantities):
            _check(table, table.quantities[role], texts, options)


def _check(table: Table, quantity: Quantity, texts: list[str], options: Options) -> None:
    header = quantity.header
    stated = next(filter(v.looks_back, [header, *texts]), None)
    weekly = "weekly" in v.words(header) and options.cumulative is None and not said_by_header(header)
    days = v.period_in(stated or header) or 7 * weekly
    if not days:
        return
    rows = np.flatnonzero(table.latest() & (quantity.value > 0))
    series = table.series()[rows]
    order = np.lexsort((table.day[rows], series))
    steps = np.diff(table.day[rows][order])[np.diff(series[order]) == 0]
    steps = steps[steps > 0]
    if not len(steps) or days < _MIN_OVERLAP * np.median(steps):
        return
    where, step = f"column {quote(header)} of {table.name}", np.median(steps)
    cadence = "every day" if step == 1 else f"every {step:g} days"
    problem = f"{quote(stated or header)} speaks of {days} days, but {table.name} has a report {cadence}"
    if stated and options.cumulative is None:
        raise InputError(
            f"{problem}, so the counts overlap. The model needs each event counted once: give new counts or a "
            "running total"
        )
    if stated or v.period_in(header):
        table.notes.append(
            Note.warning(f"{problem}; if the counts overlap, each event is counted several times")
        )
    elif (steps == 1).sum() > max(_MIN_DAILY_STEPS, len(steps) / 2):
        raise InputError(
            f"{where} has a weekly count for every day, so its weeks overlap; the model needs each event "
            "counted once. If they are daily counts, say so with --new-counts"
        )
