"""Applying a compiled function to many draws."""

from collections.abc import Callable, Hashable
from functools import cache, lru_cache, partial, wraps
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from threadpoolctl import ThreadpoolController

from sirvfit.compilation.programs import Stored

P = ParamSpec("P")
R = TypeVar("R")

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


_thread_pools = cache(ThreadpoolController)


def one_blas_thread(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function without BLAS threads, which on matrices this small only spin and take the chains' cores."""

    @wraps(function)
    def limited(*arguments: P.args, **options: P.kwargs) -> R:
        with _thread_pools().limit(limits=1, user_api="blas"):
            return function(*arguments, **options)

    return limited
