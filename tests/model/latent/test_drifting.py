"""The drifting model's curves, against SciPy's solver and sums done by hand."""

import re

import jax
import numpy as np
import pytest
from scipy import integrate, interpolate, stats

from sirvfit import InputError, Series
from sirvfit.data import Counts
from sirvfit.model.latent.drifting import checks, epidemic, grid, paths
from sirvfit.model.latent.drifting.initial_values import initial_values
from sirvfit.model.latent.drifting.overdispersion import local_overdispersion
from sirvfit.model.latent.protocol import Evidence, ModeSummary
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import as_spec

DAYS, PEOPLE = 80, 1e6
UNPADDED = 96  # a window that fills its grid; past the data, a path's values are random steps
T = np.arange(DAYS) + 0.5


def problem_of(model="sirvd", days=DAYS, **options):
    t = np.arange(days) + 0.5
    cases = np.rint(600 * np.exp(np.sin(t / 12)))
    series = Series.from_counts("2021-01-01", np.rint(cases / 50), cases, 3000 * t, PEOPLE)
    return make_problem(series, as_spec(model, rates="drifting", vaccine_lag=0, **options))


def values_of(problem):
    start = initial_values(problem)
    return start | {f"{signal}_weekday": np.zeros(7) for signal in problem.structure.weekday}


def run(function, problem, values):
    found = jax.jit(function, static_argnums=0)(problem.structure, values, problem.data())
    return jax.tree.map(np.asarray, found)


@pytest.mark.parametrize("solver", ["analytic", "exact"])
def test_the_rates_put_back_into_the_equations_give_the_incidence(solver):
    problem = problem_of(solver=solver)
    found = {name: x[:DAYS] for name, x in run(epidemic.trajectories, problem, values_of(problem)).items()}
    a = interpolate.CubicSpline(T, found["R"] / (found["S"] * 5.0))
    removal, b = (interpolate.CubicSpline(T, x) for x in (found["k"] + found["q"], found["b"]))

    def slopes(t, y):
        S, I = y
        return a(t) * np.array([-S * I * (solver == "exact") - b(t) * S, S * I - removal(t) * I])

    S, I = integrate.solve_ivp(slopes, T[[1, -1]], [found["S"][1], found["I"][1]], t_eval=T[1:], rtol=1e-9).y
    assert found["used"][-1] > 0.1  # enough to tell the solvers apart
    np.testing.assert_allclose(PEOPLE * a(T[1:]) * S * I, found["infections"][1:], rtol=0.01)


def test_no_draw_infects_more_people_than_exist():
    """If only 1% of infections are reported, these cases need several times the population."""
    problem = problem_of("sir", signal="cases")
    params = {name: np.stack([x, x]) for name, x in values_of(problem).items()}
    params["reporting"] = np.array([0.5, 0.01])
    process, daily = problem.process, problem.process.extend(problem, params, np.random.default_rng(0))
    draws = process.generated_quantities(problem, params, daily).draws
    expected = problem.series.cases.total / 0.5 / PEOPLE
    np.testing.assert_allclose(draws["share_infected"], [expected, 1], rtol=0.1)
    assert draws["share_infected"].max() <= 1
    assert max(x.max() for x in process.compartments(problem, params).values()) <= 1


@pytest.mark.parametrize("solver", ["analytic", "exact"])
@pytest.mark.parametrize("used", [[0.01, 0.02, 0.03, 1.5], [0.5, 3.0, 3.0, 20.0]])
def test_draws_that_need_more_people_than_exist_get_a_warning(solver, used):
    evidence = Evidence({"used": np.array(used)}, {}, None, [ModeSummary("", 0, {}, True)], None, None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checks, "posterior_contraction", lambda *_: {})
        _, found = checks.run(problem_of(signal="deaths", solver=solver), evidence)
    (warning,) = found["warnings"]
    assert f"In {np.mean(np.array(used) > 1):.1%} of draws, the deaths need more infections" in warning
    assert "--ifr" in warning
    assert max(map(float, re.findall(r"([\d.]+)%", warning))) <= 100
    assert found["validity"]["share_of_pool_infected"] <= 1


def test_steady_growth_gives_r_of_one_plus_rate_times_generation_time():
    problem = problem_of("sir", days=UNPADDED, signal="cases", priors={"generation_time": 6.0})
    values = values_of(problem)
    values["log_incidence"] = 0.35 * np.arange(len(values["log_incidence"]))
    found = run(epidemic.trajectories, problem, values)
    np.testing.assert_allclose(found["growth_rate"], 0.05)
    np.testing.assert_allclose(found["R"][20:], 1.3, rtol=1e-3)


