"""Numbers, intervals and notes in words."""

import math
from collections.abc import Callable

from sirvfit.records import Estimate, Span


def number(value: float | None) -> str:
    """Three significant digits, with separators for large values and more digits just below 1."""
    if value is None or not math.isfinite(value):
        return "-"
    if 100 <= abs(value) < 1e10:
        return f"{value:,.0f}"
    if 0.99 <= value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)) - 1, 7)}f}"
    return f"{value:#.3g}".removesuffix(".") if value else "0"


def rounded(value: float | None, form: Callable[[float], str] = number) -> str:
    """A rough figure, to three significant digits however large it is."""
    return "-" if value is None else form(float(f"{value:.3g}"))


def counted(count: int, noun: str) -> str:
    """A number of things, such as "1 note" or "2 notes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def fixed(value: object, form: str) -> str:
    """Format a value, or give a dash if there is none."""
    return "-" if value is None else format(value, form)


def percent(value: float | None) -> str:
    """A share in percent."""
    return "-" if value is None else f"{number(100 * value)}%"


def chance(value: float) -> str:
    """A probability, which draws can never show to be 0 or 1."""
    return "under 1%" if value < 0.01 else "over 99%" if value > 0.99 else f"{value:.0%}"


def span(row: Span, form: Callable[[float], str] = number) -> str:
    """A row's median with its 95% interval."""
    return f"{form(row['median'])} ({form(row['lower'])} to {form(row['upper'])})"


def cut_in_words(cut: Span) -> str:
    """Say how transmission changed, from the share of it that was removed."""
    median, lower, upper = cut["median"], cut["lower"], cut["upper"]
    if lower > 0:
        return f"fell by {median:.0%} ({lower:.0%} to {upper:.0%})"
    if upper < 0:
        return f"rose by {-median:.0%} ({-upper:.0%} to {-lower:.0%})"
    return f"did not clearly change: {-median:+.0%} ({-upper:+.0%} to {-lower:+.0%})"


def dates(row: Estimate, dated: bool) -> str:
    """A time's median and 95% interval as dates, or as days where the calendar is nominal."""
    if dated and row["date"] and row["lower_date"] and row["upper_date"]:
        return f"{row['date']} ({row['lower_date']} to {row['upper_date']})"
    if dated and row["date"] and row["lower_date"] and row["upper"] is None:
        return f"{row['date']} ({row['lower_date']} to never)"
    return f"day {span(row)}"


def sentence(text: str) -> str:
    """A note with a full stop, and a capital unless it starts with a symbol."""
    is_word = text.split(" ", 1)[0].isalpha() and len(text.split(" ", 1)[0]) > 1
    return (text[0].upper() + text[1:] if is_word else text) + "."
