"""A result's words and tables as blocks, which are laid out once for a terminal and once for a page."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sirvfit.report.text import bullets, paragraph, table


class Table(NamedTuple):
    """Rows under a title. The first ``left`` columns hold text, and the first row is a header if ``headed``.

    A terminal shortens labels that are longer than ``label_width``.
    """

    title: str
    rows: Sequence[Sequence[str]]
    left: int = 1
    headed: bool = True
    label_width: int = 80


class Bullets(NamedTuple):
    """A titled list, which is left out if it is empty."""

    title: str
    items: Sequence[str]


class Figure(NamedTuple):
    """A figure, which only a page shows. ``title`` is HTML, and ``draw`` returns the axes of a new one."""

    title: str
    draw: Callable[[], Any]


Block = str | Table | Bullets | Figure  # a string is a paragraph


def _shortened(label: str, width: int) -> str:
    """Cut a label in the middle, since names often differ only at one end."""
    start = width // 2 - 1
    return label if len(label) <= width else f"{label[:start]}~{label[start + 1 - width :]}"


def as_text(blocks: Sequence[Block]) -> str:
    """Lay out blocks for a terminal."""
    parts = []
    for block in blocks:
        if isinstance(block, str):
            parts.append(paragraph(block))
        elif isinstance(block, Table):
            rows = [[_shortened(label, block.label_width), *cells] for label, *cells in block.rows]
            parts.append(f"{paragraph(block.title)}\n{table(rows, block.left)}".lstrip("\n"))
        elif isinstance(block, Bullets) and block.items:
            parts.append(bullets(*block))
    return "\n\n".join(parts)
