"""How JAX programs are compiled, kept on disk between runs, and applied to many draws."""

from sirvfit.compilation.batches import BATCH, for_draws, in_batches
from sirvfit.compilation.cache import code_hash
from sirvfit.compilation.programs import Stored, exportable, stored, stored_json
from sirvfit.compilation.threads import map_in_threads, meanwhile, one_blas_thread, thread_count

__all__ = [
    "BATCH",
    "Stored",
    "code_hash",
    "exportable",
    "for_draws",
    "in_batches",
    "map_in_threads",
    "meanwhile",
    "one_blas_thread",
    "stored",
    "stored_json",
    "thread_count",
]
