import datetime
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy_waves import TYPICAL

import sirvfit
from sirvfit import InputError, Prior, Series, Spec
from sirvfit.model.priors import cdf, quantile
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import as_spec

FILES = sorted((Path(__file__).parents[2] / "models").glob("*.toml"))
SERIES = TYPICAL["sirvd"].series(seed=1, reporting=0.25)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_model_file_loads_and_applies(path):
    spec = make_problem(SERIES, as_spec(path)).spec
    assert spec.label == path.stem
    assert path.stem in (spec.model, spec.rates)


def test_the_default_file_states_the_defaults(root):
    from_file, default = (
        make_problem(SERIES, as_spec(x, name="m")) for x in (root / "models/sirvd.toml", "sirvd")
    )
    assert from_file.spec == default.spec


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (Prior("normal", mean=-3, sd=2), stats.norm(-3, 2)),
        (Prior("lognormal", median=3, sigma=0.5), stats.lognorm(0.5, scale=3)),
        (Prior("gamma", mean=6, sd=3), stats.gamma(4, scale=1.5)),
        (Prior("beta", alpha=2, beta=5), stats.beta(2, 5)),
        (Prior("exponential", mean=4), stats.expon(scale=4)),
        (Prior("halfnormal", sigma=4), stats.halfnorm(scale=4)),
        (Prior("uniform", lower=1, upper=3), stats.uniform(1, 2)),
    ],
    ids=lambda value: value.dist if isinstance(value, Prior) else "scipy",
)
def test_a_family_means_the_same_in_scipy_and_pymc(prior, reference):
    from sirvfit.model.compat import pm
    from sirvfit.model.variables import distribution

    x = reference.ppf(0.3)
    assert quantile(prior, 0.3) == pytest.approx(x)
    assert cdf(prior, x, (-np.inf, np.inf)) == pytest.approx(0.3)
    family, keywords = distribution(prior.dist, prior.numbers)
    assert pm.logp(family.dist(**keywords), x).eval(mode="FAST_COMPILE") == pytest.approx(reference.logpdf(x))


def test_a_prior_is_truncated_to_its_parameters_range():
    expected = stats.truncnorm(-0.5, 1.5, loc=0.25, scale=0.5).ppf(0.1)
    assert quantile(Prior("normal", mean=0.25, sd=0.5), 0.1, (0, 1)) == pytest.approx(expected)


def test_an_option_replaces_the_files_prior_for_the_same_thing(root):
    spec = as_spec(root / "models/sirvd.toml", generation_time=5, ifr=0.01, priors={"k": 0.5})
    assert not {"a0", "kappa"} & spec.priors.keys()
    assert (quantile(spec.priors["generation_time"], 0.5), quantile(spec.priors["f"], 0.5)) == pytest.approx(
        (5, 0.01)
    )
    assert pickle.loads(pickle.dumps(spec)) == spec == Spec(**spec.to_dict())


def test_t0_can_be_a_date():
    assert make_problem(SERIES, Spec(priors={"t0": datetime.date(2020, 12, 22)})).spec.priors["t0"] == -10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"ao": 1}}, "unknown prior 'ao'.*choose from k, "),
        ({"priors": {"a0": {"dist": "lognormal", "mu": 1}}}, "a0.*takes median and sigma"),
        ({"priors": {"a0": {"dist": "cauchy"}}}, "unknown distribution 'cauchy'"),
        ({"priors": {"a0": -1}}, "a0 cannot be fixed at -1"),
        ({"priors": {"f": {"dist": "uniform", "lower": 2, "upper": 3}}}, "outside its range"),
        ({"priors": {"k": 0.5, "R0": 2}}, "state the same thing"),
        ({"model": "sir", "priors": {"b": 0.1}}, "sir has no b"),
        ({"model": "sirv", "priors": {"q": 0.1}}, "sirv has no q"),
        ({"model": "seir"}, "unknown model 'seir'"),
        ({"model": "sir", "rates": "delayed"}, "need the model sirv or sirvd"),
        ({"ifr": 5}, "`ifr` must be a share"),
        ({"ifr": 1e-6}, "deaths are more than a population of 2,000,000,000 allows"),
        ({"solvr": "exact"}, "did you mean 'solver'"),
        ({"rollout": True}, "no dose takes effect"),
        ({"draws": 0}, "draws must be a whole number"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        sirvfit.fit(SERIES, **options)


def test_a_series_that_cannot_be_fitted_says_why():
    with pytest.raises(InputError, match=r'no deaths.*`signal="cases"`'):
        sirvfit.fit(Series.from_counts("2021-01-01", np.zeros(30), np.ones(30), population=1e6))
    with pytest.raises(InputError, match="`population"):
        sirvfit.fit(Series.from_counts("2021-01-01", np.arange(30)))
    with pytest.raises(InputError, match="only 3 reports"):
        sirvfit.fit(Series.from_counts("2021-01-01", np.ones(3), population=1e6))
