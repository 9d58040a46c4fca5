"""What a date means. Expected dates are from the calendar and the CDC's published MMWR week tables."""

import datetime as dt
import itertools

import pandas as pd
import pytest

from sirvfit import InputError
from sirvfit.data import read

COUNTS = [16, 30, 55, 41, 23, 9]
SUNDAY = dt.date(2024, 1, 7)


@pytest.mark.parametrize(
    "header",
    [
        *("week_start", "Week of", "w/c", "WeekStartDate", "weekstart", "Week commencing", "time_value"),
        *("Wochenbeginn", "inicio_semana", "fecha_inicio", "semaine_debut", "data_iniSE", "Epi week", "from"),
    ],
)
def test_a_header_says_that_dates_start_their_weeks(weekly, reports, said, header):
    series = read(weekly(COUNTS, f"{header},deaths", SUNDAY))
    assert reports(series)[0] == ("2024-01-13", 7, 16)
    assert said(series, "first day", "--dates-are end")


@pytest.mark.parametrize(
    "header",
    ["End of week", "week_ending", "w/e", "weekendingdate", "date", "as_of", "Date of report", "Wochenende"],
)
def test_other_dates_end_their_weeks_unless_the_user_says(weekly, reports, said, header):
    path = weekly(COUNTS, f"{header},deaths", SUNDAY)
    assert reports(read(path))[0] == ("2024-01-07", 7, 16)
    assert said(read(path), "last day", "--dates-are start")
    assert reports(read(path, dates_are="start"))[0] == ("2024-01-13", 7, 16)


def test_the_dates_themselves_can_say_that_they_start(weekly, csv, reports):
    assert reports(read(weekly(COUNTS, "week,deaths", dt.date(2024, 1, 8))))[0] == ("2024-01-14", 7, 16)
    months = csv("date,deaths", ((f"2024-0{i + 1}-01", x) for i, x in enumerate(COUNTS)))
    assert reports(read(months))[:2] == [("2024-01-31", 31, 16), ("2024-02-29", 29, 30)]
    assert reports(read(months, dates_are="end"))[1] == ("2024-02-01", 31, 30)


@pytest.mark.parametrize(("number", "last"), [(2, "2024-01-13"), (1, "2024-01-07")])
def test_week_numbers_beside_sundays_show_which_week_they_are_in(csv, reports, number, last):
    rows = ((SUNDAY + dt.timedelta(7 * i), number + i, x) for i, x in enumerate(COUNTS))
    assert reports(read(csv("date,week,deaths", rows)))[0] == (last, 7, 16)


def test_missing_rows_of_a_weekly_table_do_not_lengthen_reports(csv):
    rows = (
        (SUNDAY + dt.timedelta(7 * week), x) for week, x in zip([0, 3, 6, 7, 10, 13], COUNTS, strict=True)
    )
    assert set(read(csv("week_ending,deaths", rows)).deaths.days) == {7}


@pytest.mark.parametrize("header", ["start_date,end_date", "From,To", "period_start,period_end", "von,bis"])
def test_a_pair_of_columns_gives_reports_of_mixed_length(csv, reports, header):
    rows = [
        ("2022-12-25", "2022-12-31", 14),
        ("2023-01-01", "2023-12-31", 9000),
        ("2024-01-01", "2024-01-31", 70),
    ]
    series = read(csv(f"{header},new_deaths", rows))
    assert reports(series) == [("2022-12-31", 7, 14), ("2023-12-31", 365, 9000), ("2024-01-31", 31, 70)]


def test_a_months_total_is_not_added_to_its_weeks(csv, said):
    rows = [(f"2021-02-{day:02}", f"2021-02-{day + 6:02}", day) for day in (1, 8, 15, 22)]
    series = read(csv("start,end,new_deaths", [*rows, ("2021-02-01", "2021-02-28", 46)]))
    assert series.deaths.count.tolist() == [1, 8, 15, 22]
    assert said(series, "2021-02-01 to 2021-02-28")


