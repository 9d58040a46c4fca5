"""A pooled batch in words and tables."""

from collections.abc import Sequence

import pandas as pd

from sirvfit.analysis.batch.record import Group, HierarchyRecord, Row
from sirvfit.records import Span, as_columns
from sirvfit.report.document import Block, Bullets, Table, shortened
from sirvfit.report.text import span

LABEL_WIDTH = 19  # of a place's name; it leaves room for the rest of a row in 80 columns
_SPANS = ("typical", "new_place", "mean", "sd")


def label(group: Group) -> str:
    """The quantity that the group describes, with the name asked for if that is another."""
    name, parameter = group["name"], group["parameter"]
    if parameter == "R_control" and name == "R_final":
        return "R_final before depletion"
    return name if name == parameter else f"{parameter} (for {name})"


def estimate(row: Row, column: str) -> Span | None:
    """A row's median and interval of one quantity, if it has them."""
    if row.get(column) is None:
        return None
    return {"median": row[column], "lower": row[f"{column}_lower"], "upper": row[f"{column}_upper"]}


def group_table(pool: HierarchyRecord) -> pd.DataFrame:
    """One row for each pooled quantity, as in ``group.csv``."""
    rows = []
    for group in pool["group"]:
        row: Row = {key: value for key, value in group.items() if key not in (*_SPANS, "meaning")}
        row |= as_columns({key: x for key, x in group.items() if key in _SPANS})
        rows.append(row | {"places": pool["places"]})
    return pd.DataFrame(rows)


def group_rows(group: Group) -> list[list[str]]:
    """Pairs of a label and an estimate."""
    return [
        ["a typical place", span(group["typical"])],
        ["a new place", span(group["new_place"])],
        [f"sd between places, of the {group['scale']}", span(group["sd"])],
    ]


def _cell(row: Row, group: Group, suffix: str) -> str:
    """Return one of a place's two estimates, with a mark if its fit did not converge."""
    text = span(found) if (found := estimate(row, group["parameter"] + suffix)) else "-"
    return f"?{text}" if row.get(f"status{suffix}") == "unconverged" else text


def place_rows(group: Group, rows: Sequence[Row]) -> list[list[str]]:
    """A header, and each place's unpooled estimate beside its pooled one."""
    found = [["", "unpooled", "pooled"]]
    for name, row in zip(place_names(rows), rows, strict=True):
        if estimate(row, f"{group['parameter']}_unpooled"):
            found.append([name, _cell(row, group, "_unpooled"), _cell(row, group, "")])
    return found


def place_names(rows: Sequence[Row]) -> list[str]:
    """Short names, with the window's month where a place has several."""
    names = [row["country"] for row in rows]
    repeated = pd.Series(names, dtype=object).duplicated(keep=False)
    return [
        f"{name[:11]} {str(row['start'])[:7]}" if again else shortened(name, LABEL_WIDTH)
        for name, row, again in zip(names, rows, repeated, strict=True)
    ]


def legend(pool: HierarchyRecord) -> str:
    """How to read the tables."""
    return (
        f"The group is learnt from {pool['places']} fits, whose importance weights leave at least "
        f"{pool['min_effective_draws']:,} effective draws each. Medians with 95% intervals; ? marks a fit that did "
        "not converge. An error that all places share, as in the generation time or the delays, is missing from "
        "the group's intervals."
    )


def pool_blocks(pool: HierarchyRecord, rows: Sequence[Row]) -> list[Block]:
    """Return what pooling adds to the printed summary."""
    blocks: list[Block] = []
    for group in pool["group"]:
        blocks.append(Table(f"Pooled {label(group)}", group_rows(group), left=2, headed=False))
        blocks.append(Table("", place_rows(group, rows), left=3))
    return [*blocks, legend(pool), Bullets("Warnings on the group", pool["warnings"])]
