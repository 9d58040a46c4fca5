"""One place's data as they stood on each day of publication."""

import datetime as dt
from functools import cached_property

from sirvfit.data.days import DateLike, parse_date, to_date, to_day
from sirvfit.data.places.index import Path
from sirvfit.data.reader import Reader
from sirvfit.data.series import Series
from sirvfit.errors import InputError


class Versions:
    """The published versions of one place's data. Made by `read_versions`.

    It holds the whole parsed file, so send its series to other processes, and not itself.

    Attributes
    ----------
    dates : tuple of datetime.date
        The days of publication, in order. Empty for a file without versions, or in which nothing was
        published twice.
    """

    def __init__(
        self, reader: Reader, path: Path, country: str | None = None, region: str | None = None
    ) -> None:
        self._reader, self._place = reader, (path, country, region)
        self.dates: tuple[dt.date, ...] = tuple(map(to_date, reader.versions(path)))

    def __repr__(self) -> str:
        published = f"{len(self.dates)} from {self.dates[0]} to {self.dates[-1]}" if self.dates else "none"
        return f"<Versions of {self._reader.name(*self._place)}: {published}>"

    @cached_property
    def latest(self) -> Series:
        """The series as last revised."""
        return self._reader.series(*self._place)

    def at(self, date: DateLike) -> Series:
        """Return the series as it stood on a day, from nothing published later.

        Dates that the newest version by then does not hold come from earlier ones.

        Raises
        ------
        InputError
            If nothing had been published by then, or the file has no versions.
        """
        day, limit = to_day(parse_date(date)), self._reader.options.known_on
        if self._reader.main.version is None:
            raise InputError(f"{self._reader.main.name} has no data versions; `latest` is its one series")
        return self._reader.series(*self._place, known_on=day if limit is None else min(day, limit))
