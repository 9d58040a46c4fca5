"""The ledger: what became of every count in a column, and the warnings when too many were lost.

Each step of reading enters what it sets aside, so the entries add up to the raw column. The warnings look only
at those entries, and so need not know what kind of file caused the loss.
"""

import numpy as np

from sirvfit.data.days import span, to_date
from sirvfit.data.record import Reason, Record, all_parts
from sirvfit.data.signals import SIGNALS
from sirvfit.notes import Note

# A loss above this share of a place's counts is a warning. Smaller ones are common, and get a note.
MAX_LOST_SHARE = 0.05
# A series that ends this many days before its counts do would give a forecast of the past.
MAX_EARLY_END = 14


def with_own_end(record: Record, last: int) -> Record:
    """Cut a record at an end that the data set. Where a sum stops early, its parts' later counts stay on record."""
    stopped = {all_parts(name) for name in SIGNALS if record[name].day.max(initial=last) <= last}
    columns = {name: x if name in stopped else x.until(last) for name, x in record.columns.items()}
    return record.with_columns(columns, Reason.AFTER)


def account(
    record: Record, signal: str, first: int, cleaned: dict[Reason, float]
) -> tuple[dict[str, float], list[Note]]:
    """Return a signal's ledger for the window from `first` to the record's end, and a note of any loss.

    `cleaned` has the entries that cleaning made.
    """
    reports, parts = record[signal], record.columns.get(all_parts(signal))
    entries, notes = dict(cleaned), []
    used = cleaned.get(Reason.USED, 0.0)
    if parts is not None:
        bounded = np.isin(parts.day, reports.gaps.day[np.isfinite(reports.gaps.upper)])
        entries[Reason.BOUNDED] = float(parts.value[bounded].sum())
        entries[Reason.INCOMPLETE_SUM] = parts.total - reports.total - entries[Reason.BOUNDED]
        unknown = ~bounded & ~np.isin(parts.day, reports.day) & (parts.day >= first)
        late = unknown & (parts.day > reports.day.max(initial=first - 1))
        # The next running total that is known makes up for the unknown ones before it.
        day = parts.day[late if parts.cumulative else unknown]
        new = np.diff(parts.value, prepend=0.0) if parts.cumulative else parts.value
        lost = new[np.isin(parts.day, day)].sum()
        ends_early = late.any() and np.ptp(parts.day[late]) >= MAX_EARLY_END
        if lost > 0:
            end = f", and it has no count from {to_date(parts.day[late][0])} on" if late.any() else ""
            # The running total of a renamed place is in the parts twice.
            amount = f"up to {lost:,.0f}" if parts.cumulative else f"{lost:,.0f}"
            text = (
                f"{amount} of {used + lost:,.0f} are lost: the sum is unknown on {len(day)} of the dates "
                f"({span(day[0], day[-1])}){end}. {record.why_incomplete.get(signal, '')}".strip()
            )
            notes.append(
                Note.warning(text) if ends_early or lost > MAX_LOST_SHARE * (used + lost) else Note(text)
            )
    every = {**record.aside.get(signal, {}), **{reason.value: x for reason, x in entries.items()}}
    ledger = {reason.value: round(every[reason], 6) for reason in Reason if round(every.get(reason, 0), 6)}
    return ledger, notes
