"""Draws as ArviZ's groups."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.reports import WEEKDAYS

MODEL_DATA = "constant_data"


def as_groups(problem: Problem, chains: int, by_group: Mapping[str, Draws]) -> dict[str, xr.Dataset]:
    """Arrays with one row a draw as datasets by chain and draw, with ``observed_data`` beside them."""
    series, dims, coords = problem.series, {}, {"weekday": np.array(WEEKDAYS)}
    for signal in problem.structure.signals:
        counts = series.counts(signal)
        dims[f"{signal}_weekday"] = "weekday"
        for name, days in ((signal, counts.day), (f"{signal}_censored", counts.censored.day)):
            dims[name] = f"{name}_date"
            coords[f"{name}_date"] = series.dates[days].astype("datetime64[s]")

    def dataset(arrays: Draws) -> xr.Dataset:
        split = {name: x.reshape(chains, -1, *x.shape[1:]) for name, x in arrays.items()}
        found = xr.Dataset(
            {n: (("chain", "draw", dims.get(n, f"{n}_dim"))[: x.ndim], x) for n, x in split.items()}
        )
        return found.assign_coords(
            {dim: coords.get(str(dim), np.arange(n)) for dim, n in found.sizes.items()}
        )

    observed = {s: (dims[s], series.counts(s).count.astype(int)) for s in problem.structure.signals}
    dates = {dim: coords[dim] for dim, _ in observed.values()}
    return {name: dataset(arrays) for name, arrays in by_group.items()} | {
        "observed_data": xr.Dataset(observed, dates)
    }


def for_pymc(groups: Mapping[str, xr.Dataset], problem: Problem) -> dict[str, xr.Dataset]:
    """The groups, with what PyMC needs to take the draws for those of `build_model`'s variables.

    That is each vector of bundled scalars, labels on every dimension, and the model's ``pm.Data``: PyMC
    draws a variable from its prior again if it cannot tell that the data behind it are unchanged.
    """
    posterior = groups["posterior"]
    for bundle, names in problem.process.bundles(problem.structure).items():
        values, dim = np.stack([posterior[name].to_numpy() for name in names], axis=-1), f"{bundle}_parameter"
        posterior = posterior.assign({bundle: (("chain", "draw", dim), values)}).assign_coords(
            {dim: list(names)}
        )
    unlabelled = {
        dim: np.arange(size) for dim, size in posterior.sizes.items() if dim not in posterior.coords
    }
    data = {name: ([f"{name}_dim_{i}" for i in range(x.ndim)], x) for name, x in problem.data().items()}
    counts = {f"{signal}_count": count for signal, count in groups["observed_data"].items()}
    return {
        **groups,
        "posterior": posterior.assign_coords(unlabelled),
        MODEL_DATA: xr.Dataset({**data, **counts}),
    }
