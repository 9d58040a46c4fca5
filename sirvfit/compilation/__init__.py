"""How JAX programs are compiled, kept on disk between runs, and applied to many draws."""

from sirvfit.compilation.batches import BATCH, for_draws, in_batches, one_blas_thread
from sirvfit.compilation.cache import code_hash
from sirvfit.compilation.programs import Stored, exportable, stored, stored_json

__all__ = [
    "BATCH",
    "Stored",
    "code_hash",
    "exportable",
    "for_draws",
    "in_batches",
    "one_blas_thread",
    "stored",
    "stored_json",
]
