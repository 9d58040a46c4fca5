"""Applying a compiled function to many draws."""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np

from sirvfit.compilation.programs import Stored

BATCH = 250  # draws evaluated at once, so that one program serves any number of them


def in_batches(compiled: Callable, draws: Any, data: Any) -> Any:
    """Apply ``compiled(batch, data)`` along the first axis of a tree of draws."""
    count = len(jax.tree.leaves(draws)[0])
    data = jax.device_put(data)
    pieces = [
        compiled(
            jax.tree.map(partial(np.take, indices=range(i, i + BATCH), axis=0, mode="clip"), draws), data
        )
        for i in range(0, count, BATCH)
    ]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *pieces)


@lru_cache(maxsize=128)
def _vectorised(function: Callable, structure: Hashable) -> Callable:
    key = structure, function.__module__, function.__qualname__
    return Stored(key, lambda: jax.vmap(partial(function, structure), in_axes=(0, None)))


def for_draws(function: Callable, structure: Hashable, draws: Any, data: Any) -> Any:
    """``function(structure, draw, data)`` for each draw, as NumPy arrays."""
    return in_batches(_vectorised(function, structure), draws, data)
