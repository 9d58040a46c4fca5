"""Public sources whose layout is known. A new one is one more entry here."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Source:
    """What the columns of a known file mean.

    Attributes
    ----------
    name : str
    marks : tuple of str
        Headers, or cells just above them, that together identify the file, in any letter case; alternatives
        are parted by ``|``.
    columns : dict
        For each role, the headers that may fill it, best first, parted by ``|``. The headers "date" and
        "population" need no listing. Any other role that is not listed, or whose header is absent, stays empty.
        Counts are looked for as in any table if none is listed, and so are places if nothing is.
    cumulative : bool
        Whether the counts are running totals, where a header does not say "new".
    country : str
        The country of a file that does not name it.
    territories : bool
        Whether the regions beside a national row are territories with their own populations.
    where : dict
        The rows to keep, as for the option, unless the user chooses by the same column.
    totals : bool
        Whether strata, such as age groups, come with a total, which is then read without asking.
    repair : bool
        False where counts are by the date of the event, so that no zero or spike comes from reporting.
    weekly : bool
        Whether reports that are weeks apart each cover one week.
    blank : tuple of int, optional
        The least and the most that a blank count stands for.
    no_region : str
        What the source writes for "the whole" in its columns of regions.
    nuts : bool
        Whether its places are NUTS codes, whose first two letters are the country's.
    city_apart : bool
        Whether "New York" is the state without New York City.
    incomplete_days : int
        The days before the file's own date whose counts are still being reported.
    remark : str
        A note for every series.
    file_name : str
        A pattern that the file's name must hold as well.
    counts : str
        What it counts where no header says.
    kinds : dict
        The signals that the codes in its column of the role ``kind`` stand for.
    options : dict
        Reading options that hold unless the user gives them.
    """

    name: str
    marks: tuple[str, ...]
    columns: dict[str, str] = field(default_factory=dict)
    cumulative: bool = True
    country: str = ""
    territories: bool = False
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    totals: bool = False
    repair: bool = True
    weekly: bool = False
    blank: tuple[int, int] | None = None
    no_region: str = ""
    nuts: bool = False
    city_apart: bool = False
    incomplete_days: int = 0
    remark: str = ""
    file_name: str = ""
    counts: str = ""
    kinds: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)


# The description of any table whose layout is not known.
UNKNOWN = Source("", marks=())

_JHU_COUNTIES = Source(
    "JHU US counties",
    marks=("UID", "Admin2", "Province_State", "Country_Region"),
    columns={
        "country": "Country_Region",
        "region": "Province_State",
        "district": "Admin2",
        "deaths": "Deaths",
        "cases": "Confirmed",
    },
    counts="cases",
)
_EUROSTAT = Source("Eurostat", marks=("unit", "geo"), cumulative=False, totals=True, repair=False, nuts=True)
_FLUVIEW = Source(
    "CDC FluView",
    marks=("REGION TYPE", "REGION", "YEAR", "WEEK"),
    cumulative=False,
    country="US",
    totals=True,
    repair=False,
    no_region="X",
    options={"weeks_are": "mmwr"},
)

# The first that matches is taken.
SOURCES = (
    # Of JHU's two files of counties, only that of deaths has populations.
    replace(_JHU_COUNTIES, marks=(*_JHU_COUNTIES.marks, "Population"), counts="deaths"),
    _JHU_COUNTIES,
    Source(
        "JHU global",
        marks=("Province/State", "Country/Region", "Lat", "Long"),
        columns={
            "country": "Country/Region",
            "region": "Province/State",
            "deaths": "Deaths",
            "cases": "Confirmed",
        },
        territories=True,
    ),
    Source(
        "Our World in Data",
        marks=("date", "total_deaths", "new_deaths", "new_deaths_smoothed", "total_deaths_per_million"),
        columns={
            "country": "location|country",
            "deaths": "total_deaths",
            "cases": "total_cases",
            "vaccinated": "people_fully_vaccinated",
            "first dose": "people_vaccinated",
        },
    ),
    Source(
        "WHO",
        marks=("Date_reported", "Country", "WHO_region"),
        # The totals, because WHO leaves a new count blank when it is zero.
        columns={
            "date": "Date_reported",
            "country": "Country",
            "deaths": "Cumulative_deaths|New_deaths",
            "cases": "Cumulative_cases|New_cases",
        },
    ),
    Source(
        "ECDC",
        marks=("dateRep", "countriesAndTerritories"),
        columns={
            "date": "dateRep",
            "country": "countriesAndTerritories",
            "deaths": "deaths|deaths_weekly",
            "cases": "cases|cases_weekly",
            "population": "popData2020|popData2019|popData2018",
        },
        cumulative=False,
    ),
    Source(
        "New York Times",
        marks=("date", "state", "fips", "cases", "deaths"),
        columns={"region": "state", "district": "county", "deaths": "deaths", "cases": "cases"},
        country="US",
    ),
    Source(
        "Protezione Civile",
        marks=("data", "stato", "deceduti", "totale_casi"),
        columns={
            "date": "data",
            "region": "denominazione_regione",
            "deaths": "deceduti",
            "cases": "totale_casi",
        },
        country="Italy",
    ),
    Source(
        "AGES",
        marks=("Time", "Bundesland", "AnzahlTotSum"),
        columns={
            "date": "Time",
            "region": "Bundesland",
            "deaths": "AnzahlTotSum",
            "cases": "AnzahlFaelleSum",
            "population": "AnzEinwohner",
        },
        country="Austria",
    ),
    Source(
        "Instituto de Salud Carlos III",
        marks=("CCAA", "FECHA", "Fallecidos"),
        # No cases: the regions move from the column CASOS to PCR+ at different dates.
        columns={"date": "FECHA", "region": "CCAA", "deaths": "Fallecidos"},
        country="Spain",
    ),
    Source(
        "CDC NCHS",
        marks=(
            "Data as of",
            "State",
            "COVID-19 Deaths",
            "Total Deaths",
            "End Date|Week Ending Date|End Week",
        ),
        columns={
            "date": "End Date|Week Ending Date|End Week",
            "start": "Start Date|Start Week",
            "region": "State",
            "deaths": "COVID-19 Deaths",
        },
        cumulative=False,
        where={"Group": ("By Week",)},
        totals=True,
        repair=False,
        weekly=True,
        blank=(1, 9),
        city_apart=True,
        incomplete_days=63,  # NCHS says that its lag is 1 to 8 weeks or more, and publishes a week behind
        remark="NCHS counts deaths by the week of death, so the last weeks before the file's date are "
        "incomplete, and a fall in them may not be real",
    ),
    Source(
        "hubverse target data",
        marks=("location", "target_end_date|truth_date", "observation|value|oracle_value"),
        columns={
            "date": "target_end_date|truth_date",
            "place": "location_name|location",
            "kind": "target|target_variable",
            "value": "observation|value|oracle_value",
        },
        cumulative=False,
        totals=True,
        weekly=True,
    ),
    Source(
        "FluSight target data",
        marks=("date", "location", "value", "weekly_rate"),
        columns={"place": "location_name|location", "admissions": "value"},
        cumulative=False,
        weekly=True,
    ),
    Source(
        "ECDC ERVISS",
        marks=("countryname", "yearweek", "pathogen", "indicator", "age", "value"),
        columns={"date": "yearweek", "country": "countryname", "kind": "indicator", "value": "value"},
        cumulative=False,
        totals=True,
        repair=False,
    ),
    Source(
        "UKHSA dashboard",
        marks=("geography", "metric", "date", "metric_value"),
        columns={"place": "geography", "kind": "metric", "value": "metric_value"},
        cumulative=False,
        totals=True,
        repair=False,
        weekly=True,
    ),
    Source(
        "Robert Koch Institute, by week of report",
        marks=("Datum", "Todesfaelle", "Todesfaelle_gesamt"),
        columns={"date": "Datum", "region": "Region_Name|Bundesland", "deaths": "Todesfaelle"},
        cumulative=False,
        country="Germany",
        totals=True,
    ),
    Source(
        "Robert Koch Institute",
        marks=("Berichtsdatum", "Faelle_gesamt", "Todesfaelle_gesamt"),
        columns={
            "date": "Berichtsdatum",
            "deaths": "Todesfaelle_neu|Todesfaelle_gesamt",
            "cases": "Faelle_gesamt",
        },
        country="Germany",
    ),
    Source(
        "OpenDengue",
        marks=("adm_0_name", "calendar_start_date", "calendar_end_date", "dengue_total"),
        columns={
            "date": "calendar_end_date",
            "start": "calendar_start_date",
            "country": "adm_0_name",
            "region": "adm_1_name",
            "district": "adm_2_name",
            "cases": "dengue_total",
        },
        cumulative=False,
        repair=False,
        no_region="NA",
    ),
    Source(
        "InfoDengue",
        marks=("data_iniSE", "casos", "casos_est"),
        columns={
            "date": "data_iniSE",
            "district": "municipio_nome|municipio_geocodigo",
            "cases": "casos",
            "population": "pop",
        },
        cumulative=False,
        repair=False,
        incomplete_days=56,  # an assumption
        remark="InfoDengue's last weeks are still being reported, so a fall in them may not be real",
    ),
    Source(
        "RKI SurvStat",
        marks=("Meldejahr mit -woche|Meldejahr und -woche|Year and week of notification",),
        cumulative=False,
        country="Germany",
        totals=True,
        counts="cases",
        options={"gaps_are": "zero"},
    ),
    Source(
        "Project Tycho",
        marks=("Fatalities", "PeriodStartDate", "PeriodEndDate", "CountValue"),
        columns={
            "date": "PeriodEndDate",
            "start": "PeriodStartDate",
            "country": "CountryName",
            "region": "Admin1Name",
            "district": "CityName|Admin2Name",
            "kind": "Fatalities",
            "value": "CountValue",
        },
        cumulative=False,
        where={"PartOfCumulativeCountSeries": ("0",)},
        no_region="NA",
        kinds={"0": "cases", "1": "deaths"},
    ),
    replace(_EUROSTAT, marks=(), file_name="demo_(r_mw|mmonth)", counts="deaths"),
    _EUROSTAT,
    _FLUVIEW,
    replace(
        _FLUVIEW,
        marks=("AREA", "SUB AREA", "SEASON", "WEEK"),
        columns={"region": "SUB AREA"},
        options={"weeks_are": "mmwr", "season_start": 40},
    ),
    # Copies from which columns were deleted.
    replace(_FLUVIEW, marks=("WEEK", "ILITOTAL|NUM INFLUENZA DEATHS|NUM. OF PROVIDERS")),
)

_JHU = (
    "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/"
    "csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_{}_global.csv"
)
# The names that stand for a download: the address of the main file, and those of signals kept apart.
DOWNLOADS: dict[str, tuple[str, dict[str, str]]] = {
    "jhu": (_JHU.format("deaths"), {"cases": _JHU.format("confirmed")}),
    "owid": ("https://catalog.ourworldindata.org/garden/covid/latest/compact/compact.csv", {}),
    "who": (
        "https://srhdpeuwpubsa.blob.core.windows.net/whdh/COVID/WHO-COVID-19-global-daily-data.csv",
        {},
    ),
}
