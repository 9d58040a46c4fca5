"""Public sources whose layout is known. A new one is one more entry here."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Source:
    """What the columns of a known file mean.

    Attributes
    ----------
    name : str
    marks : tuple of str
        Headers that together identify the file, in any letter case.
    columns : dict
        For each role, the headers that may fill it, best first, parted by ``|``. A role that is not
        listed, or whose header is absent, stays empty.
    cumulative : bool
        Whether the counts are running totals, where a header does not say "new".
    country : str
        The country of a file that does not name it.
    territories : bool
        Whether the regions beside a national row are territories with their own populations.
    """

    name: str
    marks: tuple[str, ...]
    columns: dict[str, str] = field(default_factory=dict)
    cumulative: bool = True
    country: str = ""
    territories: bool = False


# The first that matches is taken.
SOURCES = (
    Source(
        "JHU US counties",
        marks=("UID", "Admin2", "Province_State", "Country_Region"),
        columns={
            "country": "Country_Region",
            "region": "Province_State",
            "district": "Admin2",
            "population": "Population",
            "date": "Date",
            "deaths": "Deaths",
            "cases": "Confirmed",
        },
    ),
    Source(
        "JHU global",
        marks=("Province/State", "Country/Region", "Lat", "Long"),
        columns={
            "country": "Country/Region",
            "region": "Province/State",
            "date": "Date",
            "deaths": "Deaths",
            "cases": "Confirmed",
        },
        territories=True,
    ),
    Source(
        "Our World in Data",
        marks=("date", "total_deaths", "new_deaths", "new_deaths_smoothed", "total_deaths_per_million"),
        columns={
            "date": "date",
            "country": "location|country",
            "deaths": "total_deaths",
            "cases": "total_cases",
            "vaccinated": "people_fully_vaccinated",
            "first dose": "people_vaccinated",
            "population": "population",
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
        columns={
            "date": "date",
            "region": "state",
            "district": "county",
            "deaths": "deaths",
            "cases": "cases",
        },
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
