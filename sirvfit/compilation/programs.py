"""Functions that are traced once, exported with `jax.export`, and after that only loaded.

Every call runs the exported program, even in the process that traced it, so cold and warm runs give the same numbers.
"""

import hashlib
import json
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import cache as once
from threading import Lock, RLock
from typing import Any, TypeVar

import jax
import numpy as np
from jax import export

from sirvfit.compilation import cache

T = TypeVar("T", bound=type)

_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,  # the older code generator compiles in half the time
    "xla_cpu_experimental_ynn_fusion_type": "",  # on small arrays, library calls cost more than they save
    "xla_cpu_parallel_codegen_split_count": 1,  # the other cores have programs of their own to compile
    "xla_cpu_prefer_vector_width": 512,  # where the processor has such vectors
}
# JAX's settings that change what a trace gives.
_SETTINGS = ("jax_enable_x64", "jax_default_matmul_precision", "jax_threefry_partitionable")
_tracing = RLock()


def exportable(record: T) -> T:
    """Let a stored function return this ``NamedTuple``."""
    export.register_namedtuple_serialization(record, serialized_name=f"{record.__module__}.{record.__name__}")
    return record


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """A program that does not say where it was traced is the same bytes for every caller, and compiles once."""
    with _tracing:
        before = jax.config.jax_traceback_in_locations_limit  # type: ignore[attr-defined]
        jax.config.update("jax_traceback_in_locations_limit", 0)
        try:
            yield
        finally:
            jax.config.update("jax_traceback_in_locations_limit", before)


def _kept(name: str, make: Callable[[], bytes]) -> bytes:
    with cache.locked(name):
        if (content := cache.read(name)) is None:
            cache.write(name, content := make())
    return content


def stored_json(key: Hashable, make: Callable[[], Any]) -> Any:
    """Plain values that are slow to find, from the cache or else from ``make``."""
    return json.loads(_kept(cache.key(key), lambda: json.dumps(make()).encode()))


def _known_options() -> dict[str, Any]:
    known = {}
    for name, value in _OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0, compiler_options={name: value})()
            known[name] = value
    return known


@once
def _options() -> dict[str, Any]:
    """Those of `_OPTIONS` that this version of XLA has."""
    return stored_json(("options", jax.default_backend()), _known_options)


class Stored:
    """A function of trees of arrays, compiled for each set of shapes that it meets.

    Parameters
    ----------
    key : hashable
        Its ``repr`` says which function this is, and all that the trace depends on but the code.
    make : callable
        Gives the function to trace. It is called only if the cache lacks the program, so slow imports belong there.
    optimise : bool
        A function that runs only briefly is not worth optimising.
    """

    def __init__(self, key: Hashable, make: Callable[[], Callable], *, optimise: bool = True) -> None:
        self._key, self._make, self._optimise = key, make, optimise
        self._compiled: dict[Hashable, Callable] = {}
        self._compiling = Lock()

    def __call__(self, *arguments: Any) -> Any:
        leaves, tree = jax.tree.flatten(arguments)
        leaves = [x if hasattr(x, "dtype") else np.asarray(x) for x in leaves]
        signature = tree, tuple([(x.shape, x.dtype) for x in leaves])
        if (compiled := self._compiled.get(signature)) is None:
            with self._compiling:
                compiled = self._compiled[signature] = self._compiled.get(signature) or self._load(*signature)
        return compiled(*leaves)

    def _load(self, tree: Any, kinds: tuple) -> Callable:
        shapes = [jax.ShapeDtypeStruct(shape, jax.dtypes.canonicalize_dtype(kind)) for shape, kind in kinds]

        def trace() -> bytes:
            function = self._make()
            flat = jax.jit(lambda *leaves: function(*jax.tree.unflatten(tree, leaves)))
            with _without_tracebacks():
                return bytes(export.export(flat)(*shapes).serialize())

        settings = jax.default_backend(), *(getattr(jax.config, name) for name in _SETTINGS)
        content = _kept(cache.key(self._key, tree, kinds, settings), trace)
        exported = export.deserialize(bytearray(content))

        def call(*leaves: Any) -> Any:
            return exported.call(*leaves)

        # JAX names an executable's file after its function, so that keys which lead to one program share it.
        call.__name__ = name = f"program{hashlib.sha256(content).hexdigest()[:40]}"
        # Levels above 1 take longer, and make nothing here faster.
        options: Any = _options() | {"xla_backend_optimization_level": int(self._optimise)}
        with cache.locked(name), cache.sealed(name):
            return jax.jit(call).lower(*shapes).compile(options)


@once
def stored(function: Callable) -> Stored:
    """That of one of the package's own functions, whose trace depends on its arguments' shapes alone."""
    return Stored((function.__module__, function.__qualname__), lambda: function)
