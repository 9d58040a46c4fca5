"""A result's words and tables as blocks, which are laid out once for a terminal and once for a page."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

_WIDTH = 80  # of a terminal


class Table(NamedTuple):
    """Rows under a title. The first ``left`` columns hold text, and the first row is a header if ``headed``.

    A terminal shortens labels that are longer than ``label_width``. A ``legend`` says how to read the rows.
    """

    title: str
    rows: Sequence[Sequence[str]]
    left: int = 1
    headed: bool = True
    label_width: int = _WIDTH
    legend: str = ""


class Bullets(NamedTuple):
    """A titled list, which is left out if it is empty."""

    title: str
    items: Sequence[str]


class Figure(NamedTuple):
    """A figure, which only a page shows. ``title`` is HTML, and ``draw`` returns the axes of a new one."""

    title: str
    draw: Callable[[], Any]
    caption: str = ""
    folded: bool = False  # whether a reader must open it


class Alert(str):
    """A line that a terminal sets directly under the block before it."""


Block = str | Table | Bullets | Figure  # a string is a paragraph


def shortened(label: str, width: int) -> str:
    """Cut a label in the middle, since names often differ only at one end."""
    start = width // 2 - 1
    return label if len(label) <= width else f"{label[:start]}~{label[start + 1 - width :]}"


def _paragraph(text: str, first: str = "") -> str:
    """Wrap text that begins with ``first``, and indent its later lines by as much."""
    return textwrap.fill(
        text, _WIDTH, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


def _aligned(rows: Sequence[Sequence[str]], left: int) -> str:
    """Align the first ``left`` columns to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"{'<' if i < left else '>'}{width}" for i, width in enumerate(widths)]
    return "\n".join("  " + "  ".join(map(format, row, forms)).rstrip() for row in rows)


def as_text(blocks: Sequence[Block]) -> str:
    """Lay out blocks for a terminal."""
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, Alert) and parts:
            parts[-1] += f"\n{_paragraph(block)}"
        elif isinstance(block, str):
            parts.append(_paragraph(block))
        elif isinstance(block, Table):
            rows = [[shortened(label, block.label_width), *cells] for label, *cells in block.rows]
            lines = _paragraph(block.title), _aligned(rows, block.left), _paragraph(block.legend, "  ")
            parts.append("\n".join(filter(None, lines)))
        elif isinstance(block, Bullets) and block.items:
            parts.append("\n".join([block.title, *(_paragraph(item, "  - ") for item in block.items)]))
    return "\n\n".join(parts)
