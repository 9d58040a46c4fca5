"""Priors as PyMC distributions, and JAX functions as parts of a PyMC graph."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import pytensor.tensor as pt

from sirvfit.model.bridge import call_jax
from sirvfit.model.compat import pm
from sirvfit.model.parameters import Values
from sirvfit.model.priors import FAMILIES
from sirvfit.model.structure import Structure


@cache
def _traced_once(function: Callable, structure: Structure) -> Callable:
    """PyMC asks for each function several times, and JAX reuses the trace of a jitted one."""
    jitted = jax.jit(partial(function, structure))
    return lambda *arguments: jitted(*arguments)


def apply(function: Callable, structure: Structure, *arguments: Any) -> Any:
    """``function(structure, *arguments)`` on trees of PyTensor variables."""
    return call_jax(_traced_once(function, structure), *arguments)


def distribution(family: str, numbers: Any) -> tuple[Any, dict[str, Any]]:
    """PyMC's class for a family of priors, and its keywords."""
    name, keywords = FAMILIES[family].pymc(*(numbers[i] for i in range(len(FAMILIES[family].numbers))))
    return getattr(pm, name), keywords


def scalar(name: str, family: str, numbers: Any) -> Any:
    """A random variable with a prior of this family, or the number at which it is fixed."""
    if family == "fixed":
        return numbers
    kind, keywords = distribution(family, numbers)
    if family == "logitnormal":
        keywords["default_transform"] = pm.distributions.transforms.logodds
    return kind(name, **keywords)


def as_data(arrays: Values) -> dict[str, Any]:
    """Add arrays to the model in context as ``pm.Data`` of fixed shapes."""
    return {name: pt.specify_shape(pm.Data(name, value), value.shape) for name, value in arrays.items()}
