"""The same series reads the same however it is spelt, and damage never gives a traceback."""

import bz2
import csv
import datetime as dt
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sirvfit import InputError
from sirvfit.data import read
from sirvfit.data.io import limits

PLACE = "C\u00f4te d'Ivoire"
FIRST = dt.date(2021, 1, 25)
COUNTS = [640, 720, 690, 850, 930, 880, 1040, 1210, 1150, 1325, 1260, 1100, 1130, 970, 990, 810]
DATES = [FIRST + dt.timedelta(i) for i in range(len(COUNTS))]
FRAME = pd.DataFrame({"country": PLACE, "date": DATES, "deaths": COUNTS})
SEEDED = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def assert_is_the_series(series):
    assert (series.start, series.end) == (DATES[0], DATES[-1])
    assert series.deaths.count.tolist() == COUNTS


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
    return file.getvalue()


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", data)
    return file.getvalue()


@st.composite
def spellings(draw):
    def one(*choices):
        return draw(st.sampled_from(choices))

    date = one(
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M:%S", "%Y%m%d", "%Y/%m/%d", "%d-%b-%y"),
        *("%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT23:30:00-05:00", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y %I:%M %p"),
    )
    group, decimals = one(
        ("", ""), ("", ".0"), ("", ",0"), (",", ""), (".", ""), (".", ",00"), ("\u00a0", ""), ("'", "")
    )
    values = np.cumsum(COUNTS) if draw(st.booleans()) else COUNTS
    case, pad = one(str, str.upper, str.title), one("", " ")
    rows = [
        [PLACE + pad, pad + day.strftime(date), f"{value:,}".replace(",", group) + decimals + pad]
        for day, value in zip(DATES, values, strict=True)
    ][:: one(1, -1)]
    rows = [
        *one([], [["Deaths by day, final"], []], [["Updated:", "2021-06-01", ""], ["", "", ""]]),
        [case(name) + pad for name in ("country", "date", "deaths")],
        *rows[:5],
        *one([], [[]], [["", "", ""]], [rows[4]]),
        *rows[5:],
        *one([], [["", "Total", sum(COUNTS)]], [[], ["* Source: the ministry; provisional, see notes"]]),
    ]
    text = io.StringIO()
    quoting = one(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(
        text, delimiter=one(*",;\t|"), lineterminator=one("\n", "\r\n", "\r"), quoting=quoting
    ).writerows(rows)
    encoded = text.getvalue().encode(one("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "latin-1"))
    return one(bytes, bytes, gzip.compress, bz2.compress, lzma.compress, zipped)(encoded)


@SEEDED
@given(content=spellings())
def test_every_spelling_reads_the_same(write, content):
    series = read(write(content))
    assert_is_the_series(series)
    assert series.place == PLACE


SOUND = [
    FRAME.to_csv(index=False).encode(),
    FRAME.astype({"date": str}).to_json(orient="records").encode(),
    FRAME.pivot(index="country", columns="date", values="deaths").to_csv().encode(),
    b"week,year,state,cases,vaccinated,population\n"
    + b"".join(b"%d,2020,A,%d,7,90\n" % (i, i % 4) for i in range(1, 9)),
    workbook(data=FRAME),
]


@settings(SEEDED, max_examples=300)
@given(
    content=st.sampled_from(SOUND) | spellings(),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.sampled_from([0, 1, 3, 30, 10_000]),
            st.binary(max_size=3)
            | st.sampled_from([b",", b'"', b"\n", b"-", b"9" * 25, b"e999", b".", b"[", b"0"]),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_damage_gives_a_valid_series_or_the_packages_own_error(write, content, edits):
    for where, length, insert in edits:
        at = int(where * len(content))
        content = content[:at] + insert + content[at + length :]
    try:
        series = read(write(content))
    except InputError:
        return
    for counts in (series.deaths, series.cases):
        assert (counts.count >= 0).all()
        assert (counts.day - counts.days >= np.append(-1, counts.day[:-1])).all()
        assert (counts.day < series.n_days).all()


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.astype({"date": "datetime64[s]", "deaths": "Int64"}).set_index(["country", "date"]),
        pd.DataFrame({"Deaths": COUNTS}, index=pd.date_range(FIRST, periods=16, tz="Asia/Tokyo")),
        pd.DataFrame({"deaths": COUNTS}, index=pd.period_range(FIRST, periods=16, freq="D")),
        FRAME.pivot(index="country", columns="date", values="deaths"),
        FRAME.melt(["country", "date"], var_name="indicator"),
        pd.DataFrame(
            [(d.year, d.month, d.day, x) for d, x in zip(DATES, COUNTS, strict=True)],
            columns=["year", "month", "day", "deaths"],
        ),
        pd.DataFrame({"date": range(44221, 44237), "deaths": COUNTS}),
    ],
)
def test_dataframes_of_any_shape_read_the_same(frame):
    assert_is_the_series(read(frame))


@pytest.mark.parametrize(
    "shape",
    [
        lambda rows: json.dumps(rows),
        lambda rows: json.dumps({PLACE: rows}),
        lambda rows: json.dumps({"CIV": {"location": PLACE, "data": rows}}),
        lambda rows: json.dumps({key: [row[key] for row in rows] for key in rows[0]}),
        lambda rows: "\n".join(map(json.dumps, rows)),
    ],
)
def test_json_of_any_shape_reads_the_same(write, shape):
    rows = [{"date": f"{d.year}-{d.month}-{d.day}", "deaths": x} for d, x in zip(DATES, COUNTS, strict=True)]
    assert_is_the_series(read(write(shape(rows), "data.json")))


def test_the_one_sheet_with_counts_is_found_and_several_are_asked_about(write):
    about = pd.DataFrame({"About": ["Deaths by day"]})
    assert_is_the_series(read(write(workbook(about=about, data=FRAME))))
    path = write(workbook(old=FRAME[:9], new=FRAME))
    with pytest.raises(InputError, match="'old', 'new' with `sheet="):
        read(path)
    assert_is_the_series(read(path, sheet="New"))


def test_iso_weeks_end_on_their_sundays(write):
    for text in ("week,deaths\n2020-W53,9\n2021-W01,4\n", "year,week,deaths\n2020,53,9\n2021,1,4\n"):
        series = read(write(text), cumulative=False)
        assert (series.start, series.end) == (dt.date(2020, 12, 28), dt.date(2021, 1, 10))
        assert series.deaths.days.tolist() == [7, 7]


def test_a_table_with_one_row_a_signal_and_week_is_parted(write):
    rows = ["cases,90,2020-10,1.2", "cases,70,2020-11,1.1", "deaths,9,2020-10,0.1", "deaths,4,2020-11,0.1"]
    series = read(
        write("\n".join(["indicator,weekly_count,year_week,rate_14_day", *rows, "# as of 2021, 5,,"]))
    )
    assert (series.end, series.deaths.total, series.cases.total) == (dt.date(2020, 3, 15), 13, 160)


def test_rows_that_repeat_are_read_once_with_a_note(write):
    series = read(write("date,new_deaths\n2021-03-01,4\n2021-03-02,2\n2021-03-02,2\n"))
    assert series.deaths.total == 6
    assert any("repeated" in note and "2021-03-02" in note for note in series.notes)


def test_weeks_dated_by_their_start_cover_the_days_after_it(write):
    series = read(write("week_start,new_deaths\n2021-03-01,9\n2021-03-08,4\n"))
    assert (series.start, series.end) == (dt.date(2021, 3, 1), dt.date(2021, 3, 14))


def test_week_numbers_give_nominal_dates_across_a_new_year(write):
    series = read(write("week,new_cases\n51,3\n52,9\n1,12\n2,4\n"))
    assert not series.dated
    assert (series.cases.day.tolist(), series.cases.count.tolist()) == ([6, 13, 20, 27], [3, 9, 12, 4])


def test_day_and_month_are_asked_about_only_when_both_readings_are_likely(write):
    assert read(write("date,new_deaths\n04/03/21,1\n05/03/21,2\n06/03/21,1\n")).start == dt.date(2021, 3, 4)
    path = write("date,new_deaths\n01/01/21,1\n01/02/21,2\n01/03/21,1\n")
    with pytest.raises(InputError, match="day_first=True` or `day_first=False"):
        read(path)
    assert read(path, day_first=False).end == dt.date(2021, 1, 3)


def test_other_code_pages_are_guessed_or_named(write):
    name = "\u041d\u043e\u0432\u043e\u0441\u0438\u0431\u0438\u0440\u0441\u043a\u0430\u044f"
    path = write(f"region,date,new_deaths\n{name},2021-03-01,4\n".encode("cp1251"))
    assert any("--encoding" in note for note in read(path).notes)
    assert read(path, encoding="cp1251").place == name


def test_unknown_headers_are_listed_and_can_be_named(write):
    path = write("quand,combien\n2021-03-01,4\n2021-03-02,2\n")
    with pytest.raises(InputError, match=r"deaths_column=.*'quand', 'combien'"):
        read(path)
    assert read(path, deaths_column="Combien", cumulative=False).deaths.total == 6


def test_a_smoothed_column_is_refused_and_the_raw_one_named(write):
    path = write("date,new_deaths,new_deaths_smoothed\n2021-03-01,4,3\n")
    assert read(path).deaths.total == 4
    with pytest.raises(InputError, match=r"'new_deaths_smoothed'.*deaths_column='new_deaths'"):
        read(path, deaths_column="new_deaths_smoothed")


def test_a_file_cut_off_in_a_row_loses_that_row_with_a_note(write):
    series = read(write("date,new_deaths,new_cases\n2021-03-01,410,9000\n2021-03-02,4"))
    assert series.deaths.count.tolist() == [410]
    assert any("line 3" in note for note in series.notes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("date,deaths\n", "no rows"),
        ("<!DOCTYPE html><html>", "web page"),
        ("date,new_deaths\n2021-03-01,4\n2021-03-01,5\n", "repeats the date 2021-03-01.*line 2.*line 3"),
        ("date,new_deaths\n2021-02-28,4\n2021-02-30,5\n", "line 3: '2021-02-30' is not a date"),
        ("date,new_deaths\n2021-03-01,4\n2021-03-02,oops\n", "line 3: 'oops'.*missing='oops'"),
        ("date,new_deaths\n2021-03-01,900\n2021-03-02,1,200\n", "line 3.*quotation marks"),
        ('date,new_deaths\n2021-03-01,"9\n2021-03-02,1\n', "not closed"),
        ("date,new_deaths\n13/03/2021,4\n03/14/2021,5\n", "mix two orders"),
        ("date,new_deaths\n2021-03-01,1.234\n2021-03-02,1.567\n", "decimal="),
        ("date,deaths_per_million\n2021-03-01,4\n", "per head"),
        ("date,new_deaths,new_deaths\n2021-03-01,4,5\n", "deaths_column="),
        ("t,new_deaths\n1,4\n2,5\n", "time_unit="),
        ("date,new_deaths\n1021-03-01,4\n2021-03-02,5\n", "limit of 40,000 days"),
        (gzip.compress(b"date,deaths\n" * 99, mtime=0)[:-9], "incomplete"),
    ],
)
def test_a_refusal_names_its_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read(write(content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_content_over_the_limit_is_refused(write, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="over the limit"):
        read(write(pack(b"date,deaths\n" + b"2021-03-01,4\n" * 1000)))


def test_a_workbook_with_a_far_stray_cell_is_refused(write):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=FRAME)))
    book["data"]["ZZ50000"] = "stray"
    book.save(path := write(b"", "far.xlsx"))
    with pytest.raises(InputError, match="stray cell"):
        read(path)


def test_a_misspelt_option_is_refused_with_the_right_name():
    with pytest.raises(InputError, match="did you mean 'deaths_column'"):
        read(FRAME, death_column="deaths")
