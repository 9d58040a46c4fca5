import numpy as np
import pytest
from scipy_waves import Wave

import sirvfit
from sirvfit import Prior, Series

pytestmark = pytest.mark.slow


def test_delayed_vaccination_is_recovered(root, assert_recovers):
    wave = Wave(k=0.5, a0=0.4, b=lambda t: 0.08 * (t > 45), t0=0, population=1e9)
    fit = sirvfit.fit(wave.series(seed=1, dispersion=300), root / "models/delayed.toml", signal="deaths")
    assert_recovers(fit, within=0.7, k=0.5, a0=0.4, b=0.08, t_v=45, t0=0)
    assert fit.validity["ok"]


def test_declining_fatality_is_recovered(root, assert_recovers):
    wave = Wave(k=0.38, a0=0.8, b=0.029, q=lambda t: 0.02 * (1 - 0.6 * (1 - np.exp(-0.03 * 0.8 * (t + 5)))))
    series = wave.series(seed=1, dispersion=1000, reporting=0.25)
    fit = sirvfit.fit(series, root / "models/declining.toml", priors={"reporting": 0.25}, ifr=0.05)
    assert_recovers(fit, k=0.38, a0=0.8, b=0.029, t0=-5, q_drop=0.6)
    assert_recovers(fit, within=0.8, q=0.02, G=0.03)


def test_oscillating_k_is_recovered(root, assert_recovers):
    def k(t):
        return 1 - 0.5 * np.sin(2 * np.pi * (t + 5) / 35)

    wave = Wave(k=k, a0=0.4, b=lambda t: 0.02 * (t > 70), first_infections=2000, population=1e10)
    series = wave.series(seed=1, reporting=0.25)
    t0 = Prior("normal", mean=0, sd=8)  # a whole period earlier would give the same curve
    options = {"signal": "cases", "first_infections": 2000, "priors": {"t0": t0, "reporting": 0.25}}
    fit = sirvfit.fit(series, root / "models/oscillating.toml", **options)
    assert_recovers(fit, amplitude=-0.5, period=35, a0=0.4, t0=-5, t_v=70, b=0.02)


def test_a_sech2_wave_is_recovered(root, assert_recovers):
    # SIRVD24 (43) and (52), written out: k(0) = 1 - 2/tau0 = 0.75.
    tau0, rho, a0, t = 8.0, 5.5, 0.7, np.arange(120) + 0.5
    infections = 10 * a0 * np.cosh(rho) ** 2 / np.cosh(a0 * (t + 5) / tau0 - rho) ** 2
    cases = np.random.default_rng(1).negative_binomial(200, 200 / (200 + 0.25 * infections))
    series = Series.from_counts("2021-01-01", cases=cases, population=8e7)
    fit = sirvfit.fit(series, root / "models/sech2.toml", priors={"reporting": 0.25, "t0": -5})
    assert_recovers(fit, k=0.75, a0=a0, attack=10 / 8e7 * tau0 * (1 + np.exp(2 * rho)) / 2)
    assert fit.validity["message"] == "the curves are exact"


@pytest.mark.parametrize(
    ("options", "wave"),
    [
        ({"model": "sirvd", "k": 0.4, "q": 0.01, "b": 0.02}, Wave(k=0.4, q=0.01, b=0.02, a0=0.8)),
        ({"model": "sir", "k": 0.7, "susceptible": 0.9}, Wave(k=0.7, a0=0.8, susceptible=0.9)),
        (
            {"model": "sirv", "rates": "delayed", "k": 0.6, "b": 0.05, "t_v": 30},
            Wave(k=0.6, a0=0.8, b=lambda t: 0.05 * (t > 30)),
        ),
    ],
    ids=["sirvd", "part of the population", "delayed"],
)
def test_simulated_curves_and_landmarks_match_scipy(options, wave):
    result = sirvfit.simulate(solver="exact", a0=0.8, t0=-5, population=8e7, days=120, **options)
    deaths, infections = wave.expected()
    # A day's count is the rate at its middle, which is within 1% of its integral at these growth rates.
    # The delay leaves out its last ten-thousandth.
    np.testing.assert_allclose(result.curves.deaths[25:], deaths[25:], rtol=0.01, atol=1e-4 * deaths.max())
    assert result.landmarks["peak_infections"] == pytest.approx(infections.max(), rel=0.005)
    assert result.landmarks["final_size"] == pytest.approx(
        wave.totals(np.array([900.0]))[0, 0] / 8e7, rel=0.002
    )
    assert result.landmarks["outburst"]
    shares = result.curves[[name for name in "SIRVD" if name in result.curves]].sum(axis=1)
    np.testing.assert_allclose(shares, wave.susceptible, atol=1e-3)
