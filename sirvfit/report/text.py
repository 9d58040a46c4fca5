"""Numbers, tables and paragraphs for a terminal of 80 columns."""

import math
import textwrap
from collections.abc import Callable, Sequence

from sirvfit.records import Estimate, Span

WIDTH = 80


def number(value: float | None) -> str:
    """Three significant digits, with separators for large values and more digits just below 1."""
    if value is None or not math.isfinite(value):
        return "-"
    if 100 <= abs(value) < 1e10:
        return f"{value:,.0f}"
    if 0.99 <= value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)) - 1, 7)}f}"
    return f"{value:#.3g}".removesuffix(".") if value else "0"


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


def paragraph(text: str, first: str = "", rest: str | None = None) -> str:
    """Wrapped text; later lines are indented like the first unless ``rest`` says otherwise."""
    rest = " " * len(first) if rest is None else rest
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def bullets(title: str, items: Sequence[str]) -> str:
    """A titled list."""
    return "\n".join([title, *(paragraph(item, "  - ") for item in items)])


def sentence(text: str) -> str:
    """A note with a full stop, and a capital unless it starts with a symbol."""
    is_word = text.split(" ", 1)[0].isalpha() and len(text.split(" ", 1)[0]) > 1
    return (text[0].upper() + text[1:] if is_word else text) + "."


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns: the first ``left`` to the left, the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  "
        + "  ".join(
            c.ljust(w) if i < left else c.rjust(w) for i, (c, w) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
