"""The ``pm.Model``: the one definition of the posterior."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import jax
import numpy as np
import pytensor.tensor as pt

from sirvfit.data import Series
from sirvfit.model import coordinates, drift, drift_setup, means, noise, rates
from sirvfit.model.bridge import call_jax
from sirvfit.model.compat import Transform, pm
from sirvfit.model.drift_variables import add_paths
from sirvfit.model.guesses import guesses
from sirvfit.model.parameters import QUANTITIES
from sirvfit.model.priors import FAMILIES, Prior, quantile
from sirvfit.model.problem import Problem, Structure, is_nuisance, make_problem
from sirvfit.model.spec import ModelLike, as_spec

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WEEKDAY_SD = 0.3
_SETTINGS = ("population", "first_infections", "immune", "vaccinated_at_start")


@cache
def _traced_once(function: Any, structure: Structure) -> Any:
    """PyMC asks for each function several times, and JAX reuses the trace of a jitted one."""
    jitted = jax.jit(partial(function, structure))
    return lambda *arguments: jitted(*arguments)


def _context(structure: Structure) -> dict[str, slice | int]:
    """Where each of the wave's settings and prior numbers stands in one vector."""
    places: dict[str, slice | int] = {name: i for i, name in enumerate(_SETTINGS)}
    start = len(places)
    for name, family in structure.families:
        if not is_nuisance(name):
            size = 1 if family == "fixed" else len(FAMILIES[family].numbers)
            places[f"{name}_prior"] = start if family == "fixed" else slice(start, start + size)
            start += size
    return places


def _unpacked(structure: Structure, context: Any) -> dict[str, Any]:
    return {name: context[place] for name, place in _context(structure).items()}


def _decode(structure: Structure, z: Any, context: Any) -> Any:
    return coordinates.decode(structure, z, _unpacked(structure, context))


def _encode(structure: Structure, values: Any, context: Any) -> Any:
    return coordinates.encode(structure, values, _unpacked(structure, context))


