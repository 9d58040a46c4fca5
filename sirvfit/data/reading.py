"""From a source to a `Series`."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Unpack

from sirvfit.data.days import DateLike, parse_date, to_day
from sirvfit.data.options import DataSource, Options, ReadOptions
from sirvfit.data.reader import Reader, regrouped
from sirvfit.data.series import Series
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
    """Read and clean one place's deaths, cases, hospital admissions, rate and vaccinations.

    Parameters
    ----------
    source : path, URL, {"jhu", "owid", "who"} or pandas.DataFrame
        CSV, Parquet, JSON or a workbook, which may be compressed. Downloads are cached.
    country, region : str, optional
        The place; optional where the source holds one. A country may be an alias or an ISO code.
    start, end : str or datetime.date, optional
        The window, both days included. No report dated after `end` is used.
    cases, admissions, vaccinations : path, URL, source name or pandas.DataFrame, optional
        Series kept in files of their own.
    population : float, optional
        Wins over the source's own column, which wins over the look-up by country.
    rate_column : str
        The column of a rate or a share, which is read as the signal "rate". Counts are then read only from
        columns that are named too.
    per : {1, 100, 100000}
        What the rate is out of. Optional where its header or its target says so.
    target : str or list of str
        In a hub's target data, the targets to read, or "all". A target's name gives its signal and its unit.

    Other Parameters
    ----------------
    date_column, deaths_column, cases_column, admissions_column, vaccinated_column : str
    population_column, country_column, region_column : str
        Headers, where they are not recognised.
    imported_column : str
        The column that counts the cases infected elsewhere, or that marks their rows. See ``Series.imported``.
    sheet : str or int
        A workbook's sheet, by name or counted from 1.
    encoding : str
    cumulative : bool
        Whether the signals are running totals or new counts.
    day_first : bool
        Whether 01/02/2021 is in February.
    decimal : {".", ","}
    time_unit : {"day", "week", "month"}
        What a time column of plain numbers counts.
    dose : {1, 2}
        Count people with a first dose, or (the default) the fully vaccinated.
    repair : bool
        False keeps every zero, spike and 9999 as reported.
    refresh : bool
        Download again instead of using the cache.
    where : str, list of str or mapping
        Keep the rows with these values: ``"sex=female"``, a list of such, or ``{"age": ["0-64", "65+"]}``.
        Values of one column are alternatives. ``"region!=Guam"`` leaves rows out.
    sum_over : str or list of str
        Columns whose groups are added up. A total among them is taken instead.
    by_age : bool
        Keep the age groups of counts and doses, for `impact` and for `compare` by age. The counts are added up
        over any column of ages, and doses may be given per hundred.
    pathogen : str
        The disease to read, where rows or columns name several.
    known_on : str or datetime.date
        In a file with data versions, read the data as they stood that day. The default is the latest.
    versions_are : {"totals", "increments"}
        In a table of event date by report date, whether a cell is its date's total so far, or what was added.
    missing : str, number or a list of them
        Cells that stand for unknown. ``"*=1-4"`` and ``"blank=1-9"`` also give bounds.
    dates_are : {"start", "end"}
        Which day of its week or month a date is.
    weeks_are : {"iso", "mmwr"}
        How weeks are numbered.
    year : int
        The year of the first date, where the dates have none.
    line_list : bool
        Each row is a person; count them by date.
    gaps_are : {"zero", "unknown"}
        Whether a missing row or a blank means that there were no events.
    season_start : int
        The week in which a season such as "2024/25" begins.

    Returns
    -------
    Series
        Its ``notes`` say how the source was understood, and list every repair.

    Raises
    ------
    InputError
        With the cause, and the option that settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> weeks = pd.DataFrame({"week_ending": ["2024-10-05", "2024-10-12"], "new_deaths": ["<5", "12"]})
    >>> series = read(weeks, region="Vermont")
    >>> series.deaths.total, len(series.deaths.censored), series.population
    (12.0, 1, 623989.0)
    """
    first, last = _day(start), _day(end)
    reader, country, region = _open(source, country, region, options, last, one_place=True)
    return reader.series(reader.main.places.find(country, region), country, region, first=first, last=last)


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
    first, last = _day(start), _day(end)
    return _every_place(_open(source, None, None, options, last)[0], first, last)


def read_one_or_all(
    source: DataSource,
    *,
    prefer_all: bool = False,
    start: DateLike | None = None,
    end: DateLike | None = None,
    **options: Unpack[ReadOptions],
) -> Series | dict[str, Series | InputError]:
    """Return what `read` gives when no place is named, or else what `read_all` gives if that has several places.

    A source of one country's regions can be read both ways. ``prefer_all`` then takes the regions.
    """
    first, last = _day(start), _day(end)

    @cache
    def parsed(one_place: bool) -> Reader:
        return _open(source, None, None, options, last, one_place=one_place)[0]

    if prefer_all and len(places := _every_place(parsed(False), first, last)) > 1:
        return places
    try:
        # Only a column that is named as that of regions can be parsed differently for one place.
        reader = parsed("region_column" in options)
        return reader.series(reader.main.places.find(None, None), first=first, last=last)
    except InputError as error:
        with suppress(InputError):
            if len(places := _every_place(parsed(False), first, last)) > 1:
                return places
        raise error


def _every_place(reader: Reader, first: int | None, last: int | None) -> dict[str, Series | InputError]:
    results: dict[str, Series | InputError] = {}
    for name, path in reader.every_place().items():
        try:
            results[name] = reader.series(path, first=first, last=last)
        except InputError as error:
            results[name] = error
    return results


def read_windows(
    source: DataSource,
    windows: Iterable[Window],
    **options: Unpack[ReadOptions],
) -> list[Series | InputError]:
    """Read several places or windows of a source, parsing each file once.

    Parameters
    ----------
    source, **options
        As for `read`.
    windows : iterable of Window

    Returns
    -------
    list
        For each window, what `read` would return or raise.
    """
    whole = _open(source, None, None, options, None)[0]
    results: list[Series | InputError] = []
    for country, region, start, end in windows:
        try:
            first, last = _day(start), _day(end)
            reader = whole if whole.holds_until(last) else _open(source, None, None, options, last)[0]
            path = reader.main.places.find(country, region)
            results.append(reader.series(path, country, region, first=first, last=last))
        except InputError as error:
            results.append(error)
    return results


def _day(date: DateLike | None) -> int | None:
    return None if date is None else to_day(parse_date(date))


def _open(
    source: DataSource,
    country: str | None,
    region: str | None,
    given: ReadOptions,
    last: int | None,
    *,
    one_place: bool = False,
) -> tuple[Reader, str | None, str | None]:
    """Parse a source; return it, and the country and region to look for in it."""
    country, region = (None if name is None else str(name).strip() or None for name in (country, region))
    options, left, notes = regrouped(Options.checked(given), region, one_place=one_place)
    reader = Reader(source, replace(options, last=last, region=left), notes)
    # With no other name, a group still names its series.
    unnamed = not country and not any(map(any, reader.main.places.paths))
    return reader, country, region if unnamed else left
