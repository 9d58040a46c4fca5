"""Files, URLs and DataFrames in; a cleaned `Series` out.

Reading is a chain of separate steps: `io` turns a source into a table of dated counts, `extraction` takes
one place's reports from it, and `cleaning` matches each report to the days that it covers. `signals`,
`sources` and `places` describe what is looked for. Other packages import from here, not from the submodules.
"""

from sirvfit.data.ages import AgeStructure, age_structure, by_year, reported_ages, years_in
from sirvfit.data.cleaning.reports import as_covered, as_reported
from sirvfit.data.counts import Censored, Counts, SignalReports
from sirvfit.data.coverage import Coverage, coverage, has_doses
from sirvfit.data.days import DateLike, parse_date, to_date, to_day
from sirvfit.data.imported import Imported
from sirvfit.data.io.output import write_csv
from sirvfit.data.io.targets import Target, target_of
from sirvfit.data.io.vocabulary import TOTAL_ROW
from sirvfit.data.options import (
    ALL_TARGETS,
    READ_OPTIONS,
    DataSource,
    HubTargets,
    ReadOptions,
    first_few,
    listing,
    quote,
    suggest,
)
from sirvfit.data.places.countries import fold, place_code
from sirvfit.data.places.regions import uk_nation, us_area
from sirvfit.data.reading import read, read_all, read_one_or_all, read_windows
from sirvfit.data.series import Series, as_published
from sirvfit.data.signals import COUNTED, RATE, SIGNALS, plural, unit_in_words
from sirvfit.data.versions import Triangle
from sirvfit.data.waves import Wave, find_waves, select_wave
from sirvfit.data.windows import Window, WindowsLike, parse_windows

__all__ = [
    "ALL_TARGETS",
    "COUNTED",
    "RATE",
    "READ_OPTIONS",
    "SIGNALS",
    "TOTAL_ROW",
    "AgeStructure",
    "Censored",
    "Counts",
    "Coverage",
    "DataSource",
    "DateLike",
    "HubTargets",
    "Imported",
    "ReadOptions",
    "Series",
    "SignalReports",
    "Target",
    "Triangle",
    "Wave",
    "Window",
    "WindowsLike",
    "age_structure",
    "as_covered",
    "as_published",
    "as_reported",
    "by_year",
    "coverage",
    "find_waves",
    "first_few",
    "fold",
    "has_doses",
    "listing",
    "parse_date",
    "parse_windows",
    "place_code",
    "plural",
    "quote",
    "read",
    "read_all",
    "read_one_or_all",
    "read_windows",
    "reported_ages",
    "select_wave",
    "suggest",
    "target_of",
    "to_date",
    "to_day",
    "uk_nation",
    "unit_in_words",
    "us_area",
    "write_csv",
    "years_in",
]
