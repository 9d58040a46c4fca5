"""From a source to a `Series`."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from sirvfit.data.countries import country_population, place_code
from sirvfit.data.days import DateLike, parse_date, to_day
from sirvfit.data.extract import extract
from sirvfit.data.io.tables import Table, load_table
from sirvfit.data.options import DataSource, Options, ReadOptions
from sirvfit.data.places import Path
from sirvfit.data.record import UNNAMED, Record
from sirvfit.data.series import Series, cut
from sirvfit.data.signals import SIGNALS
from sirvfit.data.sources import DOWNLOADS
from sirvfit.data.windows import Window
from sirvfit.errors import InputError


def read(
    source: DataSource,
    *,
    country: str | None = None,
    region: str | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    **options: Unpack[ReadOptions],
) -> Series:
    """Read and clean one place's deaths, cases, hospital admissions and vaccinations.

    Parameters
    ----------
    source : path, URL, {"jhu", "owid", "who"} or pandas.DataFrame
        CSV, JSON or a workbook, which may be compressed. Downloads are cached.
    country, region : str, optional
        The place; optional where the source holds one. A country may be an alias or an ISO code.
    start, end : str or datetime.date, optional
        The window, both days included. No report dated after `end` is used.
    cases, admissions, vaccinations : path, URL, source name or pandas.DataFrame, optional
        Series kept in files of their own.
    population : float, optional
        Wins over the source's own column, which wins over the look-up by country.

    Other Parameters
    ----------------
    date_column, deaths_column, cases_column, admissions_column, vaccinated_column : str
    population_column, country_column, region_column : str
        Headers, where they are not recognised.
    sheet : str or int
        A workbook's sheet, by name or counted from 1.
    encoding : str
    cumulative : bool
        Whether the signals are running totals or new counts.
    day_first : bool
        Whether 01/02/2021 is in February.
    decimal : {".", ","}
    time_unit : {"day", "week"}
        What a time column of plain numbers counts.
    dose : {1, 2}
        Count people with a first dose, or (the default) the fully vaccinated.
    repair : bool
        False keeps every zero and spike as reported.
    refresh : bool
        Download again instead of using the cache.

    Returns
    -------
    Series
        Its ``notes`` say how the source was understood, and list every repair.

    Raises
    ------
    InputError
        With the cause, and the option that settles it.
    """
    country, region = (None if name is None else str(name).strip() or None for name in (country, region))
    reader = _Reader(source, start, end, Options.checked(options))
    return reader.series(reader.main.places.find(country, region), country, region)


def read_all(
    source: DataSource,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    **options: Unpack[ReadOptions],
) -> dict[str, Series | InputError]:
    """Read every place of a source, parsing each file once.

    The places are the countries, or the regions where the source holds one country. The world and
    the continents are left out.

    Parameters
    ----------
    source, start, end, **options
        As for `read`.

    Returns
    -------
    dict
        By place, its `Series`, or the `InputError` that `read` would raise for it.
    """
    reader = _Reader(source, start, end, Options.checked(options))
    paths = reader.main.places.every()
    for role, table in reader.others.items():
        if len(paths) > 1 and table.places.paths == [("", "", "")]:
            raise InputError(
                f"{table.name} names no places, so its {role} cannot be shared out among several"
            )
    results: dict[str, Series | InputError] = {}
    for path in paths:
        try:
            series = reader.series(path, None, None)
            results[series.place if len(paths) == 1 else path[-1]] = series
        except InputError as error:
            results[path[-1] or UNNAMED] = error
    return results


def read_windows(
    source: DataSource,
    windows: Iterable[Window],
    **options: Unpack[ReadOptions],
) -> list[Series | InputError]:
    """Return for each window what `read` would return or raise, parsing each file once."""
    reader = _Reader(source, None, None, Options.checked(options))
    results: list[Series | InputError] = []
    for country, region, *bounds in windows:
        try:
            reader.first, reader.last = (None if x is None else to_day(parse_date(x)) for x in bounds)
            results.append(reader.series(reader.main.places.find(country, region), country, region))
        except InputError as error:
            results.append(error)
    return results


def _addresses(source: DataSource) -> tuple[DataSource, dict[str, str]]:
    """Turn a public source's name into its addresses. A file of that name wins."""
    if isinstance(source, str) and source.lower() in DOWNLOADS and not os.path.isfile(source):
        return DOWNLOADS[source.lower()]
    return source, {}


class _Reader:
    """The parsed files of one call, from which any place can be taken."""

    def __init__(
        self,
        source: DataSource,
        start: DateLike | None,
        end: DateLike | None,
        options: Options,
    ) -> None:
        self.first, self.last = (None if date is None else to_day(parse_date(date)) for date in (start, end))
        self.population, self.repair = options.population, options.repair
        main, apart = _addresses(source)
        files = {**apart, **options.files}
        wanted = tuple(role for role in (*SIGNALS, "vaccinated") if role not in files)
        self.main = load_table(main, wanted, options)
        self.others: dict[str, Table] = {}
        for role, given in files.items():
            file, apart = _addresses(given)
            table = load_table(apart.get(role, file), (role,), replace(options, sheet=None), main=False)
            if table.dated != self.main.dated:
                raise InputError(
                    f"only one of {self.main.name} and {table.name} has dates; they cannot be matched"
                )
            self.others[role] = table
        if self.population is not None:
            for table in (self.main, *self.others.values()):
                table.quantities.pop("population", None)

    def series(self, path: Path, country: str | None, region: str | None) -> Series:
        """Return a place of the main table; `country` and `region` name it where the table does not."""
        path, columns, notes = extract(self.main, path, country, self.last)
        notes = self.main.notes + notes
        country = path[0] or country
        region = ", ".join(reversed(path[1:])) or (None if path[0] else region)
        place = region or country
        for role, table in self.others.items():
            named = table.places.countries or not region
            found = table.places.find(country if named else None, region)
            if region and len(found) == 1 and found[0] and found[0] == country:
                raise InputError(f"{table.name} has {role} for {country}, but not for {region}")
            other = extract(table, found, country, self.last)
            if not region and len(other.path) > 1 and place and other.path[-1].casefold() != place.casefold():
                raise InputError(f"{table.name} has {role} for {other.path[-1]} alone, not for {place}")
            columns[role] = other.columns[role]
            if not len(columns.get("population", ())) and "population" in other.columns:
                columns["population"] = other.columns["population"]
            notes += table.notes + other.notes
            if not len(
                other.columns[role].until(self.last) if self.last is not None else other.columns[role]
            ):
                notes.append(f"{table.name} has no {role} for this place up to the window's end")

        listed, why = None, "the data name no country (--country NAME looks one up)"
        if region and not (self.main.places.territories and place_code(region)):
            why = "it is a region, the data give none, and its country's would be wrong"
        elif place:
            listed = country_population(place)
            why = "the data give none, and it is not in the World Bank's list of countries"
        record = Record(
            place or UNNAMED,
            columns,
            given_population=self.population,
            listed_population=listed,
            why_no_population=why,
            dated=self.main.dated,
            repair=self.repair,
            notes=tuple(dict.fromkeys(notes)),
            incidental=self.main.incidental,
        )
        return cut(record, self.first, self.last, windowed=self.first is not None or self.last is not None)
