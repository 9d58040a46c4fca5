"""The agencies' layouts: invented rows under their headers, and real cuts against sums made with pandas."""

import pandas as pd
import pytest

from sirvfit import InputError
from sirvfit.data import read

NCHS = """\
Data as of,Start Date,End Date,Group,Year,Month,MMWR Week,Week Ending Date,State,\
COVID-19 Deaths,Total Deaths,Influenza Deaths
02/03/2024,12/31/2023,01/06/2024,By Week,2023/2024,,1,01/06/2024,Ohio,"1,040","3,100",12
02/03/2024,01/07/2024,01/13/2024,By Week,2024,,2,01/13/2024,Ohio,,"2,900",0
02/03/2024,01/14/2024,01/20/2024,By Week,2024,,3,01/20/2024,Ohio,0,"2,800",15
02/03/2024,01/14/2024,01/20/2024,By Week,2024,,3,01/20/2024,United States,"2,000","70,000",600
02/03/2024,01/01/2024,01/31/2024,By Month,2024,1,,,Ohio,900,"9,000",30
"""
HUB = """\
as_of,target,target_end_date,location,observation
2024-01-17,wk inc flu hosp,2024-01-06,39,50
2024-01-17,wk inc flu hosp,2024-01-13,39,31
2024-01-17,wk inc flu prop ed visits,2024-01-13,39,0.021
2024-01-17,wk inc covid hosp,2024-01-13,39,77
2024-01-10,wk inc flu hosp,2024-01-06,39,44
"""
ERVISS = """\
survtype,countryname,yearweek,pathogen,pathogentype,indicator,age,value
non-sentinel,Malta,2024-W01,RSV,RSV,ICUadmissions,total,1
non-sentinel,Malta,2024-W01,RSV,RSV,hospitalinpatients,total,40
non-sentinel,Malta,2024-W01,RSV,RSV,hospitaladmissions,total,9
non-sentinel,Malta,2024-W01,RSV,RSV,hospitaladmissions,0-4,6
non-sentinel,Malta,2024-W01,RSV,RSV,deaths,total,2
non-sentinel,Malta,2024-W01,Influenza,Influenza,hospitaladmissions,total,30
"""
UKHSA = """\
topic,geography_type,geography,metric,sex,age,stratum,date,metric_value
COVID-19,Nation,England,COVID-19_deaths_ONSByWeek,all,all,default,2024-01-01,300.0000
COVID-19,Nation,England,COVID-19_deaths_ONSByWeek,f,all,default,2024-01-01,140.0000
COVID-19,Nation,England,COVID-19_deaths_ONSByWeek,all,all,default,2024-01-08,280.0000
COVID-19,Nation,England,COVID-19_deaths_ONSRollingMean,all,all,default,2024-01-08,40.1400
COVID-19,Nation,England,COVID-19_healthcare_occupiedBedsByDay,all,all,default,2024-01-08,4000.0000
"""
RKI = "Datum,Altersgruppe,Todesfaelle,Todesfaelle_gesamt\n2024-W01,00+,40,940\n2024-W01,80+,30,630\n"
OPENDENGUE = """\
adm_0_name,adm_1_name,adm_2_name,calendar_start_date,calendar_end_date,dengue_total,T_res
PERU,NA,NA,2024-01-01,2024-01-31,50,Month
PERU,LIMA,NA,2024-01-01,2024-01-31,70,Month
PERU,NA,NA,2024-01-01,2024-12-31,900,Year
"""
INFODENGUE = (
    "data_iniSE,SE,casos_est,casos,pop\n2024-01-14,202403,90.5,60,5000.0\n2024-01-07,202402,71,70,5000.0\n"
)


