"""Tables as agencies export them. All counts and small places are invented."""

import datetime as dt
import re
import shlex

import pandas as pd
import pytest

from sirvfit import InputError
from sirvfit.data import read

COUNTS = [14, 30, 22, 41, 35, 52, 18, 9]
SUNDAYS = [dt.date(2024, 1, 7) + dt.timedelta(7 * i) for i in range(8)]
WEEKS = [f"2024-KW{week:02}" for week in range(1, 9)]


def warned(series):
    return [note for note in series.notes if note.level == "warning"]


def test_a_place_with_rows_only_for_cases_has_zeros_to_the_end_of_the_file(csv):
    days = {"Ashby": [1, 2, 5, 9], "Brayton": [2, 3, 6, 7, 12, 14]}
    rows = [(x, f"2024-03-{day:02}", 25 if day == 9 else 1) for x, own in days.items() for day in own]
    path = csv("county,date,new_cases", rows)
    assert read(path, region="Ashby").cases.count.tolist() == [1, 1, 0, 0, 1, 0, 0, 0, 25, 0, 0, 0, 0, 0]
    assert 0 not in read(path, region="Ashby", gaps_are="unknown").cases.count


def test_a_missing_row_among_large_counts_stays_unknown_where_zeros_are_left_out(csv):
    rows = [("Ashby", f"2024-03-{day:02}", 1 + day % 2) for day in (1, 2, 4, 5, 8, 9, 10)]
    rows += [("Brayton", f"2024-03-{day:02}", 200 + day % 3) for day in range(1, 11) if day != 5]
    assert 4 not in read(csv("county,date,new_cases", rows), region="Brayton").cases.day


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("Harrow Province", "Harow", True),
        ("Sainte-Odile", "Ste Odile", True),
        ("North Harrow", "South Harrow", False),
        ("Harrow 1", "Harrow 2", False),
        ("Niger", "Nigeria", False),
    ],
)
def test_a_name_that_takes_over_from_a_like_one_is_the_same_place(csv, old, new, same):
    rows = [(old if i < 4 else new, day, x) for i, (day, x) in enumerate(zip(SUNDAYS, COUNTS, strict=True))]
    path = csv("region,date,new_cases", [*rows, *(("Ashby", day, 5) for day in SUNDAYS)])
    assert read(path, region=old).cases.count.tolist() == (COUNTS if same else COUNTS[:4])
    assert read(path, region=new).cases.count.tolist() == (COUNTS if same else COUNTS[4:])


def test_a_slip_in_one_row_does_not_count_a_running_total_twice(csv):
    rows = [("Braytn" if i == 3 else "Brayton", day, 10 * i + 10) for i, day in enumerate(SUNDAYS)]
    path = csv("region,date,cumulative_cases", [*rows, *(("Ashby", day, 3) for day in SUNDAYS)])
    assert read(path, country="Peru").cases.count.tolist() == [13, *[10] * 7]


def test_a_place_with_only_marks_is_named(csv, said):
    rows = [
        row for day, x in zip(SUNDAYS, COUNTS, strict=True) for row in (("Ashby", day, x), ("Isle", day, "X"))
    ]
    series = read(csv("region,date,new_cases", rows), country="Peru")
    assert series.cases.count.tolist() == COUNTS
    assert said(series, "lacks 'Isle'")


@pytest.mark.parametrize(
    "header",
    [
        "cases in the last 21 days",
        "New cases (past three weeks)",
        "cases_previous_28d",
        "casos ultimos 15 dias",
        "cas des 21 derniers jours",
        "cases in the past fortnight",
    ],
)
def test_sums_over_overlapping_periods_are_refused(weekly, csv, header):
    with pytest.raises(InputError, match="the counts overlap"):
        read(weekly(COUNTS, f"date,{header}"))
    rows = [(header, day, x) for day, x in zip(SUNDAYS, COUNTS, strict=True)]
    with pytest.raises(InputError, match="the counts overlap"):
        read(csv("what,date,value", rows), cases_column="value")


def test_a_period_is_doubted_only_where_it_is_longer_than_the_step(weekly):
    for header in ("cases in the last 7 days", "cases within 28 days of travel"):
        series = read(weekly(COUNTS, f"date,{header}"))
        assert (series.cases.count.tolist(), warned(series)) == (COUNTS, [])
    assert "21 days" in warned(read(weekly(COUNTS, "date,21-day cases")))[0]