@pytest.mark.parametrize("model", ["sir", "sirv", "sird", "sirvd"])
def test_deaths_follow_infection_by_about_twenty_days_in_every_model(model):
    weights = problem_of(model).data()["deaths_delay"][::-1]
    assert weights.sum() == pytest.approx(1)
    assert 19 < weights @ np.arange(len(weights)) < 20  # the kernel's far tail is cut


def test_doubled_cases_raise_deaths_by_the_surge_exponent():
    problem = problem_of("sir")
    values = values_of(problem)
    doubled = values | {"log_incidence": values["log_incidence"] + np.log(2)}
    before, after = (run(epidemic.daily_means, problem, x) for x in (values, doubled))
    np.testing.assert_allclose(after["cases"].wave / before["cases"].wave, 2)
    np.testing.assert_allclose(after["deaths"].wave / before["deaths"].wave, 2**0.7)


@pytest.mark.parametrize("solver", ["analytic", "exact"])
def test_the_future_follows_the_law_that_the_prior_states(solver):
    """A path carried two weeks on has, as data, the density of the steps that made it."""
    short, long = (problem_of(signal="cases", solver=solver, days=days) for days in (DAYS - 14, DAYS))
    values = values_of(short)
    live = grid.fitted_sizes(short.structure, DAYS - 14)["log_incidence"]
    values["log_incidence"][live : live + 2] = [1.3, -0.4]
    path = run(paths.continued, short, values)["log_incidence"].copy()
    path[live + 2 :] = 0

    def log_prior(structure, params, data):
        return paths.walks(structure, params, data)["log_incidence"].log_density(params["log_incidence"])

    def without_level(problem, path, count):
        level = stats.norm.logpdf(path[:count].mean(), problem.data()["typical_level"], paths.LEVEL_SD)
        return run(log_prior, problem, values | {"log_incidence": path}) - level

    gain = without_level(long, path, live + 2) - without_level(short, values["log_incidence"], live)
    assert gain == pytest.approx(-2 * np.log(0.3), abs=0.02)


def test_overdispersion_is_high_where_weekly_reports_jump():
    weeks = np.concatenate([np.full(20, 700.0), np.tile([400.0, 1000.0], 10)])
    ratio = local_overdispersion(Counts(7 * np.arange(40) + 6, np.full(40, 7), weeks), 280)
    assert ratio[:8].max() < 0.5
    assert ratio[-8:].min() > 4


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"a0": 0.5}, "a0 varies"),
        ({"t0": 3.0}, "has no t0"),
        ({"growth_step": {"dist": "normal", "mean": 0.3, "sd": 0.1}}, "must lie within"),
    ],
)
def test_priors_that_do_not_apply_are_refused(priors, message):
    with pytest.raises(InputError, match=message):
        problem_of(priors=priors)


def test_the_model_file_spells_out_the_defaults(root):
    assert problem_of(root / "models" / "drifting.toml").spec.priors == problem_of().spec.priors


def test_deaths_trail_steady_growth_as_the_gamma_delay_says():
    problem = problem_of("sir", days=UNPADDED, signal="deaths")
    values = values_of(problem)
    values["log_incidence"] = 0.35 * np.arange(len(values["log_incidence"]))
    deaths = run(epidemic.daily_means, problem, values)["deaths"].wave
    infections = run(epidemic.trajectories, problem, values)["infections"]
    delay = stats.gamma(3, scale=20 / 3)
    share = delay.expect(lambda lag: np.exp(-0.05 * lag), ub=48.5, conditional=True)
    np.testing.assert_allclose(deaths / (0.005 * infections), share, rtol=0.002)


def test_a_held_out_block_sets_neither_its_own_overdispersion_nor_the_level():
    calm, block = problem_of(signal="deaths"), np.arange(DAYS) // 14 == 3
    deaths = calm.series.deaths.count * np.where(block, np.resize([30] * 7 + [0] * 7, DAYS), 1)
    wild = make_problem(Series.from_counts("2021-01-01", deaths, None, 3000 * T, PEOPLE), calm.spec)
    assert wild.data()["deaths_overdispersion"].max() > 2 * calm.data()["deaths_overdispersion"].max()
    one, other = (problem.without(block).data() for problem in (calm, wild))
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)
    assert np.exp(other["typical_level"]) == pytest.approx(deaths[~block].mean(), rel=0.01)
