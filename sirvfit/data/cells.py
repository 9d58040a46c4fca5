"""The distinct cells of a column, and rows numbered by them."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


def spelling(cell: object) -> str:
    """Return a cell as text on one line. "NA" is Namibia, so only what is truly empty is blank."""
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        cell = cell.date()
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return "".join(filter(str.isprintable, " ".join(text.split())))


def distinct(cells: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Return each cell's index among the distinct cells, and those cells, so that each is parsed once."""
    try:
        codes, values = pd.factorize(cells)
    except TypeError:
        codes, values = pd.factorize(np.array([str(cell) for cell in cells], dtype=object))
    return np.where(codes < 0, len(values), codes), [*values.tolist(), ""]


def each(cells: np.ndarray, meaning: Callable[[Any], Any], dtype: type | None = None) -> np.ndarray:
    """Apply a function to a column's cells, once for each distinct one."""
    codes, unique = distinct(cells)
    return np.array([meaning(cell) for cell in unique], dtype=dtype)[codes]


def labelled(cells: np.ndarray, key: Callable[[str], str]) -> tuple[np.ndarray, list[str]]:
    """Return each cell's index among a column's labels, and those labels. Spellings with one key are one label."""
    codes, unique = distinct(cells)
    names = list(map(spelling, unique))
    numbers, keys = distinct(np.array(list(map(key, names)), dtype=object))
    first = np.unique(numbers, return_index=True)[1]
    return numbers[codes], [names[i] if keys[numbers[i]] else "" for i in first]


def combine(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Number the combinations of whole numbers that the rows have."""
    for other in others:
        if len(other) and (size := int(np.ptp(other))):
            pairs = (first - first.min()) * (size + 1) + (other - other.min())
            # Counting is faster than hashing, where the numbers are not far apart.
            dense = pairs.max() < 4 * len(pairs)
            first = (np.cumsum(np.bincount(pairs) > 0) - 1)[pairs] if dense else pd.factorize(pairs)[0]
    return first


def split(rows: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
    """Part rows by their codes, which come one for each, keeping their order within each part."""
    order = np.argsort(codes, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)


def determines(codes: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether rows with the same code also have the same other code, as a name has one number."""
    return len(np.unique(combine(codes, others))) == len(np.unique(codes))
