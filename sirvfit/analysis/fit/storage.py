"""A `Fit` as one NetCDF file: ArviZ's groups, with the series, the bands and the settings beside them."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from sirvfit.analysis.fit.groups import MODEL_DATA
from sirvfit.analysis.fit.netcdf import write_groups
from sirvfit.analysis.fit.record import Contents
from sirvfit.data import Series
from sirvfit.errors import InputError
from sirvfit.files import replacing
from sirvfit.model.spec import Spec

FORMAT_VERSION = 1
_TIMES = xr.coders.CFDatetimeCoder(time_unit="s")  # nanoseconds do not reach back to 1665


def _checksum(groups: Mapping[str, xr.Dataset], texts: list[str]) -> str:
    """A hash of the numbers and settings, since HDF5 does not notice damage to them."""
    digest = hashlib.sha256("".join(texts).encode())
    for _, group in sorted(groups.items()):
        for name in sorted(map(str, group.data_vars)):
            if group[name].dtype.kind in "biuf":
                values = group.variables[name].to_numpy().astype("<f8", order="C", copy=False)
                digest.update((values if np.isfinite(values).all() else np.nan_to_num(values, nan=-1.0)).data)
    return digest.hexdigest()


def write(fit: Contents, path: str | os.PathLike[str]) -> None:
    """Write a fit atomically."""
    bands = xr.Dataset({name: ("row", fit.bands[name].to_numpy()) for name in fit.bands})
    neighbours = xr.Dataset({signal: (f"{signal}_day", x) for signal, x in fit.neighbours.items()})
    groups = {**fit.groups, "series": fit.series.to_dataset(), "bands": bands, "neighbours": neighbours}
    texts = {"spec": json.dumps(fit.spec.to_dict()), "results": json.dumps(fit.results, allow_nan=False)}
    attrs = {"sirvfit_format": FORMAT_VERSION, **texts, "checksum": _checksum(groups, list(texts.values()))}
    with replacing(path) as partial:
        write_groups(partial, attrs, groups)


def _read(path: Path) -> Contents:
    with xr.open_datatree(path, engine="h5netcdf", decode_times=_TIMES, decode_timedelta=False) as tree:
        attrs = tree.attrs
        if "sirvfit_format" not in attrs:
            raise InputError(f"{path} is not a fit that sirvfit saved")
        if attrs["sirvfit_format"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {attrs['sirvfit_format']}, and this sirvfit reads up to version "
                f"{FORMAT_VERSION}; upgrade sirvfit to open it"
            )
        groups = {name: child.to_dataset().load().drop_encoding() for name, child in tree.children.items()}
    if _checksum(groups, [attrs["spec"], attrs["results"]]) != attrs["checksum"]:
        raise ValueError("its contents do not match their checksum")
    # Version 0.1 stored the replicates as unsigned integers, in which differences wrap around.
    groups["posterior_predictive"] = groups["posterior_predictive"].astype(np.int64)
    groups.pop(MODEL_DATA, None)  # it is made anew, for the model as this release builds it
    series = Series.from_dataset(groups.pop("series"))
    bands = pd.DataFrame({name: column.to_numpy() for name, column in groups.pop("bands").items()})
    neighbours = {str(signal): x.to_numpy() for signal, x in groups.pop("neighbours").items()}
    return Contents(
        series, Spec(**json.loads(attrs["spec"])), groups, bands, json.loads(attrs["results"]), neighbours
    )


def read(path: str | os.PathLike[str]) -> Contents:
    """Open a file, or a folder's ``fit.nc``."""
    file = Path(path) / "fit.nc" if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"there is no saved fit at {file}")
    try:
        return _read(file)
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage with errors of almost every type
        raise InputError(f"{file} is damaged or is not a saved fit ({error})") from error
