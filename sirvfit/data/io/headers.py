"""Headers that are not one row with a name for each column: two rows, a pivot table's corner, packed keys."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, islice
from typing import Any

from sirvfit.data.io import groups
from sirvfit.data.io import vocabulary as v
from sirvfit.data.io.dates import is_date
from sirvfit.data.io.layout import Layout, header_names
from sirvfit.data.io.missing import is_count
from sirvfit.data.io.numbers import is_number
from sirvfit.data.io.sheets import Rows
from sirvfit.data.options import Options


def plain_header(layout: Layout, options: Options, notes: list[str]) -> Layout:
    """Return the layout with a header of one row, in which every column of labels has a name of its own."""
    layout = _merged(_unpacked(_unpivoted(layout), options), options.columns.values(), notes)
    header = [
        f"column {i + 1}" if not x and layout.mostly(_is_text, i) else x for i, x in enumerate(layout.header)
    ]
    return replace(layout, header=header)


def _is_text(cell: Any) -> bool:
    return not (is_count(cell) or is_date(cell))


def _two_rows(layout: Layout) -> Iterator[tuple[list[str], Layout]]:
    """Yield the ways in which the header may be one of two rows: the upper row, and the layout of the lower."""
    yield header_names(layout.above[-1] if layout.above else []), layout
    if layout.sample and not layout.date_columns:
        line = next(line for line, _ in layout.sheet.rows() if line > layout.line)
        yield (
            layout.header,
            replace(layout, line=line, header=header_names(layout.sample[0]), sample=layout.sample[1:]),
        )


def _unpivoted(layout: Layout) -> Layout:
    """Read the two cells above a pivot table, which say what its rows and its columns are."""
    for upper, lower in _two_rows(layout):
        if len(corner := list(filter(None, upper))) == 2 and upper[:2] == corner and lower.header[:1] == [""]:
            break
    else:
        return layout
    named = replace(lower, header=[corner[0], *lower.header[1:]])
    if lower.date_columns:
        return named
    if not v.is_label(corner[1]) or any(map(v.signal_of, lower.header)):
        return layout
    columns = {(name, "count"): i for i, name in enumerate(lower.header) if name}
    return _stacked(named, columns, corner[1])


def _unpacked(layout: Layout, options: Options) -> Layout:
    """Split a column such as "sex,unit,geo", unless the user has named it, or one of its cells as the region."""
    for at, header in enumerate(layout.header):
        keys = header.partition("\\")[0]
        mark = next(iter(re.findall(r"[,;|]", keys)), "")
        names = [name.strip() for name in keys.split(mark)] if mark else [""]
        cells = layout.cells(at) if all(names) else []
        if 2 * sum(str(x).count(mark) == len(names) - 1 and _is_text(x) for x in cells) > len(cells):
            break
    else:
        return layout
    named = (*options.columns.values(), *options.where, *options.sum_over)
    if mark in (options.region or "") or any(at in layout.matches(name) for name in named):
        return layout

    def split(row: Sequence[Any]) -> list[Any]:
        parts = str(row[at]).split(mark, len(names) - 1) if len(row) > at else []
        return [*row[:at], *parts, *[""] * (len(names) - len(parts)), *row[at + 1 :]]

    return replace(
        layout,
        sheet=replace(layout.sheet, rows=lambda: ((n, split(row)) for n, row in layout.sheet.rows())),
        header=[*layout.header[:at], *names, *layout.header[at + 1 :]],
        sample=list(map(split, layout.sample)),
        date_columns=[i + len(names) - 1 if i > at else i for i in layout.date_columns],
    )


def _merged(layout: Layout, named: Iterable[str], notes: list[str]) -> Layout:
    """Merge a header of two rows, such as places or sexes above "cases, deaths".

    Where one row names the counts and the other names groups, the groups become a column of their own:
    "sex", "age" or "region". Otherwise, or where the user has named a column by both its rows, each
    column is called by both, as in "Northmoor deaths".
    """
    if layout.date_columns or not layout.sample:
        return layout
    for upper, lower in _two_rows(layout):
        if pairs := _pairs(upper, lower):
            break
    else:
        return layout
    joined = replace(lower, header=[" ".join(filter(None, pair)) for pair in pairs])
    spanned = [i for i, pair in enumerate(pairs) if all(pair)]
    chosen = {i for name in named for i in joined.matches(name)}.intersection(spanned)
    if not chosen and any(len(found := lower.matches(name)) == 1 and found[0] in spanned for name in named):
        return lower
    level = next((n for n in (1, 0) if any(v.signal_of(pairs[i][n]) for i in spanned)), None)
    if level is None or chosen:
        return joined
    labels = list(dict.fromkeys(pairs[i][1 - level] for i in spanned))
    if all(set(v.words(x)) <= v.PLAIN_WORDS for x in labels) or any(
        v.is_derived(x) or v.signal_of(x) or groups.diseases_in(x) for x in labels
    ):
        return joined
    dimension = "sex" if any(map(groups.is_sex, labels)) else "age" if groups.are_ages(labels) else "region"
    if dimension == "region" and any(v.PLACE_LEVEL_HEADERS.intersection(v.words(x)) for x in joined.header):
        dimension = "group"
    notes.append(
        f"{layout.sheet.name} has a header of two rows, whose groups are read as a column {dimension!r}"
    )
    joined = replace(joined, place_guessed=dimension == "region")
    return _stacked(joined, {(pairs[i][1 - level], pairs[i][level]): i for i in spanned}, dimension)


def _pairs(upper: list[str], lower: Layout) -> list[tuple[str, str]] | None:
    """Return each column's upper and lower name, if the two rows are one header."""
    width = max(len(upper), len(lower.header))
    top, names = ([*row, *[""] * (width - len(row))] for row in (upper, lower.header))
    if any(is_number(cell) or is_date(cell) for cell in (*top, *names)):
        return None
    counts = [
        bool(name)
        and not v.is_time(name)
        and not v.is_label(name)
        and (lower.mostly(is_count, i) or not lower.cells(i))
        for i, name in enumerate(names)
    ]
    # A merged cell stands in the first of its columns only. One above a label or a date is a title.
    filled = list(
        accumulate(range(width), lambda last, i: (top[i] or last) if counts[i] else "", initial="")
    )[1:]
    spanned = [i for i in range(width) if filled[i]]
    lows = [v.key(names[i]) for i in spanned]
    repeats = len(set(lows)) < len(lows) == len({(filled[i], names[i]) for i in spanned})
    counted_above = any(v.signal_of(filled[i]) for i in spanned) and not any(map(v.signal_of, names))
    if len(spanned) < 2 or not (repeats or counted_above):
        return None
    return [(filled[i], names[i]) if filled[i] else ("", names[i] or top[i]) for i in range(width)]


def _stacked(layout: Layout, columns: dict[tuple[str, str], int], dimension: str) -> Layout:
    """Give each group a row of its own. `columns` has the index of each group's each count."""
    width = len(layout.header)
    labels, counts = (list(dict.fromkeys(names)) for names in zip(*columns, strict=True))
    fixed = [i for i in range(width) if i not in columns.values()]

    def rows() -> Rows:
        for line, row in layout.sheet.rows():
            if line > layout.line:
                cells: Sequence[Any] = [*row, *[""] * (width - len(row))]
                for label in labels:
                    own = [cells[columns[label, x]] if (label, x) in columns else "" for x in counts]
                    yield line, [*(cells[i] for i in fixed), label, *own, *cells[width:]]

    return replace(
        layout,
        sheet=replace(layout.sheet, rows=rows),
        header=[*(layout.header[i] for i in fixed), dimension, *counts],
        sample=[row for _, row in islice(rows(), len(labels) * len(layout.sample))],
    )
