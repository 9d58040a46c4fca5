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


def fixed(value: object, form: str) -> str:
    """Format a value, or give a dash if there is none."""
    return "-" if value is None else format(value, form)


def percent(value: float | None) -> str:
    """A share in percent."""
    return "-" if value is None else f"{number(100 * value)}%"


def span(row: Span, form: Callable[[float], str] = number) -> str:
    """A row's median with its 95% interval."""
    return f"{form(row['median'])} ({form(row['lower'])} to {form(row['upper'])})"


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
