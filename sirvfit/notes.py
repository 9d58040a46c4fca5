"""What a result says beside its numbers: assumptions, repairs, unused options and warnings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self, TypedDict

# "note" is routine, "unused" names an option that did not affect the result, and "warning" says that the
# result may be wrong.
Level = Literal["note", "unused", "warning"]
# How a warning about the data is marked in the lists of strings that results print and store.
_MARK = "warning: "


class NoteRecord(TypedDict):
    """The JSON form of a `Note`."""

    level: Level
    place: str | None
    text: str


class Note(str):
    """A message with a level and a place. It is also a string, so it can be printed, searched and joined.

    Attributes
    ----------
    level : {"note", "unused", "warning"}
        A note is routine. "unused" names an option that did not affect the result. A warning says that the
        result may be wrong.
    place : str or None
        The place that the message is about; None if it is about the whole run.
    text : str
        The message, without its level or place.

    Examples
    --------
    >>> note = Note.warning("the last week is incomplete").about("deaths")
    >>> note.level, note.text
    ('warning', 'deaths: the last week is incomplete')
    >>> print(note)
    deaths: warning: the last week is incomplete
    """

    level: Level
    place: str | None
    text: str

    def __new__(
        cls, text: str, level: Level = "note", place: str | None = None, wording: str | None = None
    ) -> Self:
        """Make a note. ``wording`` is its value as a string, where that differs from ``text``."""
        note = super().__new__(cls, text if wording is None else wording)
        note.level, note.place, note.text = level, place, str.__str__(text)
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.text, self.level, self.place, str.__str__(self)

    @classmethod
    def warning(cls, text: str) -> Self:
        """Return a warning whose string starts with "warning: ", for a list that also holds routine notes."""
        return cls(text, "warning", wording=_MARK + text)

    @classmethod
    def unused(cls, option: str, reason: str) -> Self:
        """Return the note that an option, named by its flag, did not affect the result."""
        return cls(f"{option} is not used, since {reason}", "unused")

    @classmethod
    def of(cls, message: str) -> "Note":
        """Return a note as it is, and read the level of a plain string from the mark that `warning` gives it."""
        if isinstance(message, Note):
            return message
        if _MARK in message:
            return cls(message.replace(_MARK, "", 1), "warning", wording=message)
        return cls(message)

    def about(self, subject: str) -> "Note":
        """Return the note with a subject, such as a signal's name, before it."""
        return Note(f"{subject}: {self.text}", self.level, self.place, f"{subject}: {self}")

    def is_about(self, subject: str) -> bool:
        """Tell whether `about` gave the note this subject."""
        return self.text.startswith(f"{subject}: ")

    def at(self, place: str | None) -> "Note":
        """Return the note as one about a place."""
        return Note(self.text, self.level, place, str.__str__(self))

    def to_dict(self) -> NoteRecord:
        """Return the level, the place and the text."""
        return {"level": self.level, "place": self.place, "text": self.text}


def unused_among(notes: Iterable[str]) -> list[Note]:
    """Return the notes that name an unused option."""
    return [note for note in map(Note.of, notes) if note.level == "unused"]


def routine_among(notes: Iterable[str]) -> list[Note]:
    """Return, once each, the notes that are neither warnings nor about an unused option."""
    return [note for note in map(Note.of, dict.fromkeys(notes)) if note.level == "note"]


def unused_by_all(runs: Sequence[Sequence[str]]) -> list[Note]:
    """Return the notes on options that none of several runs used, given each run's notes."""
    unused = unused_among(note for notes in runs for note in notes)
    return [note for note in dict.fromkeys(unused) if all(note in notes for notes in runs)]


def notes_of(record: Mapping[str, Any]) -> tuple[Note, ...]:
    """Return the ``notes`` and ``warnings`` of a result's record, each with its level and its place."""
    stored = {x["text"]: x for x in record.get("note_records", ())}
    warnings = record.get("warnings", ())
    notes = []
    for message in [*record["notes"], *(x for x in warnings if x not in record["notes"])]:
        note = Note.of(message)
        known = stored.get(note.text) or note.to_dict()
        level = "warning" if message in warnings else known["level"]
        notes.append(Note(note.text, level, known["place"] or record.get("place"), str.__str__(message)))
    return tuple(notes)
