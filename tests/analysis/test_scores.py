import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sirvfit
from sirvfit.analysis.backtest import scores
from sirvfit.analysis.forecast import hubverse
from sirvfit.analysis.forecast.truth import past_weeks, weekly_totals

LEVELS = hubverse.QUANTILES
UNIFORM = 100 * LEVELS[None]


@pytest.mark.parametrize("levels", [LEVELS, np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])])
def test_wis_is_the_weighted_sum_of_interval_scores(levels):
    """Bracher et al. (2021), equation 1."""
    quantiles, observed, k = (
        stats.gamma(4, scale=30).ppf(levels),
        np.array([0.0, 90.0, 700.0]),
        len(levels) // 2,
    )
    total = np.abs(observed - quantiles[k]) / 2
    for i in range(k):
        alpha, low, high = 2 * levels[i], quantiles[i], quantiles[-1 - i]
        misses = np.maximum(low - observed, 0) + np.maximum(observed - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * misses)
    found = scores.score(observed, np.tile(quantiles, (3, 1)), levels)
    np.testing.assert_allclose(found.wis, total / (k + 0.5))
    assert found.coverage_50.tolist() == [False, True, False]


def test_a_band_that_the_levels_do_not_bound_has_no_coverage():
    row = scores.score(np.array([7.0]), np.array([[2.0, 4, 6, 9]]), [0.1, 0.25, 0.75, 0.9]).iloc[0]
    assert (row["median"], row.coverage_50, row.narrowest_band) == (5, False, 0.8)
    assert np.isnan(row.coverage_95)


def test_horizons_may_lie_at_or_before_the_origin():
    keys = hubverse.targets("Chad", datetime.date(2021, 3, 20), "deaths", [-1, 0])
    rows = hubverse.long_form(keys, np.array([[1, 2], [3, 4]]), [0.25, 0.75])
    assert rows.target_end_date.dt.day.tolist() == [13, 13, 20, 20]
    assert rows.output_type_id.tolist() == [0.25, 0.75] * 2


@pytest.mark.parametrize(
    ("observed", "in_50", "in_95", "bias"),
    [(50, True, True, 0), (25, True, True, 0.5), (82, False, True, -0.7), (0, False, False, 1)],
)
def test_coverage_and_bias_of_a_uniform_forecast(observed, in_50, in_95, bias):
    row = scores.score(np.array([float(observed)]), UNIFORM).iloc[0]
    assert (row.coverage_50, row.coverage_95, row.bias) == (in_50, in_95, pytest.approx(bias))


def test_the_flat_forecast_is_a_random_walk_from_the_last_known_week():
    past = np.array([100.0, 110, 100, 110, np.nan])
    found = scores.flat_forecast(past, 2, np.random.default_rng(0))
    assert found[:, [0, 11, 22]].tolist() == [[100, 110, 120], [90, 110, 130]]


def test_weekly_totals_are_as_reported_and_unknown_where_a_day_is_missing():
    deaths = np.full(35, 10.0)
    deaths[[9, 16, 24]] = 500, -200, np.nan
    series = sirvfit.read(pd.DataFrame({"date": pd.date_range("2021-01-01", periods=35), "deaths": deaths}))
    origin = datetime.date(2021, 1, 7)
    totals = weekly_totals(series, "deaths", origin, np.arange(6))
    np.testing.assert_array_equal(totals, [70, 560, -140, np.nan, 70, np.nan])
    np.testing.assert_array_equal(past_weeks(series, "deaths", origin)[-1:], [70])


def test_weekly_totals_in_daily_rows_are_the_truth_only_of_their_own_weeks():
    deaths = [10] * 14 + [0, 0, 0, 0, 0, 0, 80] * 4 + [0, 0, 0]
    frame = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=len(deaths)), "new_deaths": deaths})
    series, weeks = sirvfit.read(frame), np.arange(1, 6)
    assert weekly_totals(series, "deaths", datetime.date(2021, 1, 7), weeks).tolist() == [70, 80, 80, 80, 80]
    astride = weekly_totals(series, "deaths", datetime.date(2021, 1, 3), np.arange(1, 7))
    np.testing.assert_array_equal(astride, [70, *[np.nan] * 5])
