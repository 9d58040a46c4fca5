"""The distinct cells of a column."""

from typing import Any

import numpy as np
import pandas as pd


def distinct(cells: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Return each cell's index among the distinct cells, and those cells, so that each is parsed once."""
    try:
        codes, values = pd.factorize(cells)
    except TypeError:
        codes, values = pd.factorize(np.array([str(cell) for cell in cells], dtype=object))
    return np.where(codes < 0, len(values), codes), [*values.tolist(), ""]