class _Observable(Transform):
    """Sample the wave's vector in the coordinates of `sirvfit.model.coordinates`."""

    name = "observable"
    ndim_supp = 1

    def __init__(self, structure: Structure, context_size: int) -> None:
        self.structure, self.context_size = structure, context_size
        self._last: tuple = ()

    def _apply(self, function: Any, value: Any, context: Any) -> Any:
        # The values and their Jacobian are asked for in turn; one node serves both.
        if self._last[:3] != (function, value, context):
            vector = pt.specify_shape(value, len(self.structure.wave_names))
            result = call_jax(
                _traced_once(function, self.structure), vector, pt.specify_shape(context, self.context_size)
            )
            self._last = function, value, context, result
        return self._last[3]

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self._apply(_encode, value, inputs[-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._apply(_decode, value, inputs[-1])[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return self._apply(_decode, value, inputs[-1])[1]


def _distribution(family: str, numbers: Any) -> tuple[Any, dict[str, Any]]:
    name, keywords = FAMILIES[family].pymc(*(numbers[i] for i in range(len(FAMILIES[family].numbers))))
    return getattr(pm, name), keywords


def scalar(name: str, family: str, numbers: Any) -> Any:
    """A random variable with a prior of this family, or the number at which it is fixed."""
    if family == "fixed":
        return numbers
    distribution, keywords = _distribution(family, numbers)
    if family == "logitnormal":
        keywords["default_transform"] = pm.distributions.transforms.logodds
    return distribution(name, **keywords)


def _wave(structure: Structure, data: Mapping[str, Any], start: np.ndarray) -> Any:
    """The wave's free quantities as one vector, whose elements have independent priors."""
    families = dict(structure.families)
    context = pt.concatenate([pt.atleast_1d(data[name]) for name in _context(structure)])

    def logp(value: Any, start: Any, context: Any) -> Any:
        numbers, total = _unpacked(structure, context), 0.0
        for i, name in enumerate(structure.wave_names):
            distribution, keywords = _distribution(families[name], numbers[f"{name}_prior"])
            total += pm.logp(distribution.dist(**keywords), value[i], warn_rvs=False)
            if name == "k":  # the one value that the coordinates do not keep in range: k = kappa - q
                total += pt.switch(value[i] >= 0, 0.0, -np.inf)
        return total

    def random(start: np.ndarray, context: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        numbers, columns = _unpacked(structure, context.reshape(-1, context.shape[-1])[0]), []
        for name in structure.wave_names:
            keywords = zip(FAMILIES[families[name]].numbers, numbers[f"{name}_prior"], strict=True)
            prior = Prior(families[name], **dict(keywords))
            columns.append(quantile(prior, rng.uniform(size=size), QUANTITIES[name].domain))
        return np.stack(columns, axis=-1)

    size = sum(int(np.prod(data[name].type.shape)) for name in _context(structure))
    return pm.CustomDist(
        "wave",
        pt.as_tensor(start),
        context,
        logp=logp,
        random=random,
        support_point=lambda rv, size, start, context: start,
        signature="(p),(c)->(p)",
        default_transform=_Observable(structure, size),
        dims="wave_parameter",
    )


def reported_names(structure: Structure) -> list[str]:
    """The wave's quantities that a model exposes and a fit reports, in order."""
    if structure.rates == "drifting":
        return drift_setup.reported_names(structure)
    absent = {"gain", "kappa"} | (set() if structure.has_q else {"q"})
    absent |= set() if structure.has_b or "b" in structure.names else {"b"}
    absent |= set() if "susceptible" in structure.wave_names else {"susceptible"}
    ordered = ["k", "b", "q", "a0", "t0", "f", *structure.names, "R0", "generation_time"]
    return [name for name in dict.fromkeys(ordered) if name not in absent and not is_nuisance(name)]


def build(problem: Problem, *, padded: bool) -> pm.Model:
    """The model of a problem. A padded one has every array in ``pm.Data``, ready to be swapped."""
    structure = problem.structure
    with pm.Model(
        coords={"wave_parameter": structure.wave_names, "weekday": WEEKDAYS}, check_bounds=False
    ) as model:
        data = {
            name: pt.specify_shape(pm.Data(name, value), value.shape)
            for name, value in problem.data().items()
        }
        named = {
            name: scalar(name, family, data[f"{name}_prior"])
            for name, family in structure.families
            if name not in structure.wave_names
        }
        if structure.wave_names:
            start = guesses(problem)[0].values
            wave = _wave(structure, data, np.array([start[name] for name in structure.wave_names]))
            named |= {name: wave[i] for i, name in enumerate(structure.wave_names)}
        for signal in structure.weekday:
            effects = pm.ZeroSumNormal(f"{signal}_weekday", sigma=WEEKDAY_SD, dims="weekday")
            named[f"{signal}_weekday"] = pt.specify_shape(effects, len(WEEKDAYS))
        drifting = structure.rates == "drifting"
        if drifting:
            log_prior = _traced_once(drift.log_prior, structure)
            named |= add_paths(problem, named, lambda values: call_jax(log_prior, values, data))
        elif not padded:
            values = call_jax(_traced_once(rates.complete, structure), named, {s: data[s] for s in _SETTINGS})
            for name in reported_names(structure):
                pm.Deterministic(name, values[name])
        mean = call_jax(_traced_once((drift if drifting else means).report_means, structure), named, data)
        for signal in structure.signals:
            counts, alpha = getattr(problem.series, signal), named[f"{signal}_dispersion"]
            if padded:
                quick = call_jax(
                    noise.log_likelihood,
                    data[f"{signal}_count"],
                    mean[signal],
                    alpha,
                    data[f"{signal}_tally"],
                )
                pm.Potential(signal, quick - data[f"{signal}_log_factorials"])
                continue
            dims = f"{signal}_date"
            model.add_coord(dims, problem.series.dates[counts.day].astype("datetime64[s]"))
            mu = pm.Deterministic(f"{signal}_mean", mean[signal][: len(counts)], dims=dims)
            pm.NegativeBinomial(signal, mu=mu, alpha=alpha, observed=counts.count.astype(int), dims=dims)
    return model


def build_model(series: Series, model: ModelLike = "sirvd", **options: Any) -> pm.Model:
    """Build the PyMC model that `fit` samples.

    Parameters
    ----------
    series : Series
    model : str, path or Spec
        A model's name, a TOML model file, or a `Spec`.
    **options
        As for `fit`: fields of `Spec`, and centres of priors such as ``ifr``.

    Returns
    -------
    pymc.Model
        A plain model, to extend or to pass to ``pm.sample``. The wave's free quantities are the
        vector ``wave``; ``k``, ``b``, ``q``, ``a0``, ``t0``, ``f``, ``R0`` and ``deaths_mean`` are
        deterministic variables. With drifting rates the weekly paths ``log_incidence``,
        ``log_fatality`` and ``weekly_noise`` take the wave's place, under the potential ``drift``.
    """
    return build(make_problem(series, as_spec(model, **options)), padded=False)
