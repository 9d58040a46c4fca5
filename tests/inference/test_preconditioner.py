import jax
import numpy as np
import pytest

from sirvfit.inference.nuts import preconditioner


def test_the_skews_transform_does_not_stretch_a_long_tail():
    z = np.random.default_rng(0).normal(size=(400, 2))
    z[:, 0] = 3 * np.log((np.arange(400) + 0.5) / 400)  # the quantiles of an exponential tail
    white = preconditioner.from_draws(z, -z, {"skew": 0})
    transformed = np.array([white.centre + white.root @ white.whitened(row) for row in z])

    def furthest(values):
        return np.abs(values - values.mean()).max() / values.std()

    assert white.reach[0] > 0
    assert furthest(transformed[:, 0]) < 1.5 * furthest(z[:, 0])


def test_every_transform_has_the_jacobian_and_gradient_that_differentiation_gives():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 4))
    z[:, 1], z[:, 2] = np.log(rng.exponential(size=400)), -5 * np.log(rng.exponential(size=400))
    white = preconditioner.from_draws(z, -z, {"skew": 3})
    assert (np.sign(white.side).tolist(), (white.reach > 0).tolist()) == ([0, 1, -1, 0], [0, 0, 0, 1])
    assert [
        preconditioner.from_draws(z, -z, {"size": 0}, depletes).side[0] for depletes in (False, True)
    ] == [0, 1]

    def in_z(z):
        return (z**3).sum()

    def in_y(y):
        z, log_jacobian = white.position(y)
        return in_z(z) + log_jacobian

    y = 2 * rng.normal(size=(6, 4))
    z, log_jacobian = jax.jit(jax.vmap(white.position))(y)
    exact = np.linalg.slogdet(jax.jit(jax.vmap(jax.jacfwd(lambda y: white.position(y)[0])))(y))[1]
    assert np.ptp(exact - log_jacobian) < 1e-9 < np.ptp(exact)
    assert white.whitened(np.asarray(z[0])) == pytest.approx(y[0])
    restored = white.restored(y, np.asarray(jax.jit(jax.vmap(jax.grad(in_y)))(y)))
    for found, expected in zip(restored, (z, 3 * z**2, log_jacobian), strict=True):
        assert found == pytest.approx(np.asarray(expected), abs=1e-8)


def funnel_on_a_banana(z):
    """z[1] lies about a parabola in z[0], and z[0] sets the scale of z[2]; z[3] is a latent coordinate."""
    normals = z[0], (z[1] - 0.5 * z[0] ** 2) / 0.4, z[2] * jax.numpy.exp(-0.4 * z[0]), z[3] - z[0]
    return -sum(x**2 for x in normals) / 2 - 0.4 * z[0]


def exact_draws(seed):
    u, v, w, x = np.random.default_rng(seed).normal(size=(4, 400))
    z = np.stack([u, 0.5 * u**2 + 0.4 * v, np.exp(0.4 * u) * w, u + x], axis=1)
    return z, np.asarray(jax.vmap(jax.grad(funnel_on_a_banana))(z))


def in_coordinates_of(white):
    def log_density(y):
        z, log_jacobian = white.position(y)
        return funnel_on_a_banana(z) + log_jacobian

    return jax.jit(jax.vmap(jax.grad(log_density)))


@pytest.fixture(scope="module")
def bent():
    return preconditioner.from_draws(*exact_draws(0), {}, wave=slice(0, 3))


def test_a_flow_makes_unseen_draws_of_a_curved_posterior_nearly_normal(bent):
    def fisher_divergence(white):
        y = np.array([white.whitened(z) for z in exact_draws(1)[0]])
        return ((y + in_coordinates_of(white)(y)) ** 2).sum(axis=1).mean()

    assert fisher_divergence(bent) < fisher_divergence(preconditioner.from_draws(*exact_draws(0), {})) / 5


def test_a_flow_has_the_jacobian_and_gradient_that_differentiation_gives(bent):
    y = 2 * np.random.default_rng(2).normal(size=(6, 4))
    z, log_jacobian = jax.jit(jax.vmap(bent.position))(y)
    exact = np.linalg.slogdet(jax.jit(jax.vmap(jax.jacfwd(lambda y: bent.position(y)[0])))(y))[1]
    assert np.ptp(exact - log_jacobian) < 1e-9 < np.ptp(exact)
    assert bent.whitened(np.asarray(z[0])) == pytest.approx(y[0])
    expected = z, jax.vmap(jax.grad(funnel_on_a_banana))(z), log_jacobian
    for found, wanted in zip(bent.restored(y, np.asarray(in_coordinates_of(bent)(y))), expected, strict=True):
        assert found == pytest.approx(np.asarray(wanted), abs=1e-8)


def test_a_normal_posterior_is_given_a_flow_that_does_nothing():
    z = np.random.default_rng(0).normal(size=(400, 3))
    white, y = preconditioner.from_draws(z, -z, {}, wave=slice(0, 3)), np.array([3.0, -2.0, 1.0])
    assert np.asarray(white.position(y)[0]) == pytest.approx(white.centre + white.root @ y)
