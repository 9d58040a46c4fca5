"""R, interventions and fatality, against epidemics from benchmarks/scipy_renewal.py, which is independent code."""

import numpy as np
import pandas as pd
import pytest
from scipy_renewal import START, as_series, daily_gamma, renewal, reported

import sirvfit
from sirvfit import InputError, Series
from sirvfit.model.problem import make_problem

DAYS, TURN, TURN_DATE = np.arange(80), 40, "2021-02-10"
INTERVAL, DELAY = (6.0, 2.5), (6.0, 3.0)
KNOWN = {"generation_time": INTERVAL, "delays": {"cases": DELAY}, "incomplete": 0}
FEW = {"draws": 300, "chains": 2, "progress": False}


def lockdown(day):
    return renewal(np.where(day > DAYS, 2.0, 0.7), INTERVAL, np.random.default_rng(1), seeds=200)


def cases_of(epidemic):
    return as_series(cases=reported(epidemic.infections, 0.25, DELAY, np.random.default_rng(2), 200))


def R_of(fit):
    return fit.trajectories().query("quantity == 'R'").reset_index(drop=True)


@pytest.fixture(scope="module")
def swinging():
    epidemic = renewal(1.1 + 0.35 * np.sin(DAYS / 8), INTERVAL, np.random.default_rng(1), seeds=2000)
    return epidemic, sirvfit.fit(cases_of(epidemic), rates="drifting", **KNOWN, **FEW)


@pytest.fixture(scope="module")
def stepped():
    return sirvfit.fit(cases_of(lockdown(TURN)), intervention=TURN_DATE, **KNOWN, **FEW)


def test_R_follows_the_truth_and_names_its_interval(swinging):
    epidemic, fit = swinging
    bands, truth = R_of(fit)[14:74], epidemic.R[14:74]
    assert np.abs(bands["median"] - truth).mean() < 0.04
    assert ((bands.lower <= truth) & (truth <= bands.upper)).mean() >= 0.88
    assert fit.to_dict()["generation_interval"]["sd"] == pytest.approx(2.5, rel=0.03)
    assert "a gamma generation interval" in " ".join(str(fit).split())


def test_the_days_of_the_last_delay_are_marked_in_the_table_and_the_figure(swinging, tmp_path):
    _, fit = swinging
    unreported = np.cumsum(daily_gamma(*DELAY))[:80][::-1] < 0.5
    assert R_of(fit).mostly_prior.tolist() == unreported.tolist()
    assert any(x.get_hatch() for x in fit.plot(kind="trajectories")[2].collections)
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(sirvfit.load(tmp_path / "fit.nc").trajectories(), fit.trajectories())


def test_R_now_follows_steady_growth_and_agrees_with_the_words_on_growth():
    now = sirvfit.forecast(cases_of(lockdown(99)), as_of="2021-02-20", rates="drifting", **KNOWN).to_dict()[
        "now"
    ]
    assert now["R"]["median"] == pytest.approx(2.0, rel=0.1)
    assert now["R"]["lower"] < 2.0 < now["R"]["upper"]
    assert now["chance_R_below_1"] == pytest.approx(1 - now["chance_growing"])
    assert now["mostly_prior"]


@pytest.mark.parametrize("rates", ["drifting", None])
def test_the_next_week_of_steady_growth_is_inside_the_band(rates):
    epidemic = lockdown(99)
    forecast = sirvfit.forecast(cases_of(epidemic), as_of="2021-02-20", rates=rates, **KNOWN)
    expected = 0.25 * np.convolve(epidemic.infections, daily_gamma(*DELAY))[51:58].sum()
    lower, upper = np.quantile(forecast.paths.at(1), [0.025, 0.975])
    assert lower < expected < upper


def test_an_exponential_interval_is_said_to_lower_R():
    result = sirvfit.forecast(
        cases_of(lockdown(99)), as_of="2021-02-20", rates="drifting", **KNOWN | {"generation_time": 6.0}
    )
    assert result.to_dict()["now"]["R"]["median"] < 1.85  # 1 + r T is 1.73
    assert any("would give a higher R" in note for note in result.notes)


@pytest.mark.parametrize("among_cases", [True, False])
def test_imported_cases_are_not_local_transmission(among_cases):
    imported = np.rint(10 * np.exp(DAYS / 25))
    everyone = renewal(np.full(80, 0.5), INTERVAL, np.random.default_rng(1), imported=imported).infections
    column = {"total_cases": everyone} if among_cases else {"local_cases": everyone - imported}
    table = pd.DataFrame({"date": pd.date_range(START, periods=80), "imported_cases": imported, **column})
    series = sirvfit.read(table, population=1e9, cumulative=False)
    result = sirvfit.forecast(series, **KNOWN | {"delays": {"cases": (1, 0.5)}})
    now = result.to_dict()["now"]
    assert now["R"]["lower"] < 0.5 < now["R"]["upper"] < 0.7
    assert now["chance_growing"] > 0.5
    assert "The growth includes imported cases" in " ".join(str(result).split())


