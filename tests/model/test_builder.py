import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy_waves import TYPICAL

import sirvfit
from sirvfit.inference.log_posterior import LogPosterior
from sirvfit.inference.predictive import predict
from sirvfit.model.compat import pm
from sirvfit.model.latent.prior_checks import prior_draws
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import MODELS, as_spec

SERIES = TYPICAL["sirvd"].series(seed=1)


def problem_of(model, **options):
    return make_problem(SERIES, as_spec(model, **options))


@pytest.mark.parametrize("model", MODELS)
def test_gradients_are_finite_across_the_priors(model):
    target = LogPosterior(problem_of(model))
    draws = prior_draws(target.problem, 150, np.random.default_rng(0))
    points = [{name: x[i] for name, x in draws.items()} for i in range(150)]
    edges = [
        {"kappa": 1 - 1e-7},
        {"kappa": 1e-6},
        {"gain": 60.0},
        {"t0": 60.0},
        {"t0": 500.0},
        {"kappa": 0.999, "gain": 50.0},
    ]
    for values in points + [points[0] | edge for edge in edges]:
        density, gradient = target.density(target.program.point(values, target.data))
        assert np.isfinite(density), values
        assert np.isfinite(gradient).all(), values


@pytest.mark.parametrize("model", ["sir", "sirvd"])
def test_the_default_priors_expect_waves_from_tiny_to_huge(model):
    problem = make_problem(replace(SERIES, population=8e7), as_spec(model, solver="exact"))
    draws = prior_draws(problem, 1000, np.random.default_rng(0)) | {"deaths_weekday": np.zeros((1000, 7))}
    params = {name: draws[name] for name in problem.param_names}
    daily = predict(problem, params, 28, np.random.default_rng(0)).daily
    derived = problem.process.generated_quantities(problem, params, daily).draws
    small, large = np.quantile(derived["share_infected"], [0.02, 0.9])
    assert small < 0.05
    assert 0.3 < large < 1.01
    assert np.mean((derived["peak_day"] > -120) & (derived["peak_day"] < 240)) > 0.7


def test_the_plain_model_is_the_one_that_fit_samples(typical_fit):
    fit = typical_fit("sirvd")
    model = sirvfit.build_model(fit.series, "sirvd")
    assert isinstance(model, pm.Model)
    target = LogPosterior(fit._problem)
    z = target.program.point({name: x[7] for name, x in fit._params().items()}, target.data)
    point = {
        model.rvs_to_values[model[name]].name: z[at].squeeze() for name, at in target.program.slices.items()
    }
    outputs = [
        model.logp(),
        model.logp(model["deaths"], sum=False)[0],
        *model.replace_rvs_by_values([model["k"]]),
    ]
    density, pointwise, k = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")(point)
    assert density == pytest.approx(float(fit.idata.sample_stats["lp"][0, 7]), abs=1e-3)
    np.testing.assert_allclose(pointwise, fit.idata.log_likelihood["deaths"][0, 7], atol=1e-6)
    assert k == pytest.approx(fit.draws("k")[7])


def test_a_waves_prior_predictive_draws_its_parameters():
    series = sirvfit.simulate(k=0.4, b=0.03, a0=0.8, days=100).series
    with sirvfit.build_model(series, "sirvd", weekday=False, background=False):
        prior = pm.sample_prior_predictive(20, var_names=["k"], random_seed=1).prior
    assert float(prior["k"].std()) > 0.15


@pytest.mark.slow
def test_plain_pm_sample_runs_the_examples_chains_in_parallel_from_an_unguarded_script(root, tmp_path):
    example, guard = (root / "examples/extend_model.py").read_text(), '__name__ == "__main__"'
    assert guard in example
    (tmp_path / "script.py").write_text(
        example.replace(guard, "True") + 'print(*posterior["k"].mean("draw").values)'
    )
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert list(map(float, done.stdout.splitlines()[-1].split())) == pytest.approx([0.4, 0.4], abs=0.1)
    # The cohort's 45 deaths in 9,000 outweigh the prior's centre of 0.01.
    assert float(re.search(r"^f: (\S+)", done.stdout, re.MULTILINE)[1]) == pytest.approx(0.005, rel=0.2)
