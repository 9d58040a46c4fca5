import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special as scipy_special

from sirvfit.theory import special

NEAR_BRANCH = -np.exp(-1) + np.logspace(-16, -0.5, 60)
NEGATIVE = -np.logspace(-300, -0.44, 60)


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(50):
        yield


def reference(f, xs):
    return np.array([float(mp.re(f(mp.mpf(float(x))))) for x in xs])


@pytest.mark.parametrize(
    ("function", "branch", "x"),
    [
        (special.lambert_w0, 0, np.r_[NEAR_BRANCH, NEGATIVE, np.logspace(-300, 300, 61), -0.2, 0.5, 3, 30]),
        (special.lambert_wm1, -1, np.r_[NEAR_BRANCH, NEGATIVE]),
    ],
)
def test_lambert_w_and_its_slope_match_mpmath_up_to_the_branch_point(function, branch, x):
    w, slope = jax.jit(jax.vmap(jax.value_and_grad(function)))(x)
    assert_allclose(w, reference(lambda x: mp.lambertw(x, branch), x), rtol=2e-15)
    expected = reference(lambda x: 1 / (x + mp.exp(mp.lambertw(x, branch))), x)
    # 1 + W, by which the slope divides, has an absolute error of one rounding.
    assert (np.abs(slope / expected - 1) < 2e-13 + 4e-16 / np.abs(1 + w)).all()


def test_lambert_w_at_the_ends_of_its_domain():
    x = np.array([-0.4, -np.exp(-1), 0, np.inf])
    assert_allclose(special.lambert_w0(x), [np.nan, -1, 0, np.inf])
    assert_allclose(special.lambert_wm1(x), [np.nan, -1, -np.inf, np.nan])


def test_the_branch_logarithm_is_accurate_through_the_branch_point_and_past_underflow():
    size = np.r_[np.logspace(-12, 3, 46), 0.0999, 0.1001, 1.999, 2.001]
    s = np.r_[-size, size]
    expected = reference(lambda s: mp.log(-mp.lambertw(-mp.exp(-1 - s**2 / 2), -int(s > 0))), s)
    assert_allclose(special.lambert_branch_log(s), expected, rtol=5e-15)
    assert jax.jit(jax.hessian(special.lambert_branch_log))(0.0) == pytest.approx(-1 / 3)


def test_wright_omega_holds_where_the_exponential_overflows():
    y = np.r_[np.linspace(-700, 700, 57), 1e4, 1e12]
    w, slope = jax.jit(jax.vmap(jax.value_and_grad(special.wright_omega)))(y)
    expected = reference(lambda y: mp.lambertw(mp.exp(y)), y)
    assert_allclose(w, expected, rtol=2e-15)
    assert_allclose(slope, expected / (1 + expected), rtol=1e-14)


def test_h_keeps_its_digits_near_one():
    x = np.r_[1 - np.logspace(-12, -0.01, 60), 1 + np.logspace(-12, 2, 60)]
    assert_allclose(
        special.h(np.r_[0, 1, x]), np.r_[1, 0, reference(lambda x: 1 - x + x * mp.log(x), x)], 3e-14
    )


def test_the_decay_integral_is_smooth_through_zero():
    b = np.r_[-np.logspace(-15, 0, 31), np.logspace(-15, 2, 35), np.linspace(-0.21, 0.2, 42) + 0.005]
    value, slope = jax.jit(jax.vmap(jax.value_and_grad(special.decay_integral), (0, None)))(np.r_[0, b], 3.0)
    assert_allclose(value, np.r_[3, reference(lambda b: -mp.expm1(-3 * b) / b, b)], rtol=1e-15)
    expected = reference(lambda b: (3 * b * mp.exp(-3 * b) + mp.expm1(-3 * b)) / b**2, b)
    assert_allclose(slope, np.r_[-4.5, expected], rtol=1e-12)


def test_the_decay_integral_has_slopes_at_the_end_of_time():
    assert_allclose(jax.grad(special.decay_integral, (0, 1))(0.5, np.inf), [-4, 0])


def test_bessel_functions_and_their_slopes_match_scipy():
    z, n = np.array([-30, 1e-3, 1.6, 50, 1000])[:, None], np.arange(40)
    value, slope = jax.jit(lambda z: jax.jvp(lambda z: special.bessel_ive(40, z), (z,), (1 + 0 * z,)))(
        z[:, 0]
    )
    ive = scipy_special.ive
    assert_allclose(value, ive(n, z), rtol=1e-12)
    assert_allclose(slope, (ive(n - 1, z) + ive(n + 1, z)) / 2 - np.sign(z) * ive(n, z), rtol=1e-8)
