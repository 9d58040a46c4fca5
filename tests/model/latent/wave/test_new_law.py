"""A rate law takes one subclass and one entry in the registry."""

from types import MappingProxyType

import numpy as np
import pytest
from scipy_waves import Wave

import sirvfit
from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.laws import LAWS
from sirvfit.model.parameters import POSITIVE, Parameter

pytestmark = pytest.mark.slow


class Rising(RateLaw):
    """A toy: k grows by ``rise`` in each unit of reduced time."""

    parameters = MappingProxyType({"rise": Parameter(POSITIVE, "", "growth of k")})
    example = MappingProxyType({"rise": 0.001})

    def priors(self, spec, constant, primary, n_days):
        return constant | {"rise": sirvfit.Prior("lognormal", median=0.001, sigma=1)}

    def closed_form(self, structure, tau, p, pool):
        return tuple(x - p["rise"] * tau**2 / 2 for x in super().closed_form(structure, tau, p, pool))

    def removal_integral(self, tau, p, pool):
        return pool.kappa * tau + p["rise"] * tau**2 / 2


# In so large a population, the closed form is right to leave out depletion.
WAVE = Wave(k=lambda t: 0.298 + 0.002 * 0.8 * (t + 5), q=0.002, b=0.025, a0=0.8, population=9e10)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr(
        "sirvfit.compilation.cache.folder", lambda: None
    )  # its keys know only the package's code
    monkeypatch.setitem(LAWS, "rising", Rising())


@pytest.mark.parametrize("solver", ["analytic", "exact"])
def test_it_is_simulated_as_scipy_solves_it(solver):
    rates = {"k": 0.298, "q": 0.002, "b": 0.025, "a0": 0.8, "t0": -5, "rise": 0.002}
    result = sirvfit.simulate(rates="rising", solver=solver, priors=rates, population=9e10, days=120)
    np.testing.assert_allclose(result.curves.deaths, WAVE.expected()[0], rtol=0.02)
    assert result.parameters["rise"] == 0.002


def test_it_is_fitted_reported_and_saved(assert_recovers, tmp_path):
    fit = sirvfit.fit(WAVE.series(seed=1), rates="rising", priors={"k": 0.298, "f": 0.002 / 0.3}, seed=1)
    assert_recovers(fit, rise=0.002, b=WAVE.b, a0=WAVE.a0, t0=WAVE.t0)
    assert fit.validity["ok"]
    assert "rise" in str(fit)
    fit.save(tmp_path / "fit.nc")
    assert sirvfit.load(tmp_path).to_dict() == fit.to_dict()
