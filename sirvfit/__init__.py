"""Bayesian fits and forecasts of epidemic waves.

The names in ``__all__``, which ``__init__.pyi`` lists, are the public interface. Each is imported on first use, so
that reading data needs neither JAX nor PyMC, and the curves of `theory` need no PyMC.
"""

import os

import lazy_loader

from sirvfit._version import __version__ as __version__

# With this flag XLA compiles a sampler's whole loop as one function, which halves its time. It reads its flags
# once, when JAX first computes. A value that does not start with "--" names a file of flags, and must stay whole.
_FLAGS = os.environ.get("XLA_FLAGS", "").strip()
if "xla_backend_extra_options" not in _FLAGS and (not _FLAGS or _FLAGS.startswith("--")):
    _LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=16777216"
    os.environ["XLA_FLAGS"] = f"{_FLAGS} {_LOOPS}".strip()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