@pytest.mark.parametrize(
    ("text", "options", "signal", "expected"),
    [
        (NCHS, {"region": "OH"}, "deaths", [("2024-01-06", 7, 1040), ("2024-01-20", 7, 0)]),
        (NCHS, {"country": "US", "pathogen": "flu"}, "deaths", [("2024-01-20", 7, 600)]),
        (HUB, {"pathogen": "flu"}, "admissions", [("2024-01-06", 7, 50), ("2024-01-13", 7, 31)]),
        (ERVISS, {}, "admissions", [("2024-01-07", 7, 9)]),
        (UKHSA, {}, "deaths", [("2024-01-07", 7, 300), ("2024-01-14", 7, 280)]),
        (RKI, {}, "deaths", [("2024-01-07", 7, 40)]),
        (OPENDENGUE, {}, "cases", [("2024-01-31", 31, 50)]),
        (INFODENGUE, {}, "cases", [("2024-01-13", 7, 70), ("2024-01-20", 7, 60)]),
    ],
)
def test_a_known_layout_needs_only_the_place_and_the_disease(write, reports, text, options, signal, expected):
    series = read(write(text), **options)
    assert reports(series, signal) == expected
    assert series.population


def test_a_blank_of_nchs_is_one_to_nine(write):
    censored = read(write(NCHS), region="Ohio").deaths.censored
    assert [array.tolist() for array in censored.arrays()] == [[13], [7], [1], [9]]


def test_several_targets_are_asked_about_and_a_smoothed_metric_is_called_that(write):
    with pytest.raises(InputError, match="where='target=wk inc flu hosp'"):
        read(write(HUB))
    with pytest.raises(InputError, match=r"ONSRollingMean.*smoothed"):
        read(write(UKHSA), where="metric=COVID-19_deaths_ONSRollingMean")


@pytest.mark.parametrize(
    ("name", "options", "signal", "rows", "column"),
    [
        ("nchs_weekly_texas", {}, "deaths", None, "COVID-19 Deaths"),
        ("nchs_weekly_vermont", {}, "deaths", None, "COVID-19 Deaths"),
        ("nchs_weekly_us_as_of_2021-12-10", {}, "deaths", None, "COVID-19 Deaths"),
        (
            "flusight_time-series",
            {"country": "US"},
            "admissions",
            "location == 'US' and as_of == as_of.max()",
            "observation",
        ),
        ("flusight_target-hospital-admissions", {"region": "GA"}, "admissions", "location == '13'", "value"),
        ("respicast_hospital_admissions", {}, "admissions", None, "value"),
        (
            "erviss_nonSentinelSeverity",
            {"country": "CZ", "pathogen": "flu"},
            "deaths",
            "countryname == 'Czechia' and pathogen == 'Influenza' and age == 'total'",
            "value",
        ),
        ("rki_Altersgruppen", {}, "deaths", "Altersgruppe == '00+'", "Todesfaelle"),
        ("rki_Bundeslaender", {"region": "Bayern"}, "deaths", "Region_Name == 'Bayern'", "Todesfaelle"),
        ("opendengue_national", {"country": "Peru"}, "cases", "adm_0_name == 'PERU'", "dengue_total"),
        ("infodengue_sao_paulo", {}, "cases", None, "casos"),
        ("ukhsa_casesByDay", {}, "cases", None, "metric_value"),
        ("india_case_time_series", {"year": 2020}, "deaths", None, "Daily Deceased"),
    ],
)
def test_a_real_cut_adds_up(shared, name, options, signal, rows, column):
    path = shared / f"current/{name}.csv"
    raw = pd.read_csv(path, thousands=",")
    expected = (raw.query(rows) if rows else raw)[column]
    counts = read(path, **options).counts(signal)
    assert (counts.total, len(counts), len(counts.censored)) == (
        expected.sum(),
        expected.count(),
        expected.isna().sum(),
    )


def test_a_hubs_file_reads_the_same_with_serial_numbers_for_dates(write):
    serial = HUB
    for date, number in (("01-06", 45297), ("01-10", 45301), ("01-13", 45304), ("01-17", 45308)):
        serial = serial.replace(f"2024-{date}", str(number))
    assert read(write(serial), pathogen="flu") == read(write(HUB), pathogen="flu")
