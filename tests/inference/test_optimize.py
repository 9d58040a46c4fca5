"""The search for a mode, on densities whose maxima are known."""

import numpy as np
import pytest

from sirvfit.inference.log_posterior import ModeResult, _ranked
from sirvfit.inference.optimize import Mode, find_mode


def test_a_gaussian_gives_its_mean_and_covariance():
    mean, covariance = np.array([3.0, -2.0]), np.array([[4.0, 1.9], [1.9, 1.0]])

    def density(z):
        slope = np.linalg.solve(covariance, mean - z)
        return (z - mean) @ slope / 2, slope

    mode = find_mode(density, np.zeros(2))
    assert mode.is_maximum
    np.testing.assert_allclose(mode.position, mean, atol=0.01)
    np.testing.assert_allclose(mode.root @ mode.root.T, covariance, rtol=1e-4)


@pytest.mark.parametrize(
    "start", [(0.0, 0.0), (0.0, 3.0)], ids=["on the saddle", "on the line that leads to it"]
)
def test_a_saddle_is_left_for_a_maximum(start):
    def density(z):
        x, y = z
        return -((x**2 - 1) ** 2) - y**2, np.array([-4 * x * (x**2 - 1), -2 * y])

    mode = find_mode(density, np.array(start))
    assert mode.is_maximum
    np.testing.assert_allclose(np.abs(mode.position), [1, 0], atol=0.01)


def test_a_climb_that_ends_on_a_slope_is_not_called_a_maximum():
    def density(z):
        """A ridge that winds a thousand times on its way up to x = 6000."""
        x, y = z
        off = y - np.sin(x)
        return -500 * off**2 - (x - 6000) ** 2 / 1000, np.array(
            [1000 * off * np.cos(x) - (x - 6000) / 500, -1000 * off]
        )

    mode = find_mode(density, np.zeros(2))
    assert 0 < mode.position[0] < 5000
    assert not mode.is_maximum


def test_an_unfinished_climb_leads_only_if_it_got_higher_than_every_maximum():
    def found(origin, log_density, log_mass, is_maximum):
        return ModeResult(origin, Mode(np.zeros(1), log_density, np.eye(1), log_mass, is_maximum))

    top = found("maximum", -10, -12, True)
    assert _ranked([found("flat slope", -11, 50, False), top])[0].origin == "maximum"
    assert _ranked([top, found("high slope", -5, -50, False)])[0].origin == "high slope"


def test_a_start_with_no_density_gives_no_mode():
    assert find_mode(lambda z: (-np.inf, np.zeros(1)), np.zeros(1)) is None