def test_a_model_that_cannot_leave_imported_cases_out_warns():
    series = Series.from_counts(START, cases=10 + DAYS, imported=np.full(80, 8), population=1e6)
    problem = make_problem(series, sirvfit.Spec())
    assert any("640 imported cases" in note and note.level == "warning" for note in problem.notes)


@pytest.mark.parametrize("is_truncated", [False, True])
def test_a_truncation_delay_on_complete_data_gets_a_warning(is_truncated):
    counts = cases_of(lockdown(TURN)).cases.daily(80)
    if is_truncated:
        counts = np.random.default_rng(3).binomial(
            counts.astype(int), np.cumsum(daily_gamma(8.5, 4))[:80][::-1]
        )
    options = KNOWN | {"incomplete": None, "truncation_delay": (9, 4), "rates": "drifting"}
    warnings = sirvfit.forecast(as_series(cases=counts), **options).warnings
    assert any("contradict the truncation delay" in x for x in warnings) != is_truncated


def test_the_cut_of_a_dated_intervention_is_recovered(stepped):
    (step,) = stepped.to_dict()["interventions"]
    assert step["date"] == TURN_DATE
    assert 0.4 < step["cut"]["lower"] < 1 - 0.7 / 2.0 < step["cut"]["upper"] < 0.8
    assert R_of(stepped)["median"][[TURN - 1, TURN]].tolist() == pytest.approx([2.0, 0.7], rel=0.12)


def test_a_date_on_which_nothing_happened_gets_no_cut():
    fit = sirvfit.fit(cases_of(lockdown(TURN)), intervention="2021-03-03", **KNOWN, **FEW)
    cut = fit.to_dict()["interventions"][0]["cut"]
    assert cut["lower"] < 0 < cut["upper"]


def test_an_earlier_intervention_gives_the_epidemic_that_had_it_earlier(stepped):
    truth = cases_of(lockdown(TURN - 7)).cases.total
    moved = stepped.scenario(move_intervention=-7, days=0).summary().loc["cases_scenario"]
    assert moved.lower < truth < moved.upper
    assert moved["median"] == pytest.approx(truth, rel=0.15)


def test_what_cannot_be_dated_or_moved_is_refused(swinging):
    with pytest.raises(InputError, match="no intervention or fall"):
        swinging[1].scenario(move_intervention=-7)
    with pytest.raises(InputError, match="cannot show the effect of an intervention on 2021-06-01"):
        sirvfit.fit(swinging[1].series, intervention="2021-06-01")


def test_case_fatality_is_adjusted_for_the_delay_and_f_agrees_with_it():
    rng, infections = (
        np.random.default_rng(4),
        renewal(np.full(80, 1.3), INTERVAL, np.random.default_rng(1), 200).infections,
    )
    cases, deaths = reported(infections, 0.5, DELAY, rng), reported(infections, 0.05, (20, 8), rng)
    assert deaths.sum() / cases.sum() < 0.07  # the crude ratio misses the deaths that are still to come
    series = as_series(cases=cases, deaths=deaths)
    rows = sirvfit.fit(series, "sir", rates="drifting", delay=(20, 8), **KNOWN, **FEW).summary()
    assert rows.lower["case_fatality"] < 0.1 < rows.upper["case_fatality"] < 0.12
    assert rows["median"]["f"] == pytest.approx(0.1 * rows["median"]["reporting"], rel=0.1)


@pytest.mark.slow
def test_a_saturating_wave_gives_the_renewal_R0_and_its_turn_can_be_moved():
    def deaths(turn):
        R = np.interp(np.arange(130), [turn, turn + 6], [3.5, 0.7])
        infections = renewal(R, (5.5, 2.1), np.random.default_rng(1), 20).infections
        return reported(infections, 0.0068, (22.9, 9.1), np.random.default_rng(2), 100)

    fit = sirvfit.fit(as_series(deaths=deaths(34)), disease="covid-19", solver="exact", **FEW)
    rows = fit.summary()
    assert rows.upper["R0_sir"] < 3 < 3.5 < rows.upper["R0"]
    assert rows.lower["R0"] < 3.5
    assert rows.lower["cut"] < 0.8 < rows.upper["cut"]
    assert fit.draws("R0_sir") == pytest.approx(1 / (fit.draws("k") + fit.draws("q")))
    effects = fit.scenario(move_intervention=-7, days=0).summary()["median"]
    assert effects["deaths_scenario"] / effects["deaths_fit"] == pytest.approx(
        deaths(27).sum() / deaths(34).sum(), rel=0.2
    )
