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