@pytest.mark.parametrize(("no", "yes"), [(0, 1), ("No", "Yes")])
def test_a_flag_that_is_named_like_a_count_is_refused_with_remedies_that_work(csv, command, no, yes):
    rows = [row for day, x in zip(SUNDAYS, COUNTS, strict=True) for row in ((day, no, x), (day, yes, x // 4))]
    path = csv("date,died,count", rows)
    remedies = re.findall(r"--(\w+)(-column 'count' --where died=\w+)", " ".join(command(path).split()))
    found = {
        x: [row[x] for row in command(path, *shlex.split(f"--{x}{rest}"))["rows"]] for x, rest in remedies
    }
    assert found == {"cases": COUNTS, "deaths": [x // 4 for x in COUNTS]}


def test_project_tycho_has_cases_and_deaths_by_its_flag(csv):
    rows = [
        ("Mumps", flag, day - dt.timedelta(6), day, 0, x // (1 + 9 * flag))
        for day, x in zip(SUNDAYS, COUNTS, strict=True)
        for flag in (0, 1)
    ]
    header = "ConditionName,Fatalities,PeriodStartDate,PeriodEndDate,PartOfCumulativeCountSeries,CountValue"
    series = read(csv(header, rows))
    assert (series.cases.count.tolist(), series.deaths.count.tolist()) == (COUNTS, [x // 10 for x in COUNTS])


@pytest.mark.parametrize("weeks_across", [True, False])
def test_survstat_has_cases_of_one_disease_and_blank_zeros(write, weeks_across):
    grid = [["", *WEEKS], ["Influenza", *COUNTS], ["Masern", 2, "", 1, "", "", 3, 1, ""]]
    corner = ["Krankheit", "Meldejahr mit -woche"]
    rows = [corner, *grid] if weeks_across else [corner[::-1], *zip(*grid, strict=True)]
    path = write("\n".join("\t".join(f'"{x}"' for x in row) for row in rows).encode("utf-16"))
    series = read(path, pathogen="measles")
    assert (series.place, series.signals) == ("Germany", ("cases",))
    assert series.cases.count.tolist() == [2, 0, 1, 0, 0, 3, 1, 0]
    with pytest.raises(InputError, match="several diseases"):
        read(path)


@pytest.mark.parametrize("corner", ["sex,unit,geo\\time", "sex,unit,geo\\TIME_PERIOD"])
def test_packed_keys_are_columns_and_flags_are_dropped(write, said, corner):
    lines = ["\t".join([corner, *(f"2024-W{week:02} " for week in range(1, 10))])]
    for geo, size in (("AT", 1), ("PT", 2)):
        for sex, share in (("F", 1), ("M", 2), ("T", 3)):
            lines.append("\t".join([f"{sex},NR,{geo}", *(f"{x * size * share} ep" for x in COUNTS), ": z"]))
    path = write("\n".join(lines) + "\n", "demo_r_mwk_ts.tsv")
    for place in ({"country": "Portugal"}, {"region": "T,NR,PT"}):
        series = read(path, **place)
        assert series.deaths.count.tolist() == [6 * x for x in COUNTS]
        assert said(series, "without the flags", "'ep'")


@pytest.mark.parametrize("cell", ["12k", "3 m", "12 Feb"])
def test_a_multiplier_or_a_month_is_no_flag(weekly, cell):
    with pytest.raises(InputError, match="is not a count"):
        read(weekly([*COUNTS, cell]))


@pytest.mark.parametrize(("header", "form"), [("period", "%Y%m"), ("yearmonth", "%Y%m"), ("time", "%YM%m")])
@pytest.mark.parametrize("wide", [False, True])
def test_months_written_as_numbers(csv, reports, header, form, wide):
    ends = pd.date_range("2023-09-30", periods=8, freq="ME")
    rows = list(zip(ends.strftime(form), COUNTS, strict=True))
    path = csv(f"{header},new cases", rows)
    if wide:
        path = csv(",".join(["region", *ends.strftime(form)]), [("Ashby", *COUNTS)], "cases.csv")
    assert reports(read(path), "cases") == list(zip(ends.strftime("%F"), ends.day, COUNTS, strict=True))
    assert form != "%Y%m" or "--time-unit month" in warned(read(path, time_unit="week"))[0]


def test_codes_that_may_be_months_or_weeks_are_asked_about(csv):
    path = csv("period,new cases", [(202401 + i, x) for i, x in enumerate(COUNTS)])
    with pytest.raises(InputError, match='`time_unit="month"` or `time_unit="week"`'):
        read(path)
    assert [str(read(path, time_unit=unit).end) for unit in ("month", "week")] == ["2024-08-31", "2024-02-25"]


@pytest.mark.parametrize("season", ["2022-23", "2022/2023", "22/23", "Season 2022-23"])
@pytest.mark.parametrize("start", [21, 27, 36, 40])
def test_a_season_begins_where_the_order_of_its_weeks_says(csv, season, start):
    rows = [(season, week, week % 7 + 20) for week in (*range(start, 53), *range(1, start))]
    first = dt.date.fromisocalendar(2022, start, 1)
    for order in (rows, rows[::-1]):
        series = read(csv("season,week,new_deaths", order))
        assert (series.start, series.deaths.count.tolist()) == (first, [row[2] for row in rows])
    path = csv("season,week,new_deaths", sorted(rows))
    with pytest.raises(InputError, match="season_start=40"):
        read(path)
    assert read(path, season_start=start) == series


def test_fluview_has_mmwr_weeks_and_other_american_weeks_are_doubted(csv):
    rows = [("States", "Iowa", 2026, week, x) for week, x in enumerate(COUNTS, 1)]
    series = read(csv("REGION TYPE,REGION,YEAR,WEEK,ILITOTAL", rows), cases_column="ILITOTAL")
    assert (str(series.end), warned(series)) == ("2026-02-28", [])
    path = csv("level,state,year,week,cases", rows)
    assert "--weeks-are mmwr" in warned(read(path))[0]
    assert read(path, weeks_are="mmwr").end == series.end


@pytest.mark.parametrize(("place", "home"), [("England", "UK"), ("Ohio", "US"), ("Portugal", "Portugal")])
def test_a_country_that_the_only_place_is_not_in_is_refused(csv, place, home):
    path = csv("region,date,new_cases", [(place, day, x) for day, x in zip(SUNDAYS, COUNTS, strict=True)])
    with pytest.raises(InputError, match="no place 'France'"):
        read(path, country="France")
    assert read(path, country=home).cases.count.tolist() == COUNTS


def test_rkis_weekly_deaths_are_by_report_and_so_are_repaired(csv, said):
    rows = [(f"2024-W{week:02}", 900 if week == 9 else 40 + week % 3, 0) for week in range(1, 18)]
    assert said(read(csv("Datum,Todesfaelle,Todesfaelle_gesamt", rows)), "masked as a backlog", "900")


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_parquet_and_arrow_files(tmp_path, kind):
    pytest.importorskip("pyarrow")
    path = tmp_path / "data.bin"
    getattr(pd.DataFrame({"date": SUNDAYS, "new_cases": COUNTS}), f"to_{kind}")(path)
    assert read(path).cases.count.tolist() == COUNTS
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(path)


@pytest.mark.parametrize(("header", "step"), [("week_start", "W-MON"), ("month", "MS")])
def test_rows_far_apart_in_a_table_without_zeros_each_cover_one_period(csv, header, step):
    starts = pd.date_range("2024-01-01", periods=9, freq=step).strftime("%F")
    rows = [("Ashby", day, 2) for day in starts] + [("Isle", starts[i], 1) for i in (0, 3, 8)]
    series = read(csv(f"region,{header},new_cases", rows), country="Peru")
    assert (series.cases.count.tolist(), warned(series)) == ([3, 2, 2, 3, 2, 2, 2, 2, 3], [])


def test_a_row_that_is_left_out_for_having_no_cases_has_no_deaths_either(csv):
    rows = [("Ashby", day, 2, i % 2) for i, day in enumerate(SUNDAYS)] + [("Isle", SUNDAYS[0], 2, 1)]
    series = read(csv("region,date,new_cases,new_deaths", rows), country="Peru")
    assert series.deaths.count.tolist() == [1, 1, 0, 1, 0, 1, 0, 1]


def test_counties_of_one_state_are_not_taken_for_spellings_of_each_other(csv):
    rows = [("Bell, Texas" if i < 4 else "Hale, Texas", day, 1) for i, day in enumerate(SUNDAYS)]
    series = read(csv("county,date,new_cases", rows), region="Bell, Texas")
    assert (series.cases.total, warned(series)) == (4, [])


@pytest.mark.parametrize(("old", "new"), [("Brayton", "Braiton"), ("King's Ford", "Kings Ford")])
def test_a_respelt_group_is_added_up_once_and_a_condition_on_one_spelling_is_warned_of(
    csv, command, old, new
):
    rows = [(old if i < 4 else new, day, 10 * i + 10) for i, day in enumerate(SUNDAYS)]
    path = csv("zone,date,cumulative_cases", [*rows, *(("Ashby", day, 3) for day in SUNDAYS)])
    assert read(path, sum_over="zone").cases.count.tolist() == [13, *[10] * 7]
    (warning,) = warned(read(path, where=f"zone={old}"))
    mended = command(path, "--where", f"zone={old}", *shlex.split(warning.partition(" add ")[2]))
    assert [row["cases"] for row in mended["rows"]] == [10] * 8


def test_a_site_with_only_marks_is_left_out_of_a_sum_but_an_age_group_is_not(csv, said):
    rows = [row for day, x in zip(SUNDAYS, COUNTS, strict=True) for row in (("A", day, x), ("B", day, "X"))]
    series = read(csv("site,date,new_cases", rows), sum_over="site")
    assert series.cases.count.tolist() == COUNTS
    assert said(series, "lacks 'B'")
    assert "are lost" in warned(read(csv("age,date,new_cases", rows), sum_over="age"))[0]


@pytest.mark.parametrize("header", ["cases in the last 48 hours", "cases this week", "biweekly cases"])
def test_daily_rows_of_a_longer_period_do_not_pass_in_silence(write, table, command, header):
    assert "the counts overlap" in str(command(write(table(COUNTS, header))))


def test_a_title_may_state_the_period_of_a_count_or_the_reach_of_the_table(weekly, write, table):
    with pytest.raises(InputError, match="the counts overlap"):
        read(write("Cases in the last 21 days\n" + weekly(COUNTS, "date,cases").read_text()))
    series = read(write(table(COUNTS, "cases"), "cases_last_8_days.csv"))
    assert (series.cases.count.tolist(), warned(series)) == (COUNTS, [])


@pytest.mark.parametrize("values", ["freq", "Meldungen"])
def test_a_count_that_is_always_zero_beside_unread_numbers_is_refused(csv, values):
    path = csv(f"date,died,{values}", [(day, 0, x) for day, x in zip(SUNDAYS, COUNTS, strict=True)])
    with pytest.raises(InputError, match="holds only yes and no"):
        read(path)
    assert read(path, cases_column=values, where="died=0").cases.count.tolist() == COUNTS


@pytest.mark.parametrize("header", ["name", "Meldekategorie"])
def test_diseases_are_known_by_their_labels_under_any_header(csv, header):
    counts = {"Mumps": COUNTS, "Scarlet fever": COUNTS[::-1]}
    long = [(name, day, x) for name, xs in counts.items() for day, x in zip(SUNDAYS, xs, strict=True)]
    for path in (
        csv(f"{header},date,new_cases", long),
        csv(",".join([header, *WEEKS]), [(name, *xs) for name, xs in counts.items()], "cases.csv"),
        csv(",".join(["date", *counts]), zip(SUNDAYS, *counts.values(), strict=True), "weekly_cases.csv"),
    ):
        assert read(path, country="Peru", pathogen="mumps").cases.count.tolist() == COUNTS
        with pytest.raises(InputError):
            read(path, country="Peru")
        with pytest.raises(InputError):
            read(path, country="Peru", pathogen="measles")


def test_packed_keys_may_be_any_column_and_nuts_regions_belong_to_their_country(csv):
    sizes = {"AT": 7, "AT1": 7, "BE": 3, "BE1": 1, "BE10": 1, "BE2": 2}
    rows = [
        (week, f"NR,{geo}", x * n) for geo, n in sizes.items() for week, x in zip(WEEKS, COUNTS, strict=True)
    ]
    path = csv('week,"unit,geo",deaths', rows)
    assert read(path, country="Belgium").deaths.count.tolist() == [3 * x for x in COUNTS]
    assert read(path, region="BE2").deaths.count.tolist() == [2 * x for x in COUNTS]


@pytest.mark.parametrize("flag", [" s", " @p", " p,e", "\u1d56", "[1]"])
def test_other_flags_after_a_count(weekly, flag):
    assert read(weekly([f"{x}{flag}" for x in COUNTS])).deaths.count.tolist() == COUNTS


def test_months_as_a_spreadsheet_writes_them_or_under_an_unknown_header(csv):
    ends = pd.date_range("2023-09-30", periods=8, freq="ME")
    for header, form, unit in (("month", "%b-%y", None), ("date", "%b-%y", "month"), ("ym", "%Y%m", None)):
        series = read(
            csv(f"{header},new cases", zip(ends.strftime(form), COUNTS, strict=True)), time_unit=unit
        )
        assert (str(series.start), str(series.end), series.cases.total) == ("2023-09-01", "2024-04-30", 221)


@pytest.mark.parametrize(
    ("header", "season"),
    [("season", "2223"), ("season", "20222023"), ("temporada", "2022-2023"), ("label", "2022/2023")],
)
def test_other_spellings_of_a_season(csv, header, season):
    rows = [(season, week, x) for week, x in zip((49, 50, 51, 52, 1, 2, 3, 4), COUNTS, strict=True)]
    series = read(csv(f"{header},week,new_deaths", rows))
    assert (str(series.start), str(series.end)) == ("2022-12-05", "2023-01-29")


def test_a_season_that_is_named_by_one_year_or_has_months_is_not_misdated(csv):
    rows = [(2022, week, x) for week, x in zip((49, 50, 51, 52, 1, 2, 3, 4), COUNTS, strict=True)]
    path = csv("season,week,new_deaths", rows)
    with pytest.raises(InputError, match="season_start=40"):
        read(path)
    assert str(read(path, season_start=40).end) == "2023-01-29"
    with pytest.raises(InputError, match="is not a date"):
        read(csv("season,month,new_deaths", [("2022-23", x, 5) for x in ("November", "December", "January")]))


def test_a_copy_of_fluview_without_its_places_has_mmwr_weeks(csv):
    path = csv("YEAR,WEEK,ILITOTAL", [(2026, week, x) for week, x in enumerate(COUNTS, 1)])
    assert str(read(path, cases_column="ILITOTAL").end) == "2026-02-28"


def test_other_countries_are_not_added_up_as_the_one_that_was_asked_for(csv):
    rows = [
        (place, day, x) for place in ("Austria", "Belgium") for day, x in zip(SUNDAYS, COUNTS, strict=True)
    ]
    with pytest.raises(InputError, match="no place 'France'"):
        read(csv("region,date,new_cases", rows), country="France")


def test_a_column_of_packed_keys_stays_whole_where_it_is_named(csv):
    rows = [
        (day, name, x)
        for name in ("Bell, Texas", "Hale, Texas")
        for day, x in zip(SUNDAYS, COUNTS, strict=True)
    ]
    path = csv('date,"county, state",new_cases', rows)
    assert read(path, where="county, state=Bell, Texas").cases.count.tolist() == COUNTS


def test_one_type_of_a_disease_is_never_read_for_another(csv):
    counts = {"Hepatitis A": COUNTS, "Hepatitis B": COUNTS[::-1]}
    path = csv(",".join(["disease", *WEEKS]), [(name, *xs) for name, xs in counts.items()], "cases.csv")
    assert read(path, pathogen="hepatitis A").cases.count.tolist() == COUNTS
    with pytest.raises(InputError, match="has no 'hepatitis E'"):
        read(path, pathogen="hepatitis E")


def test_counts_of_an_unknown_week_are_in_the_ledger_and_many_are_a_warning(csv):
    path = csv(
        ",".join(["geo", "2024W99", *WEEKS]), [("SE", 60, *COUNTS), ("BE", ":", *COUNTS)], "deaths.csv"
    )
    series = read(path, country="Sweden")
    assert series.reports["deaths"].ledger == {"used": 221, "without a date": 60, "of another place": 221}
    assert "have no date" in warned(series)[0]
    assert not warned(read(path, country="Belgium"))
