import matplotlib.pyplot as plt
import numpy as np
import pytest

from sirvfit import InputError

PANELS = {"bands": 1, "priors": 6, "pairs": 25, "compartments": 5, "residuals": 1}


@pytest.fixture(scope="module")
def fit(saved_batch):
    return saved_batch.fit("North")


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    plt.close("all")


@pytest.mark.parametrize(("kind", "count"), PANELS.items())
def test_every_kind_draws_on_the_callers_axes_and_returns_them(fit, kind, count):
    figure, axes = plt.subplots(count)
    before = plt.get_fignums()
    returned = np.ravel(fit.plot(axes, kind=kind))
    assert list(returned) == list(np.ravel(axes))
    assert all(ax.has_data() for ax in figure.axes if ax.axison)
    assert plt.get_fignums() == before


def test_prior_and_posterior_are_drawn_where_they_lie(fit):
    (ax,) = fit.plot(kind="priors", names=["a0"])
    prior, posterior = (patch.get_data() for patch in ax.patches)
    # The default prior on a0 is lognormal with median 0.7 and sigma 1.3, and 0.2% lies beyond 2.88 sigma.
    np.testing.assert_allclose(np.log(prior.edges[[0, -1]] / 0.7) / 1.3, [-2.88, 2.88], atol=0.2)
    row = fit.summary().loc["a0"]
    assert 0.8 * row["lower"] < posterior.edges[0] < row["lower"] < row["upper"] < posterior.edges[-1]
    assert (ax.get_xlabel(), ax.get_xscale()) == ("a0 (per day)", "log")


def test_a_pair_shows_draws_that_belong_together(fit):
    grid = fit.plot(kind="pairs", names=["k", "a0"])
    dots = grid[1, 0].lines[0].get_xydata()
    assert len(dots) > 1000
    assert set(map(tuple, dots)) <= set(zip(fit.draws("k"), fit.draws("a0"), strict=True))


def test_residuals_and_compartments_show_the_fits_own_numbers(fit):
    np.testing.assert_array_equal(fit.plot(kind="residuals").lines[0].get_ydata(), fit.residuals().residual)
    dead = fit.plot(kind="compartments", log=True)[-1]
    assert (dead.get_title("left"), dead.get_yscale()) == ("D: dead", "log")
    assert dead.lines[0].get_ydata()[-1] * 5e7 == pytest.approx(fit.series.deaths.total, rel=0.1)


def test_a_batch_is_drawn_as_tolls_per_million(saved_batch):
    lines = [line for line in saved_batch.plot().lines if line.get_marker() != "None"]
    tolls = np.sort(np.concatenate([line.get_ydata() for line in lines]))
    np.testing.assert_allclose(tolls, saved_batch.table.final_deaths.dropna().sort_values() / 50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "choose from bands, priors"),
        ({"kind": "priors", "names": ["z"]}, "cannot draw z; choose from"),
        ({"kind": "residuals", "log": True}, "log does not apply"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.plot(**options)