def test_rolling_periods_are_refused_and_ranges_in_one_cell_are_read(csv, reports):
    with pytest.raises(InputError, match="overlap"):
        read(csv("start,end,new_deaths", ((f"2021-02-0{i}", f"2021-02-{i + 6:02}", i) for i in range(1, 9))))
    series = read(csv("period,new_deaths", [("2021-02-01/2021-02-07", 5), ("2021-02-08 to 2021-02-10", 3)]))
    assert reports(series) == [("2021-02-07", 7, 5), ("2021-02-10", 3, 3)]


@pytest.mark.parametrize(
    ("header", "spell", "options"),
    [
        ("MMWR Year,MMWR Week", "{},{}", {}),
        ("MMWR_YEAR,WEEK", "{},{}", {}),
        ("year,week", "{},W{:02}", {}),
        ("epi_year,epi_week", "{},{}", {}),
        ("ano,SE", "{},{}", {}),
        ("epiweek", "{}{:02}", {}),
        ("yearweek", "{}-W{:02}", {"weeks_are": "mmwr"}),
        ("season,MMWR week", "2025-26,{1}", {}),
        ("MMWR week", "{1}", {"year": 2025}),
    ],
)
def test_mmwr_weeks_end_on_saturdays_through_week_53(csv, reports, header, spell, options):
    weeks = [(2025, 51), (2025, 52), (2025, 53), (2026, 1), (2026, 2), (2026, 3)]
    rows = ((*spell.format(*week).split(","), x) for week, x in zip(weeks, COUNTS, strict=True))
    found = reports(read(csv(f"{header},deaths", rows), **options))
    assert found[2:4] == [("2026-01-03", 7, 55), ("2026-01-10", 7, 41)]
    assert len(found) == 6


def test_the_week_system_can_be_overridden_and_a_wrong_one_is_refused(csv, reports):
    path = csv("Year,MMWR Week,new_deaths", [(2026, 1, 4), (2026, 2, 3)])
    assert [reports(read(path, weeks_are=x))[0][0] for x in (None, "iso")] == ["2026-01-10", "2026-01-04"]
    with pytest.raises(InputError, match=r'2025 has no ISO week 53.*weeks_are="mmwr"'):
        read(csv("year,iso_week,new_deaths", [(2025, 52, 4), (2025, 53, 3)]))


@pytest.mark.parametrize("header", ["cumulative_deaths", "Deaths YTD", "deaths"])
def test_totals_that_reset_at_the_new_year_count_on(weekly, header):
    counts = [20, 35, 50, 80, 110, 150, 170, 140, 100, 70, 40, 25]
    totals = [*itertools.accumulate(counts[:6]), *itertools.accumulate(counts[6:])]
    assert (
        read(weekly(totals, f"week_ending,{header}", dt.date(2024, 11, 23))).deaths.count.tolist() == counts
    )


def test_a_season_resets_in_any_week_but_a_slip_is_no_reset(weekly):
    assert read(weekly([50, 90, 100, 4, 9, 20], "date,deaths season to date")).deaths.total == 120
    slip = weekly([100, 200, 300, 0, 500, 600], "date,cumulative_deaths", dt.date(2024, 12, 14))
    assert read(slip).deaths.total == 600


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("form", ["%d %B", "%b %d", "%d-%b", "%d/%m", "%m/%d", "%d.%m.", "%a %d %b"])
def test_dates_without_a_year_need_it_and_run_on_into_the_next(csv, wave, form, order):
    days, counts = pd.date_range("2023-12-20", periods=80), wave(days=80, peak=40)
    rows = [(place, day.strftime(form), x) for place in "AB" for day, x in zip(days, counts, strict=True)]
    path = csv("region,Date,new_deaths", rows[::order])
    with pytest.raises(InputError, match=r"no year.*year=N"):
        read(path, region="B")
    series = read(path, region="B", year=2023)
    assert (str(series.start), series.deaths.count.tolist()) == ("2023-12-20", counts.tolist())


