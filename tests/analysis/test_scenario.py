from dataclasses import replace

import numpy as np
import pytest
from scipy_waves import Wave, campaign

import sirvfit
from sirvfit import InputError
from sirvfit.inference.nuts.chains import Chains

pytestmark = pytest.mark.slow

ROLLOUT = campaign(0.7, 10, 80)
WAVE = Wave(k=0.597, q=0.003, b=0.007, a0=0.7, population=2e7, vaccinated=ROLLOUT)


@pytest.fixture(scope="module")
def fit():
    return sirvfit.fit(WAVE.series(seed=1), seed=1)


def test_an_observed_rollout_is_fitted_apart_from_b(fit, assert_recovers):
    assert (fit.spec.solver, fit.spec.rollout) == ("exact", True)
    assert_recovers(fit, within=0.6, k=WAVE.k, b=WAVE.b, a0=WAVE.a0, t0=WAVE.t0)


def test_a_forecast_by_nuts_samples_a_rollout_as_carefully_as_a_fit(fit, typical_fit, monkeypatch):
    def stop(self, attempt, advance):
        raise InterruptedError(attempt)

    def settings(function, series, **options):
        with pytest.raises(InterruptedError) as stopped:
            function(series, **options)
        return stopped.value.args[0]

    without = typical_fit("sirvd").series
    monkeypatch.setattr(Chains, "warm_up", stop)
    forecast = settings(sirvfit.forecast, fit.series, rates="constant", method="nuts")
    assert forecast == settings(sirvfit.fit, fit.series)
    assert forecast.target_accept > settings(sirvfit.fit, without).target_accept


def test_the_unchanged_scenario_reproduces_the_fit(fit):
    result = fit.scenario()
    assert (result.summary().loc[["deaths_averted", "infections_averted", "peak_day_change"]] == 0).all(
        axis=None
    )
    deaths = result.curves.query("run == 'scenario' and signal == 'deaths'")
    np.testing.assert_allclose(deaths["median"][20:100], fit.bands.wave[20:100], rtol=0.01)


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({"no_vaccination": True}, {"vaccinated": None}),
        ({"speed": 2}, {"vaccinated": campaign(0.7, 10, 40)}),
        ({"shift": 21}, {"vaccinated": campaign(0.7, 31, 80)}),
        ({"no_vaccination": True, "campaign": (0.5, "2021-01-06", 30)}, {"vaccinated": campaign(0.5, 5, 30)}),
        ({"contact": 0.8, "contact_from": "2021-01-26"}, {"contact": lambda t: 0.8 if t > 25 else 1.0}),
    ],
    ids=["none", "faster", "later", "another campaign", "fewer contacts"],
)
def test_effects_match_scipy_on_the_same_draw(fit, options, change):
    one = {
        name: x.with_arrays({n: draws[:1, [5, 5]] for n, draws in x.arrays.items()})
        for name, x in fit._groups.items()
        if name in ("posterior", "sample_stats")
    }
    drawn = replace(WAVE, **{name: fit.draws(name)[5] for name in ("k", "b", "q", "a0", "t0", "efficacy")})
    before, after = (
        np.diff(wave.totals(np.array([0.0, 148.0]))).ravel() for wave in (drawn, replace(drawn, **change))
    )
    effects = replace(fit, _groups=one).scenario(**options).summary()["median"]
    assert effects[["infections_change", "deaths_change"]].to_numpy() == pytest.approx(
        after - before, rel=0.01
    )


def test_deaths_averted_by_the_rollout_are_positive_and_hold_the_truth(fit):
    result = fit.scenario(no_vaccination=True)
    truth = (replace(WAVE, vaccinated=None).totals(np.array([148.0])) - WAVE.totals(np.array([148.0])))[1, 0]
    row = result.summary().loc["deaths_averted"]
    assert 0 < row.lower < truth < row.upper
    assert max(map(len, str(result).splitlines())) <= 80
    assert [ax.get_ylabel() for ax in result.plot()] == ["deaths a day", "infections a day"]


def test_a_change_of_pace_states_the_day_from_which_it_counts(fit):
    first = fit.series.dates[(fit.series.vaccinated > 0).argmax()]
    assert f"The pace changes from {first}" in " ".join(fit.scenario(speed=2).to_dict()["assumptions"])


def test_a_fitted_b_is_never_passed_off_as_vaccine(typical_fit):
    for change in ({"no_vaccination": True}, {"shift": 7}, {"speed": 2}):
        with pytest.raises(InputError, match=r"can have no effect\. A fitted b is not a vaccine"):
            typical_fit("sirvd").scenario(**change)


def test_vaccination_on_one_wave_points_to_impact(fit):
    assert [x for x in fit.scenario(speed=2).warnings if "far too low" in x and "sirvfit impact" in x]
    assert not fit.scenario(contact=0.9, contact_from="2021-02-01").warnings
    mostly_background = replace(fit, _bands=fit.bands.assign(background=fit.bands.wave))
    with pytest.raises(InputError, match="50% of the deaths in its background"):
        mostly_background.scenario(no_vaccination=True)


def test_a_later_wave_starts_without_the_vaccinated(assert_recovers):
    wave = Wave(k=0.199, q=0.001, b=0.012, a0=1.6, t0=15, days=140, vaccinated=lambda t: 0.5 + 0 * t)
    series = wave.series(seed=1).window("2021-01-21")
    fit = sirvfit.fit(series, solver="exact", priors={"efficacy": 0.85}, seed=1)
    assert not fit.spec.rollout
    assert_recovers(fit, within=0.2, k=wave.k, b=wave.b, a0=wave.a0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contact": 0.5}, "`contact_from=DATE`"),
        ({"contact": 0.5, "contact_from": "2020-01-01"}, "before the fit's window"),
        ({"contact": 0.5, "contact_from": "2030-01-01"}, "can have no effect"),
        ({"vaccine": "covid-19"}, "needs a fit with"),
        ({"speed": -1}, "`speed` must be"),
        ({"no_vaccination": True, "speed": 2}, "leaves no doses"),
    ],
)
def test_impossible_changes_are_refused(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.scenario(**options)
