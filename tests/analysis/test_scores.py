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


def test_wis_is_the_weighted_sum_of_interval_scores():
    """Bracher et al. (2021), equation 1."""
    quantiles, observed = stats.gamma(4, scale=30).ppf(LEVELS), np.array([0.0, 90.0, 700.0])
    total = np.abs(observed - quantiles[11]) / 2
    for i in range(11):
        alpha, low, high = 2 * LEVELS[i], quantiles[i], quantiles[22 - i]
        misses = np.maximum(low - observed, 0) + np.maximum(observed - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * misses)
    np.testing.assert_allclose(scores.interval_score(observed, np.tile(quantiles, (3, 1))), total / 11.5)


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


def test_a_hubverse_file_is_matched_by_country_code(tmp_path):
    keys = hubverse.targets("NA", datetime.date(2021, 3, 6), "deaths", 1)
    hubverse.long_form(keys, UNIFORM).to_csv(tmp_path / "hub.csv", index=False)
    found = hubverse.read_hubverse(tmp_path / "hub.csv", ["Namibia", "Italy"])
    assert found.index.tolist() == [("other", "Namibia", pd.Timestamp("2021-03-06"), "wk inc death", 1)]
    np.testing.assert_allclose(found, UNIFORM)


def test_a_file_in_other_columns_is_refused():
    with pytest.raises(sirvfit.InputError, match="lacks target, horizon"):
        hubverse.read_hubverse(pd.DataFrame({"value": [1]}), ["Italy"])
