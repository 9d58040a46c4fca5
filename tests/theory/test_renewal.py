"""The daily step against the papers' equations, and against arithmetic that can be done by hand."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import gammainc
from scipy import optimize

from sirvfit.theory import ode, renewal

A0, K, ETA, DAYS = 0.32, 0.6, 1e-5, 260
PERFECT = jnp.array([1.0, 0, 0, 0, 0, 0])


def one_group(generation, **waning):
    return renewal.People(jnp.ones(1), jnp.ones((1, 1)), generation, jnp.ones((1, 6, 1)), **waning)


def days_of(first_doses, susceptibility=PERFECT):
    coverage = jnp.zeros((len(first_doses), 3, 1)).at[:, 0, 0].set(first_doses)
    return renewal.Days(
        coverage, jnp.tile(susceptibility, (len(first_doses), 1)), jnp.zeros(len(first_doses))
    )


def papers(b):
    """The infections of each day, by the exact equations."""
    return A0 * np.exp(ode.solve(A0 * (np.arange(DAYS) + 0.5), K, b, ETA, steps=2048).log_j)


def papers_as_step(b):
    people = one_group(renewal.daily_interval(lambda t: -jnp.expm1(-A0 * K * t), 60))
    # Before the first day, the wave grew at the rate a0 (1 - k).
    earlier = A0 * ETA * jnp.exp(-A0 * (1 - K) * (np.arange(60) + 0.5))
    start = renewal.initial_state(people, 0.0, 0.0)._replace(recent=earlier[:, None])
    return people, start, days_of(-jnp.expm1(-A0 * b * (np.arange(DAYS) + 0.5)))


@pytest.mark.parametrize("b", [0.0, 0.004, 0.012])
def test_the_step_is_the_papers_equations(b):
    found = renewal.replay(*papers_as_step(b), jnp.full(DAYS, 1 / K)).outcomes[:, 0, 0]
    assert float(found.sum()) == pytest.approx(papers(b).sum(), rel=0.01)
    assert np.abs(found - papers(b)).max() < 0.02 * papers(b).max()


def test_inverting_the_papers_wave_gives_its_k_and_removing_the_doses_gives_the_wave_without_b():
    people, start, days = papers_as_step(0.008)
    fitted = renewal.invert(people, start, days, papers(0.008))
    np.testing.assert_allclose(1 / fitted.R0[:200], K, rtol=0.005)
    without = renewal.replay(people, start, days_of(jnp.zeros(DAYS)), fitted.R0).outcomes[:, 0, 0]
    assert papers(0.0).sum() > 2 * papers(0.008).sum()
    assert float(without.sum()) == pytest.approx(papers(0.0).sum(), rel=0.005)
    assert abs(int(without.argmax()) - papers(0.0).argmax()) <= 1


def test_with_ages_doses_and_waning_a_replay_of_nothing_gives_the_curve_back():
    rng, t = np.random.default_rng(0), np.arange(400)
    generation = renewal.daily_interval(lambda x: gammainc(6.0, x), 20)
    risks = jnp.array(rng.uniform(0.2, 1, (1, 6, 1)) * [0.001, 0.01, 0.1])
    people = renewal.People(
        jnp.array([0.5, 0.3, 0.2]), jnp.array(rng.uniform(size=(3, 3))), generation, risks, 0.01, 0.002
    )
    coverage = np.clip((t[:, None, None] - [[150], [180], [300]] + np.array([0, 30, 60])) / 100, 0, 0.9)
    days = renewal.Days(coverage, np.tile([1, 0.5, 0.2, 0.6, 0.1, 0.6], (400, 1)), 0.3 * (t == 350))
    curve, start = 4e-6 * np.exp(np.sin(t / 20)), renewal.initial_state(people, 0.1, 1e-4)
    fitted = renewal.invert(people, start, days, curve)
    for again in (
        renewal.replay(people, start, days, fitted.R0),
        renewal.under_force(people, start, days, fitted.force),
    ):
        np.testing.assert_allclose(again.outcomes[:, 0].sum(axis=1), curve, rtol=1e-4)


@pytest.mark.parametrize("shape", [1.0, 3.0, 8.0])
def test_any_generation_interval_keeps_its_mean_and_grows_as_lotka_and_euler_say(shape):
    generation = renewal.daily_interval(lambda t: gammainc(shape, t * shape / 6), 80)
    assert generation @ np.arange(1.0, 81) == pytest.approx(6, rel=0.002)
    people = one_group(generation)
    run = renewal.replay(
        people, renewal.initial_state(people, 0.0, 1e-30), days_of(jnp.zeros(200)), jnp.full(200, 1.8)
    )
    growth = np.diff(np.log(run.outcomes[-2:, 0, 0]))
    assert growth == pytest.approx((1.8 ** (1 / shape) - 1) * shape / 6, rel=0.01)


def test_the_final_size_of_two_groups_solves_its_equation():
    contacts = np.array([[0.9, 0.1], [0.3, 0.3]])
    people = renewal.People(jnp.array([0.75, 0.25]), contacts, jnp.full(8, 1 / 8), jnp.ones((1, 6, 2)))
    days = renewal.Days(jnp.zeros((600, 3, 2)), jnp.ones((600, 6)), jnp.zeros(600))
    run = renewal.replay(people, renewal.initial_state(people, 0.0, 1e-9), days, jnp.full(600, 2.0))
    attack = optimize.fixed_point(lambda z: -np.expm1(-2 * contacts @ z), np.ones(2), method="iteration")
    np.testing.assert_allclose(run.outcomes[:, 0].sum(axis=0) / people.shares, attack, rtol=1e-3)


def test_protection_follows_the_doses_and_wanes():
    t = np.arange(300)
    coverage = np.array([0.8, 0.6, 0.3])[:, None] * (t[:, None, None] >= np.array([10, 40, 200])[:, None])
    days = renewal.Days(coverage, 1 - np.tile([0, 0.5, 0.9, 0.4, 1.0, 0.4], (300, 1)), np.zeros(300))
    people = one_group(jnp.ones(1), vaccine_waning=0.01)
    protected = renewal.replay(people, renewal.initial_state(people, 0.0, 0.0), days, np.zeros(300)).protected
    second = 0.4 + 0.5 * 0.99 ** (t - 40.0)
    expected = {
        9: 0,
        39: 0.4,
        40: 0.1 + 0.6 * 0.9,
        199: 0.1 + 0.6 * second[199],
        200: 0.4 + 0.3 * second[200],
    }
    assert {day: float(protected[day]) for day in expected} == pytest.approx(expected)


def test_doses_go_to_the_oldest_first_and_none_is_lost():
    shares, eligible = jnp.array([0.2, 0.5, 0.3]), jnp.array([0.0, 1.0, 1.0])
    found = renewal.oldest_first(jnp.array([0.12, 0.34, 0.72, 0.9]), shares, eligible, 0.8, 0.0)
    np.testing.assert_allclose(found, [[0, 0, 0.4], [0, 0.2, 0.8], [0, 0.9, 0.9], [0.5, 1, 1]], atol=1e-9)
    total = jnp.linspace(0, 1, 101)
    mixed = renewal.oldest_first(total, shares, eligible, 0.8, 0.4)
    np.testing.assert_allclose(mixed @ shares, total, atol=1e-9)
    assert np.diff(mixed, axis=0).min() > -1e-12
    assert mixed[10, 1] == pytest.approx(0.4 * 0.1 / 0.8)