@pytest.mark.parametrize("months", [["Nov", "Dec", "Jan"], ["November", "December", "January"], [11, 12, 1]])
def test_months_take_their_year_from_a_column_or_the_user(csv, reports, months):
    expected = [("2020-11-30", 30, 5), ("2020-12-31", 31, 9), ("2021-01-31", 31, 2)]
    rows = list(zip([2020, 2020, 2021], months, [5, 9, 2], strict=True))
    assert reports(read(csv("year,month,new_deaths", rows))) == expected
    assert reports(read(csv("month,new_deaths", (row[1:] for row in rows)), year=2020)) == expected


def serial(date):
    return (date - dt.date(1899, 12, 30)).days


@pytest.mark.parametrize(
    "spell",
    [
        lambda date: f"{serial(date)}.75",
        lambda date: f"{serial(date)},5",
        lambda date: f"{serial(date):,}",
        lambda date: serial(date) if date.day <= 12 else f"{date:%d/%m/%Y}",
        lambda date: serial(date) if date.day == 14 else date,
        lambda date: serial(dt.date(2024, date.day, date.month)) if date.day <= 12 else f"{date:%d/%m/%Y}",
        lambda date: serial(date) - 1462 if date.day <= 12 else f"{date:%d/%m/%Y}",
    ],
)
@pytest.mark.parametrize("wide", [False, True])
def test_serial_numbers_in_any_form_are_dates(csv, wave, spell, wide):
    dates, counts = [spell(dt.date(2024, 2, day)) for day in range(1, 21)], wave(days=20, peak=10).tolist()
    rows = (
        [["region", *dates], ["Hill", *counts]]
        if wide
        else [["date", "deaths"], *zip(dates, counts, strict=True)]
    )
    series = read(csv("Our figures", rows))
    assert (str(series.start), series.deaths.count.tolist()) == ("2024-02-01", counts)


def test_totals_that_look_like_serial_numbers_are_no_header(write):
    series = read(
        write("region,2024-02-01,2024-02-02,2024-02-03\nA,45323,45324,45325\nB,1,2,3\n"),
        region="A",
        cumulative=True,
    )
    assert series.deaths.count.tolist() == [1, 1]


def test_a_plain_date_beside_an_end_is_the_start_unless_the_rows_are_days(csv, reports):
    rows = [("2024-01-07", "2024-01-13", 5), ("2024-01-14", "2024-01-20", 3)]
    assert reports(read(csv("date,end_date,new_deaths", rows)))[0] == ("2024-01-13", 7, 5)
    rows = [("2024-01-12", "2024-01-13", 5), ("2024-01-13", "2024-01-13", 3), ("2024-01-14", "2024-01-20", 4)]
    assert reports(read(csv("date,week_ending,new_deaths", rows)))[0] == ("2024-01-12", 1, 5)


def test_quarters_are_told_by_their_dates(csv, reports):
    rows = [("2023-10-01", 5), ("2024-01-01", 9), ("2024-04-01", 2)]
    assert reports(read(csv("date,new_deaths", rows)))[:2] == [("2023-12-31", 92, 5), ("2024-03-31", 91, 9)]


def test_a_row_of_totals_does_not_hide_the_year_of_weeks(csv, reports):
    rows = [(2024, 30, 5), (2024, "3.1E+01", 9), (2024, 32, 2), (2024, 33, 2), ("Total", 126, 18)]
    assert reports(read(csv("year,week,new_deaths", rows)))[1] == ("2024-08-04", 7, 9)


def test_the_same_holds_in_a_table_of_many_dates(csv):
    days = pd.date_range("2024-01-01", periods=200).strftime("%Y-%m-%d")
    path = csv(",".join(["region", *days]), [("A", *range(45_000, 45_200)), ("B", *range(200))])
    assert read(path, region="A", cumulative=True).deaths.total == 199
