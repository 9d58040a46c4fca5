"""The options that every command uses to read DATA."""

import argparse
import os
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sirvfit.notes import Note

if TYPE_CHECKING:
    from sirvfit.data import Series
    from sirvfit.errors import InputError

_COLUMNS = {
    "date": "dates, or day or week numbers",
    "deaths": "deaths",
    "cases": "cases",
    "admissions": "hospital admissions",
    "imported": "imported cases, which were infected elsewhere",
    "vaccinated": "people vaccinated",
    "population": "populations",
    "country": "countries",
    "region": "regions",
}
_OPTIONS = (
    *("region", "start", "end", "cases", "admissions", "vaccinations", "population", "dose"),
    *("sheet", "encoding", "cumulative", "day_first", "decimal", "time_unit", "repair", "refresh"),
    *("where", "sum_over", "pathogen", "known_on", "missing", "dates_are", "weeks_are", "year", "line_list"),
    *("versions_are", "gaps_are", "season_start", "by_age", "rate_column", "per"),
    *(f"{role}_column" for role in _COLUMNS),
)


def add_data_arguments(
    parser: argparse.ArgumentParser,
    *,
    place: bool = True,
    window: bool = True,
    target: bool = False,
    rate: bool = False,
) -> None:
    """Add DATA and the options that say how to read it.

    Parameters
    ----------
    parser : argparse.ArgumentParser
    place, window : bool
        Whether to offer --country and --region, and --start and --end.
    target : bool
        Whether to offer --target, in a command that has no such option for a hub.
    rate : bool
        Whether the command can use a rate. If not, its help leaves out --rate-column and --per. They are still
        parsed, so that the refusal can say which commands take a rate.
    """
    parser.add_argument("data", metavar="DATA", help="a file, a URL, or a public source: jhu, owid or who")
    add = parser.add_argument_group("data").add_argument
    if place:
        add(
            "--country",
            metavar="NAME",
            help="the country's name or ISO code; not needed if DATA holds one place",
        )
        add("--region", metavar="NAME", help="a state, province or county")
    if window:
        add("--start", metavar="DATE", help="the first day to use, as YYYY-MM-DD")
        add("--end", metavar="DATE", help="the last day to use")
    add("--cases", metavar="FILE", help="read cases from this separate file")
    add("--admissions", metavar="FILE", help="read hospital admissions from this separate file")
    add("--vaccinations", metavar="FILE", help="read vaccinations from this separate file")
    text = "read this column as a rate or a share, instead of counts"
    add("--rate-column", metavar="NAME", help=text if rate else argparse.SUPPRESS)
    text = "the number of people or visits that the rate is per: 1, 100 or 100000"
    add("--per", metavar="N", type=int, help=text if rate else argparse.SUPPRESS)
    if target:
        text = "in a hub's target data, the target to read, or all; may be repeated"
        add("--target", dest="data_target", metavar="NAME", action="append", help=text)
    add(
        "--dose",
        type=int,
        choices=(1, 2),
        help="count people with a first dose (1), or fully vaccinated people (2, the default)",
    )
    add(
        "--population",
        metavar="N",
        type=float,
        help="the number of people (default: the file's column, or else the country's population)",
    )
    add(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="keep only these rows; COLUMN!=VALUE leaves them out; may be repeated",
    )
    add(
        "--sum-over",
        metavar="COLUMN",
        action="append",
        help="add up the groups in this column, such as ages; may be repeated",
    )
    add("--pathogen", metavar="NAME", help="the disease to read, where DATA holds several")
    add(
        "--known-on", metavar="DATE", help="if DATA has versions, use the data as they were known on this day"
    )

    layout = parser.add_argument_group(
        "layout of DATA", "You need these options only when a message asks for them."
    )
    add = layout.add_argument
    for role, content in _COLUMNS.items():
        add(f"--{role}-column", metavar="NAME", help=f"the column of {content}")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','")
    add("--time-unit", choices=("day", "week", "month"), help="what a column of plain numbers counts")
    add(
        "--dates-are",
        choices=("start", "end"),
        help="whether a date is the start or the end of its week or month",
    )
    add("--weeks-are", choices=("iso", "mmwr"), help="weeks end on Sunday (iso) or on Saturday (mmwr)")
    add(
        "--versions-are",
        choices=("totals", "increments"),
        help="in a table by report date or delay: whether a cell is the total so far, or only what that report added",
    )
    add("--gaps-are", choices=("zero", "unknown"), help="what a missing row or a blank stands for")
    add("--season-start", metavar="WEEK", type=int, help="the week in which a season such as 2024/25 begins")
    add("--year", metavar="N", type=int, help="the year of the first date, where the dates have none")
    add(
        "--missing",
        metavar="TEXT",
        action="append",
        help="the text of a cell whose count is unknown; '*=1-4' or 'blank=1-9' gives its bounds; may be repeated",
    )
    add("--line-list", action="store_const", const=True, help="each row is a person; count them by date")
    for dest, yes, no in (
        (
            "cumulative",
            ("--cumulative", "counts are running totals"),
            ("--new-counts", "counts are new counts for each row"),
        ),
        (
            "day_first",
            ("--day-first", "01/02/2021 is 1 February"),
            ("--month-first", "01/02/2021 is 2 January"),
        ),
    ):
        either = layout.add_mutually_exclusive_group()
        either.add_argument(yes[0], dest=dest, action="store_const", const=True, help=yes[1])
        either.add_argument(no[0], dest=dest, action="store_const", const=False, help=no[1])
    add(
        "--no-repair",
        dest="repair",
        action="store_const",
        const=False,
        help="keep every zero and spike as reported",
    )
    add("--refresh", action="store_const", const=True, help="download again instead of using the cache")


def target_of_data(args: argparse.Namespace, *hub_options: str) -> None:
    """Let --target only choose among DATA's targets, if none of the options that name a hub is given."""
    if args.target and all(getattr(args, name) is None for name in hub_options):
        args.data_target, args.target = args.target, None


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, but for --country, as keywords of `sirvfit.read`."""
    from sirvfit.data import HubTargets

    options = {name: value for name in _OPTIONS if (value := getattr(args, name, None)) is not None}
    if targets := getattr(args, "data_target", None):
        options["target"] = targets
    elif targets := getattr(args, "target", None):
        options["target"] = HubTargets([targets] if isinstance(targets, str) else targets)
    # A model for one disease must not be given the counts of another.
    disease = getattr(args, "disease", None)
    if disease and not os.path.isfile(disease):
        options.setdefault("pathogen", disease)
    return options


def read_series(args: argparse.Namespace) -> "Series":
    """Read the one place that the arguments name."""
    from sirvfit.data import read

    return read(args.data, country=getattr(args, "country", None), **reading_options(args))


def read_places(args: argparse.Namespace) -> "dict[str, Series | InputError]":
    """Read every place of DATA, or the one that --country or --region names."""
    from sirvfit.data import read_all

    if getattr(args, "country", None) or getattr(args, "region", None):
        series = read_series(args)
        return {series.place: series}
    return read_all(args.data, **reading_options(args))


def print_notes(notes: Iterable[str]) -> None:
    """Print notes to standard error, each once and warnings last, wrapped at 80 columns."""
    wrapper = textwrap.TextWrapper(80, "note: ", "      ", break_long_words=False, break_on_hyphens=False)
    for note in sorted(dict.fromkeys(notes), key=lambda note: Note.of(note).level == "warning"):
        print(wrapper.fill(note), file=sys.stderr)
