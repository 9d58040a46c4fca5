"""PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1, behind one set of names."""

import logging
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any
from unittest import mock

import xarray as xr

with warnings.catch_warnings():
    # ArviZ 0.23 announces its successor once a day, and logs which optional parts it lacks.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    logging.getLogger("arviz.preview").setLevel(logging.WARNING)
    try:
        import arviz as az
    except FileNotFoundError:  # processes that start together race for the file that records that day
        import arviz as az
    import pymc as pm
    from pymc.logprob.transforms import Transform
    from pymc.logprob.utils import local_remove_check_parameter

__all__ = ["Transform", "az", "inference_data", "local_remove_check_parameter", "no_source_files", "pm"]

_OLD = az.__version__.startswith("0.")


def inference_data(groups: Mapping[str, Any]) -> Any:
    """The container that the installed ArviZ works on."""
    return az.InferenceData(**groups) if _OLD else xr.DataTree.from_dict(dict(groups))


@contextmanager
def no_source_files() -> Iterator[None]:
    """PyTensor 2 leaves each function that it generates in a temporary file. Inside this block they are removed."""
    with tempfile.TemporaryDirectory(prefix="sirvfit-") as folder:
        inside = partial(tempfile.NamedTemporaryFile, dir=folder)
        with mock.patch("pytensor.link.utils.NamedTemporaryFile", inside, create=True):
            yield
