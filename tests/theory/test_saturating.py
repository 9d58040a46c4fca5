import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sirvfit.theory import ode, saturating, sirvd

TAU = np.linspace(0, 60, 1201)
K, V_INF, TAU_A, TAU_F = 0.4, 0.72, 12.0, 3.0
TURN = (V_INF, TAU_A, TAU_F)


def b(tau):
    """V'/(1 - V) of INV23 (25), written out."""
    left = V_INF * np.exp(-(tau - TAU_A) / TAU_F)
    return left / TAU_F / (1 - V_INF + left) if tau > TAU_A else 0.0


def test_the_closed_form_solves_the_equations_while_few_are_infected(exact):
    wave = exact(TAU, K, b, 1e-12)
    assert_allclose(saturating.log_I(TAU, K, *TURN, 1e-12), np.log(wave.I), atol=1e-5)
    assert_allclose(saturating.log_j(TAU, K, *TURN, 1e-12), np.log(wave.j), atol=1e-5)
    assert_allclose(saturating.R(TAU, K, *TURN), wave.S / K, rtol=1e-6)
    assert saturating.control_time(K, *TURN) == pytest.approx(TAU[wave.I.argmax()], abs=0.05)
    assert_allclose(saturating.b(TAU + 0.01, *TURN), [b(tau + 0.01) for tau in TAU], atol=1e-12)


def test_a_complete_loss_from_the_start_is_constant_b():
    assert_allclose(
        saturating.log_j(TAU, K, 1.0, 0.0, 20.0, 1e-6), sirvd.log_j(TAU, K, 0.05, 1e-6), atol=1e-5
    )


def test_R_never_falls_below_one_if_too_few_leave():
    assert saturating.control_time(K, 0.59, TAU_A, TAU_F) == np.inf


def test_the_solver_follows_depletion_with_long_steps_once_it_knows_the_turn(exact):
    wave, nodes = exact(TAU, K, b, 1e-5), np.linspace(0, 60, 61)
    assert wave.J[-1] > 0.1

    def lost(tau):
        return -np.log(K) - jnp.log(saturating.R(tau, K, *TURN))

    def known(tau):
        return saturating.exposure(tau, *TURN), K * saturating.R(tau, K, *TURN)

    log_S, log_I = ode.integrate(
        jnp.asarray(TAU), jnp.asarray(nodes), lambda x: K * x, lost, 1e-5, known=known
    )
    assert_allclose(log_S + log_I, np.log(wave.j), atol=1e-3)
