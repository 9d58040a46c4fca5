"""Results as the plain values that JSON can hold."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sirvfit.notes import Note, notes_of


def to_jsonable(value: Any) -> Any:
    """A copy made of dicts, lists, text and finite numbers; what is undefined becomes None."""
    if isinstance(value, Mapping):
        return {str(key): to_jsonable(item) for key, item in value.items()}
    if isinstance(value, Note):
        return str.__str__(value)
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return value


def finished(record: Mapping[str, Any]) -> Any:
    """Return a result's record as plain values, with its notes' levels and places under ``note_records``."""
    return to_jsonable({**record, "note_records": [note.to_dict() for note in notes_of(record)]})
