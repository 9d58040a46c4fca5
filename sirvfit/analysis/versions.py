"""The versions that a result depends on."""

import platform
from functools import cache
from importlib.metadata import version

from sirvfit._version import __version__


@cache
def versions() -> dict[str, str]:
    """Of sirvfit, Python and the numerical libraries."""
    libraries = {name: version(name) for name in ("pymc", "arviz", "jax", "blackjax", "numpy")}
    return {"sirvfit": __version__, "python": platform.python_version(), **libraries}
