import numpy as np
import pytest

from sirvfit import InputError
from sirvfit.data import Window, read, read_windows


def reports(series):
    deaths = series.deaths
    return list(zip(deaths.day.tolist(), deaths.days.tolist(), deaths.count.tolist(), strict=True))


def said(series, *parts):
    return any(all(part in note for part in parts) for note in series.notes)


def test_a_clean_wave_is_left_alone(daily, wave):
    counts = wave()
    series = daily(counts)
    assert series.deaths.count.tolist() == counts.tolist()
    assert not said(series, "deaths:")


def test_running_totals_are_detected_and_can_be_overridden(daily, wave):
    counts = wave()
    series = daily(counts.cumsum(), "deaths")
    assert series.deaths.count.tolist() == counts.tolist()
    assert said(series, "running totals", "--new-counts")
    assert daily(counts.cumsum(), "deaths", cumulative=False).deaths.total == counts.cumsum().sum()


def test_a_column_that_fits_both_meanings_is_asked_about(daily):
    with pytest.raises(InputError, match="cumulative=True` or `cumulative=False"):
        daily([1, 3, 8], "deaths")


def test_new_counts_that_are_called_cumulative_are_refused(daily, wave):
    with pytest.raises(InputError, match="often falls"):
        daily(wave(), "cumulative_deaths")


def test_a_first_total_from_before_the_file_is_not_a_days_count(daily):
    series = daily([5000, 5010, 5022, 5031, 5040], "cumulative_deaths")
    assert reports(series) == [(1, 1, 10), (2, 1, 12), (3, 1, 9), (4, 1, 9)]
    assert series.earlier_deaths == 5000


def test_a_downward_revision_is_masked_with_its_date_and_amount(daily):
    series = daily([20] * 10 + [-300] + [20] * 10)
    assert series.deaths.total == 400
    assert 10 not in series.deaths.day
    assert said(series, "2021-03-11", "-300")


def test_a_slip_in_a_total_cancels_with_its_correction(daily):
    totals = list(range(20, 420, 20))
    totals[10] = 2200
    series = daily(totals, "deaths")
    assert (11, 2, 40) in reports(series)
    assert series.deaths.total == 400
    assert said(series, "2021-03-12", "-1,960")


@pytest.mark.parametrize("end", ["2021-04-20", "2021-04-22", None])
def test_a_backlog_is_masked_even_on_the_last_day(daily, wave, end):
    counts = wave()
    counts[50] = 1500
    series = daily(counts, end=end)
    assert sorted(set(range(series.n_days)) - set(series.deaths.day)) == [50]
    assert said(series, "backlog", "2021-04-20", "1,500")


def test_repairs_can_be_turned_off(daily):
    counts = [30] * 10 + [0, 900] + [30] * 10
    assert daily(counts, repair=False).deaths.count.tolist() == counts


@pytest.mark.parametrize("doubling", [1.5, 3, 7])
def test_fast_growth_is_no_backlog(daily, doubling):
    counts = np.random.default_rng(1).poisson(0.3 * 2 ** (np.arange(28) / doubling))
    series = daily(counts)
    for n in range(8, 28):
        assert series.window(end=series.dates[n]).deaths.total == counts[: n + 1].sum()


def test_a_strong_weekday_peak_is_no_backlog(daily, wave):
    counts = wave() * np.resize([1, 5, 1, 1, 1, 1, 1], 120)
    assert daily(counts).deaths.total == counts.sum()


def test_weekend_zeros_join_the_monday(daily):
    series = daily([50] * 5 + [0, 0, 150, 50, 50, 50, 50] * 3)
    assert [r for r in reports(series) if r[1] > 1] == [(7, 3, 150), (14, 3, 150), (21, 3, 150)]


@pytest.mark.parametrize("between", [0, "", None])
@pytest.mark.parametrize("totals", [[30, 90, 200, 260, 170, 60], [2, 3, 5, 4, 2, 1]])
def test_weekly_totals_cover_their_weeks(daily, between, totals):
    series = daily([x for total in totals for x in [between] * 6 + [total]])
    assert reports(series) == [(7 * i + 6, 7, total) for i, total in enumerate(totals)]


