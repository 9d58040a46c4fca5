import datetime as dt

import numpy as np
import pytest

from sirvfit import InputError
from sirvfit.data import Series, find_waves, read, select_wave


def peak_days(series):
    return [(wave.peak - series.start).days for wave in find_waves(series)]


@pytest.fixture
def two(wave):
    return wave(100, 400, 80) + wave(300, 400, 280, seed=1)


def test_two_waves_are_found_at_their_peaks(daily, two):
    series = daily(two)
    first, second = find_waves(series)
    assert peak_days(series) == pytest.approx([80, 280], abs=4)
    assert first.end < second.start
    assert first.total + second.total > 0.98 * two.sum()


def test_weekly_waves_hold_whole_weeks(daily, two):
    series = daily([x for total in two[:399].reshape(-1, 7).sum(axis=1) for x in [None] * 6 + [total]])
    assert peak_days(series) == pytest.approx([80, 280], abs=6)
    assert {(wave.start.weekday(), wave.end.weekday()) for wave in find_waves(series)} == {(0, 6)}


def test_a_wave_under_way_counts(daily, two):
    series = daily(two[:265])
    assert [wave.end for wave in find_waves(series)][1:] == [series.end]


@pytest.mark.parametrize("seed", range(5))
def test_noise_does_not_split_a_tiny_wave(wave, seed):
    assert len(find_waves(Series.from_counts("2021-01-01", wave(1.5, 300, 150, 30, seed)))) == 1


def test_the_first_wave_is_taken_and_the_others_are_listed(daily, two):
    two[3] += 2
    series = select_wave(daily(two), None)
    assert series.start < dt.date(2021, 5, 20) < series.end < dt.date(2021, 9, 1)
    assert "wave 1 of 2" in series.notes[-1]
    assert "--wave N: 2: " in series.notes[-1]
    assert select_wave(daily(two), 2).deaths.total == find_waves(daily(two))[1].total


def test_a_wave_that_is_not_there_is_refused(daily, two):
    with pytest.raises(InputError, match="no wave 3"):
        select_wave(daily(two), 3)
    with pytest.raises(InputError, match="no deaths"):
        select_wave(daily(np.zeros(30, dtype=int)), None)


def test_the_end_of_an_earlier_wave_is_not_a_wave(daily, wave):
    remnant = np.random.default_rng(0).poisson(60 * np.exp(-np.arange(400) / 15))
    assert peak_days(daily(remnant + wave(300, 400, 250))) == pytest.approx([250], abs=4)


def test_the_bundled_cholera_series_gives_the_epidemic_of_the_summer(root):
    series = select_wave(read(root / "data/cholera_england_1849.csv"), None)
    assert series.start < dt.date(1849, 9, 6) < series.end  # the day of most deaths
    assert series.deaths.total > 45_000


def test_a_much_larger_wave_that_follows_is_pointed_out(daily, wave):
    small, like = (daily(wave(x, 400, 80) + wave(400, 400, 280, seed=1)) for x in (30, 300))
    assert any("larger" in note for note in select_wave(small, None).notes)
    assert not any("larger" in note for note in select_wave(like, None).notes)


def test_waves_with_a_high_trough_between_them_are_not_merged(daily):
    day = np.arange(480)
    mean = sum(500 * np.exp(-0.5 * ((day - peak) / 45) ** 2) for peak in (100, 240, 380))
    assert peak_days(daily(np.random.default_rng(0).poisson(mean))) == pytest.approx([100, 240, 380], abs=12)
