"""How JAX programs are compiled, kept on disk between runs, and applied to many draws."""

import os
import tempfile
import warnings
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, lru_cache, partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
import platformdirs
from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
R = TypeVar("R")

CACHE_BYTES = 500 * 2**20
BATCH = 250  # draws evaluated at once, so that one program serves any number of them
_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,  # the older code generator compiles in half the time
    "xla_cpu_experimental_ynn_fusion_type": "",  # on small arrays, library calls cost more than they save
    "xla_cpu_parallel_codegen_split_count": 1,  # the other cores have programs of their own to compile
    "xla_cpu_prefer_vector_width": 512,  # where the processor has such vectors
}


def cache_folder() -> Path:
    """Where compiled programs are kept."""
    return Path(os.environ.get("SIRVFIT_CACHE") or platformdirs.user_cache_dir("sirvfit")) / "compiled"


@cache
def use_disk_cache() -> None:
    """Turn on JAX's persistent cache, unless the user has one or the folder cannot be written."""
    if jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return
    folder = cache_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return
    # JAX compiles anew when an entry cannot be read or written, so that only costs time.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_compilation_cache_max_size", CACHE_BYTES)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@cache
def _options() -> dict[str, Any]:
    """Those of `_OPTIONS` that this version of XLA has."""
    known = {}
    for name, value in _OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0, compiler_options={name: value})()
            known[name] = value
    return known


def jit(function: Callable, *, optimise: bool = True) -> Callable:
    """``jax.jit`` for an outermost function. One that runs only briefly is not worth optimising."""
    use_disk_cache()
    # Levels above 1 take longer, and make nothing here faster.
    return jax.jit(function, compiler_options=_options() | {"xla_backend_optimization_level": int(optimise)})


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
    return jit(jax.vmap(partial(function, structure), in_axes=(0, None)))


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
