"""PyMC's and ArviZ's own functions on a fit, called as their users call them."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import sirvfit
from sirvfit.model.compat import az, pm

QUIET = {"progressbar": False}


@pytest.fixture(scope="module")
def fit(typical_fit):
    return typical_fit("sirvd")


@pytest.fixture(scope="module")
def file(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("pymc") / "fit.nc"
    fit.save(path)
    return path


@pytest.fixture(scope="module", params=["idata", "file", "released wave", "released drifting"])
def case(request, fit, file, root):
    """A fit, its model, and some of its draws as a user would have them."""
    if request.param.startswith("released"):
        name = "constant.nc" if request.param.endswith("wave") else "drifting.nc"
        fit = sirvfit.load(root / "tests/released/stored" / name)
    idata = az.from_netcdf(file) if request.param == "file" else fit.idata
    return fit, sirvfit.build_model(fit.series, fit.spec), idata.isel(draw=slice(50), missing_dims="ignore")


def scipy_law(mean, dispersion):
    alpha = dispersion.to_numpy()[..., None]
    return stats.nbinom(alpha, alpha / (alpha + mean.to_numpy()))


def test_the_posterior_predictive_follows_the_fit_and_not_the_prior(case):
    fit, model, idata = case
    drawn = pm.sample_posterior_predictive(
        idata, model=model, var_names=["deaths", "deaths_mean"], random_seed=1, **QUIET
    ).posterior_predictive
    observed = fit.series.deaths.count
    totals, own = (
        x["deaths"].sum("deaths_date").quantile([0.1, 0.9]) for x in (drawn, fit.idata.posterior_predictive)
    )
    assert totals[0] < observed.sum() < totals[1]
    np.testing.assert_allclose(totals, own, rtol=0.2)
    # Each draw's means are those under which the fit scored the reports.
    law = scipy_law(drawn["deaths_mean"], idata.posterior["deaths_dispersion"])
    np.testing.assert_allclose(law.logpmf(observed), idata.log_likelihood["deaths"], atol=1e-6)


def test_pymc_computes_the_fits_own_log_likelihood(case):
    fit, model, idata = case
    found = pm.compute_log_likelihood(idata, model=model, extend_inferencedata=False, **QUIET)
    for signal in fit.spec.signals:
        np.testing.assert_allclose(found[signal], idata.log_likelihood[signal], atol=1e-6)


def test_set_data_changes_the_counts_that_the_likelihood_sees(fit):
    idata, counts = fit.idata.isel(draw=slice(5), missing_dims="ignore"), 2 * fit.series.deaths.count[::-1]
    with sirvfit.build_model(fit.series, fit.spec):
        means = pm.compute_deterministics(idata.posterior, var_names=["deaths_mean"], **QUIET)
        pm.set_data({"deaths_count": counts.astype(int)})
        found = pm.compute_log_likelihood(idata, extend_inferencedata=False, **QUIET)
    law = scipy_law(means["deaths_mean"], idata.posterior["deaths_dispersion"])
    np.testing.assert_allclose(found["deaths"], law.logpmf(counts), rtol=1e-8, atol=1e-6)


def test_the_drifting_prior_predictive_draws_the_stated_random_walks(root):
    series = sirvfit.load(root / "tests/released/stored/drifting.nc").series
    priors = {"growth_step": 0.2, "growth_memory": 0.6}
    with sirvfit.build_model(series, rates="drifting", priors=priors):
        drawn = pm.sample_prior_predictive(300, random_seed=1)
    weeks = series.n_days // 7
    for name, step, memory in (("log_incidence", 0.2, 0.6), ("log_fatality", 0.085, 0.68)):
        change = np.diff(drawn.prior[name].to_numpy()[0, :, :weeks])
        before, after = change[:, :-1].ravel(), change[:, 1:].ravel()
        assert np.polyfit(before, after, 1)[0] == pytest.approx(memory, abs=0.05)
        assert (after - memory * before).std() == pytest.approx(step, rel=0.05)
    cases = drawn.prior_predictive["cases"].to_numpy()[0]
    assert cases.shape == (300, len(series.cases))
    # The level's prior is centred on the counts, with an sd of 3 in logs.
    level = np.log((cases.sum(axis=1) + 1) / series.cases.total)
    assert abs(np.median(level)) < 1
    assert level.std() == pytest.approx(3, rel=0.15)


def test_saved_replicates_are_signed_and_arviz_plots_them(fit, file, root):
    idata = az.from_netcdf(file)
    released = sirvfit.load(root / "tests/released/stored/constant.nc").idata
    for groups in (idata, fit.idata, released):
        assert np.diff(groups.posterior_predictive["deaths"]).min() < 0
    if hasattr(az, "plot_ppc"):
        axes = az.plot_ppc(idata, num_pp_samples=5, random_seed=1)
    else:  # ArviZ 1
        axes = az.plot_ppc_dist(idata, num_samples=5, backend="matplotlib").viz["figure"].item().axes[0]
    assert len(axes.lines) > 5
    plt.close("all")


def test_the_file_has_the_wave_as_one_vector_and_the_models_data(fit, file):
    idata = az.from_netcdf(file)
    np.testing.assert_array_equal(idata.posterior["wave"].sel(wave_parameter="a0"), idata.posterior["a0"])
    np.testing.assert_array_equal(idata.constant_data["deaths_count"], fit.series.deaths.count)
    assert float(idata.constant_data["population"]) == 2e9