@pytest.mark.parametrize("between", [0, None])
def test_cadence_may_change_from_daily_to_weekly(daily, between):
    series = daily([40] * 21 + ([between] * 6 + [280]) * 3)
    assert reports(series) == [(i, 1, 40) for i in range(21)] + [(27, 7, 280), (34, 7, 280), (41, 7, 280)]


def test_a_missing_week_is_unknown(daily):
    series = daily([x for total in [70, 75, 80, None, 77, 70, 66] for x in [None] * 6 + [total]])
    assert set(series.deaths.days) == {7}
    assert np.isnan(series.deaths.daily(series.n_days)[21:28]).all()


@pytest.mark.parametrize(("monday", "days"), [(150, 3), (50, 1)])
def test_a_weekend_without_rows_is_covered_only_by_a_monday_that_catches_up(daily, monday, days):
    series = daily([50] * 5 + [None, None, monday, 50, 50, 50, 50] * 4)
    assert (14, days, monday) in reports(series)


@pytest.mark.parametrize("seed", range(5))
def test_true_zeros_of_a_small_country_stay(daily, wave, seed):
    counts = wave(height=1.2, days=200, peak=80, width=30, seed=seed)
    assert daily(counts).deaths.count.tolist() == counts.tolist()


def test_trailing_zeros_at_a_high_level_are_not_yet_reported(daily):
    series = daily([60] * 20 + [0, 0])
    assert series.deaths.day[-1] == 19
    assert series.n_days == 22
    assert said(series, "unknown", "2021-03-21 to 2021-03-22")


def test_zeros_after_a_wave_has_died_out_stay(daily):
    counts = [1, 4, 12, 30, 45, 33, 18, 8, 3, 1, 1] + [0] * 20
    assert daily(counts).deaths.count.tolist() == counts


@pytest.mark.parametrize("hole", ["", None, "n/a"])
def test_holes_are_unknown_in_new_counts_and_lengthen_an_interval_of_totals(daily, hole):
    assert reports(daily([5, 6, hole, 7, 5])) == [(0, 1, 5), (1, 1, 6), (3, 1, 7), (4, 1, 5)]
    assert reports(daily([5, 11, hole, 24, 29], "cum_deaths")) == [
        (0, 1, 5),
        (1, 1, 6),
        (3, 2, 13),
        (4, 1, 5),
    ]


def test_a_report_that_straddles_the_start_counts_as_earlier(daily):
    series = daily([x for total in [70, 75, 80] for x in [None] * 6 + [total]], start="2021-03-10")
    assert reports(series) == [(11, 7, 80)]
    assert series.earlier_deaths == 145


def test_a_stray_fraction_is_rounded_with_a_note(daily):
    series = daily([5, 6, 7.4, 7, 5, 4])
    assert series.deaths.total == 34
    assert said(series, "2021-03-03", "7.4")


def test_smoothed_values_are_refused(daily, wave):
    with pytest.raises(InputError, match=r"'deaths'.*smoothed"):
        daily(np.convolve(wave(), np.ones(7) / 7).round(3), "deaths")


def test_notes_are_only_about_the_window(daily):
    assert not said(daily([20] * 10 + [-300] + [20] * 10, start="2021-03-13"), "-300")


def test_rows_after_the_window_do_not_decide_what_is_a_running_total(write, table, wave):
    new, end = wave()[30:70], "2021-04-09"
    path = write(table([*new.cumsum(), *wave(seed=1)], "deaths"))
    (windowed,) = read_windows(path, [Window(end=end)])
    for series in (read(path, end=end), windowed):
        assert series.deaths.count.tolist() == new.tolist()
        assert any(note.level == "warning" and "--new-counts" in note for note in series.notes)


def test_a_short_rise_that_later_rows_contradict_is_asked_about(daily):
    counts = [1, 3, 6, 10, 19, 30, 44, 60, 52, 41, 30, 33, 18, 9, 4]
    with pytest.raises(InputError, match="suggest `cumulative=False`"):
        daily(counts, "deaths", end="2021-03-08")
    assert daily(counts, "deaths", end="2021-03-08", cumulative=False).deaths.total == 173
