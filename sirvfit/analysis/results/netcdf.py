"""Named arrays as the groups of a NetCDF-4 file, which is HDF5 with a scale for each dimension.

xarray gives the same content, but importing it and writing through it would double the time of a fit in a batch.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from sirvfit.data import Series

_UNLABELLED = "This is a netCDF dimension but not a netCDF variable.{:10d}"  # fixed by the format
_TIME = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_MIN_PACKED = 1000  # values, below which a chunk's index outweighs what compression saves
_COLUMNS = 8  # reports in a chunk; neighbours are alike, and compress better together


class Group(NamedTuple):
    """What an ``xarray.Dataset`` holds: by name each variable's dimensions and values, their labels, and attributes."""

    variables: Mapping[str, tuple[Any, np.ndarray]]
    coords: Mapping[str, np.ndarray] = {}
    attrs: Mapping[str, Any] = {}

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: values for name, (_, values) in self.variables.items()}

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> "Group":
        """With other values for some variables."""
        return self._replace(
            variables={n: (dims, arrays.get(n, x)) for n, (dims, x) in self.variables.items()}
        )

    def to_dataset(self) -> Any:
        """A copy, as xarray's."""
        import xarray as xr

        return xr.Dataset(self.variables, self.coords, self.attrs).copy(deep=True)

    @classmethod
    def from_dataset(cls, dataset: Any) -> "Group":
        variables = {name: (x.dims, x.to_numpy()) for name, x in dataset.items()}
        return cls(variables, {name: x.to_numpy() for name, x in dataset.coords.items()}, dict(dataset.attrs))


def _add(group: h5py.Group, name: str, values: np.ndarray) -> h5py.Dataset:
    """NetCDF has no dates or booleans; the attributes are those from which xarray restores them."""
    attrs, packed = {}, {}
    if values.dtype.kind == "M":
        values, attrs = values.astype("datetime64[s]").view(np.int64), _TIME
    elif values.dtype.kind == "b":
        values, attrs = values.astype(np.int8), {"dtype": "bool"}
    elif values.dtype.kind in "OU":
        values = values.astype(h5py.string_dtype())
    if values.size >= _MIN_PACKED and values.dtype.kind != "O":
        chunks = (*values.shape[:2], *(min(size, _COLUMNS) for size in values.shape[2:]))
        packed = {"shuffle": True, "compression": 1, "chunks": chunks}
    stored = group.create_dataset(name, data=values, **packed)
    stored.attrs.update(attrs)
    return stored


def _fill(group: h5py.Group, content: Group) -> None:
    group.attrs.update(content.attrs)
    scales = {dim: _add(group, dim, labels) for dim, labels in content.coords.items()}
    for dim, scale in scales.items():
        scale.make_scale(dim)
    for name, (dims, values) in content.variables.items():
        stored = _add(group, name, values)
        for axis, dim, size in zip(
            stored.dims, [dims] if isinstance(dims, str) else dims, values.shape, strict=True
        ):
            if dim not in scales:
                scales[dim] = group.create_dataset(dim, (size,), ">f4")
                scales[dim].make_scale(_UNLABELLED.format(size))
            axis.attach_scale(scales[dim])


def write_groups(path: Path, attrs: Mapping[str, object], groups: Mapping[str, Group]) -> None:
    """Write a file with these global attributes."""
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(attrs)
        for name, content in groups.items():
            _fill(file.create_group(name, track_order=True), content)


def read_groups(path: Path) -> tuple[dict[str, Any], dict[str, Group]]:
    """Read a file's global attributes and its groups."""
    import xarray as xr

    times = xr.coders.CFDatetimeCoder(time_unit="s")  # nanoseconds do not reach back to 1665
    with xr.open_datatree(path, engine="h5netcdf", decode_times=times, decode_timedelta=False) as tree:
        groups = {name: Group.from_dataset(child.to_dataset()) for name, child in tree.children.items()}
        return {str(name): value for name, value in tree.attrs.items()}, groups


def write_series(series: Series, path: Path) -> None:
    """Write a file that holds one series."""
    write_groups(path, {}, {"series": Group(*series._stored_form())})


def read_series(path: Path) -> Series:
    """Read what `write_series` wrote."""
    return Series.from_dataset(read_groups(path)[1]["series"].to_dataset())
