"""The ``pm.Model``: the one definition of the posterior."""

import warnings
from functools import partial
from typing import Any, Unpack

import pytensor.tensor as pt

from sirvfit.data import Series
from sirvfit.model.bridge import call_jax
from sirvfit.model.compat import pm
from sirvfit.model.latent.protocol import Problem
from sirvfit.model.latent.registry import processes
from sirvfit.model.likelihood import fast
from sirvfit.model.parameters import Values
from sirvfit.model.problem import make_problem, one_wave
from sirvfit.model.reports import WEEKDAY_SD, WEEKDAYS, report_means
from sirvfit.model.spec import ModelLike, ModelOptions, as_spec
from sirvfit.model.structure import Structure
from sirvfit.model.variables import apply, scalar

_MAX_MEAN = 1e12  # NumPy cannot draw counts about a much larger one, which wide priors can give


def _means(structure: Structure, params: Values, data: Values) -> dict[str, Any]:
    return report_means(structure, processes()[structure.rates].daily_means(structure, params, data), data)


def _as_data(arrays: Values) -> dict[str, Any]:
    return {name: pt.specify_shape(pm.Data(name, value), value.shape) for name, value in arrays.items()}


def _add_params(problem: Problem, data: Values) -> dict[str, Any]:
    """Add every random variable but the counts, and return the params by name."""
    structure, process = problem.structure, problem.process
    bundled = {name for names in process.bundles(structure).values() for name in names}
    params = {
        form.name: scalar(form.name, form.family, data[f"{form.name}_prior"])
        for form in structure.forms
        if form.name not in bundled
    }
    params |= process.add_bundles(problem, data)
    for signal in structure.weekday:
        effects = pm.ZeroSumNormal(f"{signal}_weekday", sigma=WEEKDAY_SD, dims="weekday")
        params[f"{signal}_weekday"] = pt.specify_shape(effects, len(WEEKDAYS))
    return params | process.add_vectors(problem, params, data)


def _add_fast_likelihood(problem: Problem, params: Values, means: Values) -> None:
    observed = _as_data(problem.observed())
    for signal in problem.structure.signals:
        count, quadrature = observed[f"{signal}_count"], observed[f"{signal}_quadrature"]
        total = call_jax(
            fast.log_likelihood, count, means[signal], params[f"{signal}_dispersion"], quadrature
        )
        pm.Potential(signal, total - observed[f"{signal}_log_factorials"])


def _add_plain_likelihood(model: pm.Model, problem: Problem, params: Values, means: Values) -> None:
    for signal in problem.structure.signals:
        counts, dims = problem.series.counts(signal), f"{signal}_date"
        model.add_coord(dims, problem.series.dates[counts.day].astype("datetime64[s]"))
        mu = pm.Deterministic(f"{signal}_mean", means[signal][: len(counts)], dims=dims)
        observed = pm.Data(f"{signal}_count", counts.count.astype(int), dims=dims)
        alpha = params[f"{signal}_dispersion"]
        pm.NegativeBinomial(signal, mu=pt.minimum(mu, _MAX_MEAN), alpha=alpha, observed=observed, dims=dims)


def build(problem: Problem, *, padded: bool) -> pm.Model:
    """The model of a problem. A padded one has the fast likelihood, and serves any data of its structure."""
    structure, process = problem.structure, problem.process
    with pm.Model(coords={"weekday": WEEKDAYS}, check_bounds=False) as model:
        data = _as_data(problem.data())
        params = _add_params(problem, data)
        means = apply(_means, structure, params, data)
        if padded:
            _add_fast_likelihood(problem, params, means)
        else:
            scalars = {name: params[name] for name in structure.names}
            values = apply(process.derive_parameters, structure, scalars, data)
            for name in process.reported_names(structure):
                if name not in model.named_vars:
                    pm.Deterministic(name, values[name])
            _add_plain_likelihood(model, problem, params, means)
        for signal, _, width in structure.censored:
            arguments = data[f"{signal}_bounds"], means[f"{signal}_censored"], params[f"{signal}_dispersion"]
            total = call_jax(partial(fast.censored_log_likelihood, width=width), *arguments)
            pm.Potential(f"{signal}_censored", total)
    return model


def build_model(series: Series, model: ModelLike = "sirvd", **options: Unpack[ModelOptions]) -> pm.Model:
    """Build the PyMC model that `fit` samples.

    Parameters
    ----------
    series : Series
        It is taken whole. ``build_model(fit.series, fit.spec)`` is the model of a fit, and takes its ``idata``.
    model : str, path or Spec
        A model's name, a TOML model file, or a `Spec`.
    **options
        As for `fit`: fields of `Spec`, and centres of priors such as ``ifr``.

    Returns
    -------
    pymc.Model
        A plain model, to extend or to pass to PyMC's functions. The wave's free quantities are the
        vector ``wave``; ``k``, ``b``, ``q``, ``a0``, ``t0``, ``f``, ``R0`` and ``deaths_mean`` are
        deterministic variables, and ``pm.set_data`` changes the counts ``deaths_count``. Where rates drift,
        the weekly paths ``log_incidence``, ``log_fatality`` and ``weekly_noise`` take the wave's place.

    Examples
    --------
    >>> import sirvfit
    >>> model = sirvfit.build_model(sirvfit.simulate().series, "sirv")
    >>> [variable.name for variable in model.observed_RVs]
    ['deaths']
    """
    spec = as_spec(model, **options)
    problem = make_problem(series, spec)
    if (wave := one_wave(series, spec, None)).n_days != series.n_days:
        warnings.warn(
            f"this model takes the whole series, while fit would take {wave.start} to {wave.end}; for the "
            "model of a fit, pass fit.series",
            stacklevel=2,
        )
    return build(problem, padded=False)
