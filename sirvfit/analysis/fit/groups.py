"""Draws as ArviZ's groups."""

from collections.abc import Mapping

import numpy as np

from sirvfit.analysis.results.netcdf import Group
from sirvfit.inference.diagnostics import by_chain
from sirvfit.inference.predictive import Prediction
from sirvfit.model.latent.protocol import Draws, Problem
from sirvfit.model.reports import WEEKDAYS

MODEL_DATA = "constant_data"


def _labelled(variables: Mapping[str, tuple], labels: Mapping[str, np.ndarray]) -> Group:
    """Dimensions without labels are numbered."""
    sizes = {dim: size for dims, x in variables.values() for dim, size in zip(dims, x.shape, strict=True)}
    return Group(variables, {dim: labels.get(dim, np.arange(size)) for dim, size in sizes.items()})


def log_likelihoods(prediction: Prediction) -> dict[str, np.ndarray]:
    """By draw and report, for each signal and for its censored reports; to single precision's seven digits.

    Further digits change no score, and would be half of a saved fit. The type stays double, for ArviZ's sums.
    """
    series = prediction.problem.series
    parts = (prediction.log_likelihood(s, series.counts(s)) for s in prediction.problem.structure.signals)
    return {name: x.astype(np.float32).astype(float) for part in parts for name, x in part.items()}


def as_groups(problem: Problem, chains: int, by_group: Mapping[str, Draws]) -> dict[str, Group]:
    """Arrays with one row a draw as groups by chain and draw, with ``observed_data`` beside them."""
    series, dims, labels = problem.series, {}, {"weekday": np.array(WEEKDAYS)}
    for signal in problem.structure.signals:
        counts = series.counts(signal)
        dims[f"{signal}_weekday"] = "weekday"
        for name, days in ((signal, counts.day), (f"{signal}_censored", counts.censored.day)):
            dims[name] = f"{name}_date"
            labels[f"{name}_date"] = series.dates[days].astype("datetime64[s]")

    def variable(name: str, x: np.ndarray) -> tuple:
        return ("chain", "draw", dims.get(name, f"{name}_dim"))[: x.ndim + 1], by_chain(x, chains)

    groups = {
        group: {name: variable(name, x) for name, x in arrays.items()} for group, arrays in by_group.items()
    }
    groups["observed_data"] = {
        s: ((dims[s],), series.counts(s).count.astype(int)) for s in problem.structure.signals
    }
    return {group: _labelled(variables, labels) for group, variables in groups.items()}


def for_pymc(groups: Mapping[str, Group], problem: Problem) -> dict[str, Group]:
    """The groups, with what PyMC needs to take the draws for those of `build_model`'s variables.

    That is each vector of bundled scalars, labels on every dimension, and the model's ``pm.Data``: PyMC
    draws a variable from its prior again if it cannot tell that the data behind it are unchanged.
    """
    posterior, observed = groups["posterior"], groups["observed_data"]
    variables, labels = dict(posterior.variables), dict(posterior.coords)
    for bundle, names in problem.process.bundles(problem.structure).items():
        labels[dim := f"{bundle}_parameter"] = np.array(names)
        variables[bundle] = (
            ("chain", "draw", dim),
            np.stack([posterior.arrays[name] for name in names], axis=-1),
        )
    data = {name: ([f"{name}_dim_{i}" for i in range(x.ndim)], x) for name, x in problem.data().items()}
    counts = {f"{signal}_count": count for signal, count in observed.variables.items()}
    return {
        **groups,
        "posterior": _labelled(variables, labels),
        MODEL_DATA: Group(data | counts, observed.coords),
    }
