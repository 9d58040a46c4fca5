"""The papers' curves in reduced time, against SciPy's solver and the published formula."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy_waves import Wave

import sirvfit
from sirvfit import InputError

STORED = Path(__file__).parents[2] / "released/stored"


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    plt.close("all")


def curves_and_draw(name):
    fit = sirvfit.load(STORED / name)
    table = fit.reduced_curves()
    draw = {x: fit.draws(x)[table.attrs["draw"]] for x in fit.to_dict()["parameters"]}
    return fit, dict(list(table.groupby("quantity"))), draw


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max())


def assert_solves(curves, wave):
    tau = curves["j"].tau.to_numpy()
    infected, dead = wave.totals(wave.t0 + tau / wave.a0) / wave.population
    expected = {"J": infected + wave.first_infections / wave.population, "D": dead}
    expected |= {name.lower(): np.gradient(x, tau, edge_order=2) for name, x in expected.items()}
    for name, rows in curves.items():
        assert_close(rows.exact, expected[name])


def test_constant_rates_give_scipys_solution_and_the_papers_formula():
    fit, curves, p = curves_and_draw("constant.nc")
    assert set(curves) == set("jJdD")
    assert_solves(curves, Wave(**p, population=fit.series.population))
    # SIRVD24 (155-165), whose factor c is eta to within a millionth.
    tau, eta = curves["j"].tau.to_numpy(), 10 / fit.series.population
    I = eta * np.exp(-np.expm1(-p["b"] * tau) / p["b"] - (p["k"] + p["q"]) * tau)
    assert_close(curves["j"].closed_form, I * np.exp(-p["b"] * tau))
    assert_close(curves["d"].closed_form, p["q"] * I)
    for rows in curves.values():
        assert rows.closed_form.between(rows.lower * 0.999, rows.upper * 1.001).all()


def test_a_model_without_q_has_no_deaths_and_follows_its_own_law():
    fit, curves, p = curves_and_draw("delayed.nc")
    assert set(curves) == set("jJ")
    b, onset = p.pop("b"), p.pop("t_v")
    assert_solves(curves, Wave(**p, b=lambda t: b * (t > onset), population=fit.series.population))


def test_observed_doses_enter_the_exact_solution():
    fit, curves, p = curves_and_draw("rollout.nc")
    shares = np.append(0, fit.series.vaccinated) / fit.series.population

    def vaccinated(t):
        return np.interp(t, np.arange(len(shares)), shares)

    assert_solves(curves, Wave(**p, vaccinated=vaccinated, population=fit.series.population))


def test_the_figure_draws_the_closed_form_over_the_exact_solution():
    fit, curves, _ = curves_and_draw("constant.nc")
    for ax, name in zip(fit.plot(kind="reduced_time"), "jJdD", strict=True):
        lines = {line.get_label(): line.get_ydata() for line in ax.lines}
        assert list(lines) == ["exact solution", "closed form"]
        np.testing.assert_array_equal(list(lines.values()), curves[name][["exact", "closed_form"]].T)


def test_drifting_rates_are_refused():
    with pytest.raises(InputError, match="no figure in reduced time"):
        sirvfit.load(STORED / "drifting.nc").plot(kind="reduced_time")
    assert not plt.get_fignums()
