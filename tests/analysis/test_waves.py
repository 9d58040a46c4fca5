import numpy as np
import pandas as pd
import pytest
from scipy_waves import Wave

import sirvfit
from sirvfit.analysis.waves import run
from sirvfit.cli import main


@pytest.mark.slow
def test_overlapping_waves_are_told_apart_and_depletion_is_carried(assert_recovers):
    first = Wave(k=0.199, q=0.001, b=0.043, a0=0.9, days=230)
    infected = first.totals(np.array([500.0]))[0, 0] / first.population
    second = Wave(k=0.398, q=0.002, b=0.017, a0=0.9, t0=85, days=230, susceptible=1 - infected)
    tolls = [wave.expected()[0] for wave in (first, second)]
    deaths = np.random.default_rng(1).negative_binomial(200, 200 / (200 + sum(tolls)))
    series = sirvfit.Series.from_counts("2021-01-01", deaths, population=8e7)

    # The first wave hides the second's start, and without that only a known a0 pins its rates.
    waves = sirvfit.fit_waves(series, starts=["2021-04-25"], solver="exact", priors={"a0": 0.9}, seed=1)
    for fit, wave, toll in zip(waves.fits, (first, second), tolls, strict=True):
        assert_recovers(fit, within=0.3, k=wave.k, b=wave.b, final_deaths=toll.sum())
    assert infected == pytest.approx(0.037, abs=0.001), "SciPy's first wave must leave depletion to carry"
    assert waves.summary().immune_before.tolist() == pytest.approx([0, infected], rel=0.3)
    np.testing.assert_allclose(waves.curves["wave 1"][115:130], tolls[0][115:130], rtol=0.3)
    assert max(map(len, str(waves).splitlines())) <= 80
    assert waves.plot().get_ylabel() == "deaths a day"


@pytest.mark.slow
def test_the_total_infected_is_a_share_of_everyone_when_half_are_at_risk():
    place = {"a0": 1.8, "days": 230, "population": 1.6e8}
    first = Wave(k=0.0995, q=0.0005, b=0.0215, susceptible=0.5, **place)
    earlier = first.totals(np.array([500.0]))[0, 0] / first.population
    second = Wave(k=0.199, q=0.001, b=0.0085, t0=85, susceptible=0.5 - earlier, **place)
    later = second.totals(np.array([500.0]))[0, 0] / second.population
    mean = first.expected()[0] + second.expected()[0]
    deaths = np.random.default_rng(1).negative_binomial(200, 200 / (200 + mean))
    series = sirvfit.Series.from_counts("2021-01-01", deaths, population=1.6e8)
    priors = {"a0": 1.8, "susceptible": 0.5, "f": sirvfit.Prior("logitnormal", median=0.005, sigma=0.01)}
    table = sirvfit.fit_waves(series, starts=["2021-04-25"], solver="exact", priors=priors, seed=1).summary()
    assert earlier > 0.2 * (earlier + later), "counting the first wave twice must show"
    assert table.total_infected.tolist() == pytest.approx([earlier, earlier + later], rel=0.05)
    assert table.immune_before.tolist() == pytest.approx([0, earlier / 0.5], rel=0.05)


@pytest.mark.slow
def test_waves_are_found_and_recovered_with_default_priors(assert_recovers):
    place = {"days": 240, "population": 2e9}
    both = (
        Wave(k=0.398, q=0.002, b=0.021, a0=0.95, **place),
        Wave(k=0.2985, q=0.0015, b=0.03, a0=0.9, t0=120, **place),
    )
    tolls = [wave.expected()[0] for wave in both]
    deaths = np.random.default_rng(1).negative_binomial(200, 200 / (200 + sum(tolls)))
    waves = sirvfit.fit_waves(sirvfit.Series.from_counts("2021-01-01", deaths, population=2e9), seed=1)
    for fit, wave, toll in zip(waves.fits, both, tolls, strict=True):
        assert_recovers(fit, within=0.3, k=wave.k, b=wave.b, a0=wave.a0)
        assert_recovers(fit, within=0.05, final_deaths=toll.sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("finished", "kept", "said"), [(1, 1, "after 1 of 2 waves"), (2, 2, "the fits from wave 1 on")]
)
def test_an_interrupted_run_keeps_its_finished_waves(finished, kept, said, tmp_path, monkeypatch):
    first = Wave(k=0.398, q=0.002, b=0.021, a0=0.95, days=240, population=2e9)
    second = Wave(k=0.2985, q=0.0015, b=0.03, a0=0.9, t0=120, days=240, population=2e9)
    deaths = np.random.default_rng(1).poisson(first.expected()[0] + second.expected()[0])
    dates = pd.date_range("2021-01-01", periods=240)
    pd.DataFrame({"date": dates, "deaths": deaths}).to_csv(file := tmp_path / "deaths.csv", index=False)
    fits, fit_problem = [], run.fit_problem

    def interrupted(*arguments):
        if len(fits) == finished:
            raise KeyboardInterrupt
        fits.append(fit_problem(*arguments))
        return fits[-1]

    monkeypatch.setattr(run, "fit_problem", interrupted)
    assert main(["waves", str(file), "--population", "2e9", "--out", str(tmp_path / "out")]) == 130
    waves = sirvfit.load(tmp_path / "out")
    assert len(waves.fits) == len(waves.curves.columns) == kept
    np.testing.assert_array_equal(waves.fits[0].draws("k"), fits[0].draws("k"))
    assert not waves.complete
    assert said in waves.warnings[0]
    assert main(["report", str(tmp_path / "out"), "--out", str(tmp_path / "page")]) in (0, 3)
    assert said in " ".join((tmp_path / "page" / "report.html").read_text().split())
