"""The mathematics of the SIR, SIRV and SIRVD papers of Schlickeiser and Kröger, as pure JAX functions.

In reduced time tau, the integral of the infection rate a(t), the fractions of a population obey

    S' = -S I - b S,   I' = S I - (k + q) I,   R' = k I,   V' = b S,   D' = q I,

from S = 1 - eta and I = eta. The incidence is j = S I, its running total J = 1 - S - V, and the death rate
d = q I; per day they are a(t) times these. Before tau = 0 every curve is 0, and its logarithm -inf.

Arguments broadcast, and every function works under `jit`, `vmap` and `grad`. Importing this package
switches JAX to float64. docs/papers.md gives the papers behind the tags SIR21, SIRV21, SIRV24, SIRVD24
and INV23, and maps their equations to functions.
"""

import jax

jax.config.update("jax_enable_x64", True)

from sirvfit.theory import (  # noqa: E402
    declining,
    delayed,
    inversion,
    ode,
    oscillating,
    renewal,
    rollout,
    saturating,
    sech2,
    sir,
    sirv,
    sirv_exact,
    sirvd,
    special,
    varying,
)

__all__ = [
    "declining",
    "delayed",
    "inversion",
    "ode",
    "oscillating",
    "renewal",
    "rollout",
    "saturating",
    "sech2",
    "sir",
    "sirv",
    "sirv_exact",
    "sirvd",
    "special",
    "varying",
]
