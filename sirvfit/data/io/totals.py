"""Does a column hold running totals or new counts?"""

import numpy as np

from sirvfit.data.io import vocabulary


def said_by_header(header: str) -> bool | None:
    """Return True where a header says that its counts are running totals, and False for new counts."""
    words = vocabulary.words(header)
    if vocabulary.RUNNING_WORDS.intersection(words) or words[-2:] == ["to", "date"]:
        return True
    per_period = "per" in words and (vocabulary.DAY_WORDS | vocabulary.WEEK_WORDS).intersection(words)
    return False if per_period or vocabulary.NEW_WORDS.intersection(words) else None


class Steps:
    """How a column's values change from one report to the next, over all places.

    New counts fall about as often as they rise; totals fall only when they are revised.
    """

    def __init__(self, place: np.ndarray, day: np.ndarray, value: np.ndarray) -> None:
        order = np.lexsort((day, place))
        order = order[np.isfinite(value[order])]
        self.value = value[order]
        follows = (np.diff(place[order]) == 0) & (np.diff(day[order]) > 0)
        self.step = np.diff(self.value)[follows]
        self.changes = self.step[self.step != 0]
        self.falls = int((self.changes < 0).sum())
        # A total rests where it is between events, which new counts seldom do above zero.
        self.moves = len(self.changes) + int(((self.step == 0) & (self.value[1:][follows] > 0)).sum())

    def erratic(self) -> bool:
        """Tell whether the values fall too often to be running totals, whatever they are called."""
        return self.falls >= 4 and self.falls > 0.25 * self.moves

    def cumulative(self) -> bool | None:
        """Return True for running totals, False for new counts, and None where the values fit both."""
        changes, falls, moves = self.changes, self.falls, self.moves
        if not len(changes):
            return False if len(self.step) or not self.value.any() else None
        if not falls:
            return True if moves >= 6 else None
        if falls > 0.05 * moves and (self.value.min() < 0 or (falls >= 3 and (changes[-3:] < 0).all())):
            return False
        # Revisions take back little of a total, and slips are undone at once.
        kept = changes.sum() > 0.7 * changes[changes > 0].sum()
        if falls <= 0.05 * moves:
            return True if kept or self._slips() or (falls > 3 and falls <= 0.03 * moves) else None
        if falls <= 2 and (kept or self._slips()):
            return True if moves >= 8 * falls else None
        return None if kept and falls < 0.12 * moves else False

    def _slips(self) -> bool:
        """Tell whether each fall is undone by, or undoes, the step next to it."""
        fall = np.flatnonzero(self.step < 0)
        padded = np.concatenate([[0], self.step, [0]])
        undone = np.maximum(padded[fall], padded[fall + 2]) >= -0.8 * self.step[fall]
        return bool(undone.all() and self.step.sum() > 0)


def infer(header: str, steps: Steps, others: list[Steps]) -> bool | None:
    """Judge a column by its values, then by the word "total", then by the file's other signal."""
    verdict = steps.cumulative()
    if not steps.falls and vocabulary.TOTAL_WORDS.intersection(vocabulary.words(header)):
        return True
    beside = next((other.cumulative() for other in others if len(other.changes)), None)
    # A constant column, or a short rise beside new counts that do fall, proves little alone.
    weak = not len(steps.changes) or (verdict is True and beside is False and steps.moves < 15)
    return beside if beside is not None and (verdict is None or weak) else verdict
