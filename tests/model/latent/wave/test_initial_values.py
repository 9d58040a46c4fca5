from dataclasses import replace

import numpy as np
import pytest
from scipy_waves import Wave

from sirvfit import Series
from sirvfit.model.latent.wave.initial_values import recipe

WAVE = Wave(k=0.18, q=0.02, b=0.05, a0=0.35, t0=0, days=330, population=1e13, first_infections=1e4)


def test_the_recipe_finds_the_rates_of_a_finished_wave_roughly():
    deaths, infections = np.rint(WAVE.expected())
    found = recipe(Series.from_counts("2021-01-01", deaths, infections, population=1e10))
    assert found["applies"]
    assert found["q"] / (found["k"] + found["q"]) == pytest.approx(0.1, rel=0.02)
    assert found["U"] == pytest.approx(1 + 0.05 / 0.2, rel=0.05)
    assert found["a0"] * (found["k"] + found["q"]) == pytest.approx(0.35 * 0.2, rel=0.2)


def test_the_recipe_says_why_it_does_not_apply():
    def reason(deaths, cases):
        return recipe(Series.from_counts("2021-01-01", deaths, cases, population=1e10))["reason"]

    deaths, infections = np.rint(WAVE.expected())
    assert "needs cases" in reason(deaths, None)
    assert "not yet over" in reason(*np.rint(replace(WAVE, days=100).expected()))
    assert "not below 1/e" in reason(np.rint(np.roll(infections, 9) ** 2 / infections.max()), infections)
