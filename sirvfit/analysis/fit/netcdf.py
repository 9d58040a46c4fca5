"""Datasets as the groups of a NetCDF-4 file, which is HDF5 with a scale for each dimension.

``DataTree.to_netcdf`` gives the same content. But its h5netcdf engine looks every dimension up anew for
every variable, which takes seven times as long and would slow a batch by about a seventh. Its netCDF4
engine is quick, but brings a second HDF5 that can clash with h5py's, and on Windows it cannot write in a
folder whose name is not ASCII.
"""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

_UNLABELLED = "This is a netCDF dimension but not a netCDF variable.{:10d}"  # fixed by the format
_TIME = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}


def _add(group: h5py.Group, name: str, values: np.ndarray) -> h5py.Dataset:
    """NetCDF has no dates or booleans; the attributes are those from which xarray restores them."""
    attrs = {}
    if values.dtype.kind == "M":
        values, attrs = values.astype("datetime64[s]").view(np.int64), _TIME
    elif values.dtype.kind == "b":
        values, attrs = values.astype(np.int8), {"dtype": "bool"}
    elif values.dtype.kind in "OU":
        values = values.astype(h5py.string_dtype())
    # Counts have few distinct high bytes, so shuffling and the quickest deflation shrink them threefold.
    packed = {"shuffle": True, "compression": 1} if values.dtype.kind == "i" and values.size > 10_000 else {}
    stored = group.create_dataset(name, data=values, **packed)
    stored.attrs.update(attrs)
    return stored


def _fill(group: h5py.Group, dataset: xr.Dataset) -> None:
    group.attrs.update(dataset.attrs)
    scales = {}
    for dim, size in dataset.sizes.items():
        if dim in dataset.coords:
            scales[dim] = _add(group, str(dim), dataset.variables[dim].to_numpy())
            scales[dim].make_scale(dim)
        else:
            scales[dim] = group.create_dataset(dim, (size,), ">f4")
            scales[dim].make_scale(_UNLABELLED.format(size))
    for name, variable in dataset.variables.items():
        if name not in scales:
            for axis, dim in zip(
                _add(group, str(name), variable.to_numpy()).dims, variable.dims, strict=True
            ):
                axis.attach_scale(scales[dim])


def write_groups(path: Path, attrs: Mapping[str, object], groups: Mapping[str, xr.Dataset]) -> None:
    """Write a file with these global attributes. The only coordinates may be the dimensions' labels."""
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(attrs)
        for name, dataset in groups.items():
            _fill(file.create_group(name, track_order=True), dataset)
