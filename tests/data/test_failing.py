"""Files that were once misread, against the answers that come with them, with and without their own rules."""

import shlex

import pytest

from sirvfit.data.extraction.sums import add_reports

WHO_21_DAYS = "--where 'Indicator=Number of confirmed Ebola cases in the last 21 days'"
# Each of these switches off the rule for one kind of file, by replacing a name in `sirvfit.data`.
NO_GAPS = {"io.parsing.without_zeros": lambda *_: []}
NO_RESPELLINGS = {"io.parsing.join_respellings": lambda _: None}
NO_MARKS = {"extraction.place.add_reports": lambda *given, strict=True: add_reports(*given, strict=True)}
NO_SOURCES = {"io.columns.SOURCES": ()}
NO_PIVOT = NO_SOURCES | {"io.headers._unpivoted": lambda x: x, "io.groups.are_diseases": lambda _: False}
NO_KEYS = NO_SOURCES | {"io.headers._unpacked": lambda layout, _: layout}
NO_MONTHS = {"io.dates._unit_of_codes": lambda _: None}
NO_WINDOWS = {"io.vocabulary.looks_back": lambda _: False}

# The file and options; the signal, its total and its last date; and the rule that mended a silent misread.
ROWS = [
    ("rows_only_with_cases.csv --country Ireland", "cases", 149, "2025-05-09", NO_GAPS),
    ("place_renamed_midway.csv --country Uganda", "cases", 615, "2026-05-15", NO_RESPELLINGS),
    ("place_with_only_marks.csv --country Ireland", "cases", 8359, "2025-03-15", NO_MARKS),
    (
        "disease_by_week_utf16.csv --country Germany --disease influenza",
        "cases",
        8006,
        "2024-06-30",
        NO_PIVOT,
    ),
    ("deaths_packed_key.tsv --country Belgium", "deaths", 31635, "2024-05-19", NO_KEYS),
    ("fatalities_is_a_flag.csv", "cases", 1497, "1931-06-06", NO_SOURCES),
    ("months_as_yyyymm.csv", "cases", 2522, "2024-12-31", NO_MONTHS),
    ("ilinet_layout_2026.csv --cases-column ILITOTAL", "cases", 11798, "2026-05-09", NO_SOURCES),
    ("season_and_week.csv --weeks-are mmwr", "deaths", 462, "2023-09-30", None),
    ("deaths_with_flags.csv", "deaths", 20474, "2024-05-19", None),
    ("hxl_tag_row.csv --region Alder", "cases", 406, "2025-04-01", None),
    ("time-series.parquet", "admissions", 4157, "2026-02-14", None),
    (
        "real/jhu_measles_county_all_updates.csv --cases-column value --country US",
        "cases",
        4585,
        "2026-07-22",
        NO_GAPS,
    ),
    (
        "real/hdx_afghanistan_provinces.csv --country Afghanistan",
        "cases",
        37140,
        "2020-09-30",
        NO_RESPELLINGS,
    ),
    ("real/hdx_drc_hxl.csv --region Kinshasa --no-repair", "cases", 11327, "2020-12-14", None),
    (
        "real/ILINet_states_2019-20.csv --cases-column ILITOTAL --country US",
        "cases",
        1582091,
        "2020-03-07",
        NO_MARKS,
    ),
    ("real/ILINet_texas_2026.csv --cases-column ILITOTAL", "cases", 21372, "2026-05-16", NO_SOURCES),
    ("real/fluview_mortality_maine.csv", "deaths", 269, "2025-09-20", None),
    (
        "real/survstat_Data.csv --country Germany --disease influenza",
        "cases",
        1034229,
        "2019-11-17",
        NO_PIVOT,
    ),
    ("real/eurostat_demo_r_mwk_ts.tsv --region T,NR,BE", "deaths", 2234933, "2020-12-06", None),
    (
        "real/eurostat_demo_r_mwk_ts.tsv --country Belgium --end 2018-12-30",
        "deaths",
        2009268,
        "2018-12-30",
        NO_KEYS,
    ),
    ("real/covidhub_time-series.parquet --region Texas", "admissions", 35589, "2026-08-15", None),
]
OVERLAPPING = ["cases_in_last_21_days.csv", f"real/who_ebola_guinea.csv {WHO_21_DAYS}"]


@pytest.fixture
def run(shared, command):
    def run(line):
        name, *options = shlex.split(line)
        if name.endswith(".parquet"):
            pytest.importorskip("pyarrow")
        return command(shared / "failing" / name, *options)

    return run


def warnings(result):
    return [note for note in result["notes"] if "warning: " in note]


@pytest.mark.parametrize(("line", "signal", "total", "last"), [row[:4] for row in ROWS])
def test_each_file_has_its_right_answer(run, line, signal, total, last):
    result = run(line)
    rows = [row for row in result["rows"] if row[signal] is not None]
    assert (sum(row[signal] for row in rows), rows[-1]["date"], warnings(result)) == (total, last, [])


@pytest.mark.parametrize("line", OVERLAPPING)
def test_overlapping_sums_are_refused(run, line):
    assert "the counts overlap" in run(line)


@pytest.mark.parametrize(
    ("line", "rule"), [(row[0], row[4]) for row in ROWS if row[4]] + [(x, NO_WINDOWS) for x in OVERLAPPING]
)
def test_without_its_rule_a_file_is_refused_or_warned_of(run, monkeypatch, line, rule):
    for name, stand_in in rule.items():
        monkeypatch.setattr(f"sirvfit.data.{name}", stand_in)
    result = run(line)
    assert "error: " in result if isinstance(result, str) else warnings(result)
