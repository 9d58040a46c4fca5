"""What a place's series lacks: parts that are missing from its sum, undated rows, and rows under a new name."""

from typing import NamedTuple

import numpy as np

from sirvfit.data.days import to_date
from sirvfit.data.io.remedies import where_flag
from sirvfit.data.io.respellings import MAX_HANDOVER, MIN_LIKENESS, known_to_differ, likeness
from sirvfit.data.io.tables import Table
from sirvfit.data.ledger import MAX_EARLY_END, MAX_LOST_SHARE
from sirvfit.data.options import listing, quote
from sirvfit.data.places.countries import fold
from sirvfit.data.record import Reports
from sirvfit.notes import Note

# A remedy that leaves out more parts than this is too long to type.
_MAX_LEFT_OUT = 6
# A sum that lacks more than this share of its counts no longer stands for the place.
_MAX_SHARE_LEFT_OUT = 0.5


class Part(NamedTuple):
    """One term of a sum: the column and the label that name it, the day of its first row, and its reports."""

    header: str
    label: str
    first: int
    reports: Reports

    @property
    def begins(self) -> float:
        """The day of its first count."""
        return self.reports.day[0] if len(self.reports) else np.inf

    def lacks(self, day: np.ndarray) -> np.ndarray:
        """Return those of the days on which it has neither a count nor bounds, from its first row on."""
        gaps = self.reports.gaps
        known = np.append(self.reports.day, gaps.day[np.isfinite(gaps.upper)])
        return day[(day >= self.first) & ~np.isin(day, known)]


def note_lacking(role: str, parts: list[Part], day: np.ndarray, notes: list[str]) -> None:
    """Name the parts that a sum does without on some of the days on which it is known."""
    lacking = [part for part in parts if len(part.lacks(day))]
    if empty := [part.label for part in lacking if not len(part.reports)]:
        notes.append(f"the sum of {role} lacks {listing(empty, 6)}, whose rows hold only marks or blanks")
    if small := [part.label for part in lacking if len(part.reports)]:
        notes.append(f"on some dates the sum of {role} lacks {listing(small, 6)}, which had few until then")
    for old in (part for part in lacking if part.reports.cumulative and part.reports.total > 0):
        end = old.reports.day[-1]
        since = (x for x in parts if end < x.begins <= day[day > end][:MAX_HANDOVER].max(initial=end))
        if heirs := [x.label for x in since if 0.5 < x.reports.value[0] / old.reports.total < 2]:
            notes.append(
                Note.warning(
                    f"the running total of {listing(heirs, 3)} begins where that of {quote(old.label)} stops, so "
                    f"its {role} may be counted twice; if the place was renamed, give it one name in the file"
                )
            )


def why_incomplete(parts: list[Part], unknown: np.ndarray, total: float) -> str:
    """Say which parts are missing on the days on which a sum is unknown, and what would mend it."""
    lacking = [(part, days) for part in parts if len(days := part.lacks(unknown))]
    if not lacking:
        return "Its parts report over different periods; read them one at a time"
    lacking.sort(key=lambda pair: -len(pair[1]) * pair[0].reports.total)
    part, days = lacking[0]
    text, gaps = f"Counts are missing for {listing((x.label for x, _ in lacking), 6)}", part.reports.gaps
    if begin := [x.label for x in parts if x.begins == days[0] and x is not part]:
        text += (
            f", and {listing(begin, 6)} first appears on {to_date(days[0])}. If a place was renamed, give it "
            "one name in the file"
        )
        if part.reports.cumulative:
            # Any other remedy would count the new name's first total as new events.
            return text
    if not np.isin(days, gaps.day[np.isinf(gaps.upper)]).any():
        text += ". If a missing row or a blank means that there were none, give --gaps-are zero"
    if len(lacking) > _MAX_LEFT_OUT or sum(x.reports.total for x, _ in lacking) > _MAX_SHARE_LEFT_OUT * total:
        return f"{text}. Otherwise read the parts one at a time"
    return f"{text}. To do without them, give {' '.join(where_flag(f'{x.header}!', x.label) for x, _ in lacking)}"


def note_undated(table: Table, role: str, parts: list[int], reports: Reports, notes: list[str]) -> None:
    """Warn where many of a place's counts have no date, unless they are the total of those that have one."""
    quantity = table.quantities[role]
    names = {fold(name) for part in parts for name in table.places.paths[part]} if quantity.undated else ()
    lost = sum(count for labels, count in quantity.undated.items() if labels.issubset(names))
    totals = (reports.total, quantity.total)
    if lost > MAX_LOST_SHARE * reports.total and not np.isclose(lost, totals, rtol=0.01).any():
        notes.append(
            Note.warning(
                f"{lost:,.0f} {role} are in rows of {table.name} that have no date, beside {reports.total:,.0f} "
                "in those that have; give those rows their dates"
            )
        )


def note_early_end(table: Table, parts: list[int], last: int | None, notes: list[str]) -> None:
    """Say where a place's rows end well before the table does, and warn if another name may continue them."""
    places, (firsts, lasts, dates) = table.places, table.spans
    end, dates = lasts[parts].max(), dates if last is None else dates[dates <= last]
    later = dates[dates > end]
    if not len(later) or firsts[parts].min() > end:
        return
    own, sparse = places.paths[parts[0]], any(q.calendar for q in table.quantities.values())
    # In a table that leaves out zeros, places come and go, and only the name can show a successor.
    begin = np.isin(firsts, later if sparse else later[:MAX_HANDOVER])
    heirs = [
        next(filter(None, path[::-1]))
        for path in (places.paths[part] for part in np.flatnonzero(begin))
        if any(path)
        and not any(map(known_to_differ, own, path))
        and (not sparse or likeness(own, path) > MIN_LIKENESS)
    ]
    text = f"this place's counts end on {to_date(end)}, but {table.name} goes on to {to_date(later[-1])}"
    if heirs:
        remedy = "if that is the same place, give it one name in the file"
        notes.append(Note.warning(f"{text}, and {listing(heirs, 4)} first appears after that; {remedy}"))
    elif not sparse and later[-1] - end >= MAX_EARLY_END:
        notes.append(text)
