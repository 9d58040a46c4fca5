"""A pooled batch in words and tables."""

from collections.abc import Sequence

import pandas as pd

from sirvfit.analysis.batch.record import Group, HierarchyRecord, Row
from sirvfit.records import Span
from sirvfit.report.text import bullets, paragraph, span, table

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
        for key, x in ((key, value) for key, value in group.items() if isinstance(value, dict)):
            row |= {key: x["median"], f"{key}_lower": x["lower"], f"{key}_upper": x["upper"]}
        rows.append(row | {"places": pool["places"]})
    return pd.DataFrame(rows)


def group_rows(group: Group) -> list[list[str]]:
    """Pairs of a label and an estimate."""
    return [
        ["a typical place", span(group["typical"])],
        ["a new place", span(group["new_place"])],
        [f"sd between places, of the {group['scale']}", span(group["sd"])],
    ]


def place_rows(group: Group, rows: Sequence[Row]) -> list[list[str]]:
    """A header, and each place's unpooled estimate beside its pooled one."""
    found = [["", "unpooled", "pooled"]]
    for name, row in zip(place_names(rows), rows, strict=True):
        alone, pooled = (estimate(row, group["parameter"] + x) for x in ("_unpooled", ""))
        marks = ("?" * (row.get(status) == "unconverged") for status in ("status_unpooled", "status"))
        if alone:
            found.append(
                [
                    name,
                    *(mark + (span(x) if x else "-") for mark, x in zip(marks, (alone, pooled), strict=True)),
                ]
            )
    return found


def place_names(rows: Sequence[Row]) -> list[str]:
    """Short names, with the window's month where a place has several."""
    names = [row["country"] for row in rows]
    repeated = pd.Series(names, dtype=object).duplicated(keep=False)
    return [
        f"{name[:11]} {str(row['start'])[:7]}" if again else name if len(name) <= 19 else name[:16] + "..."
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


def pool_sections(pool: HierarchyRecord, rows: Sequence[Row]) -> list[str]:
    """What pooling adds to the printed summary."""
    sections = [
        "\n".join(
            [f"Pooled {label(x)}", table(group_rows(x), left=2), "", table(place_rows(x, rows), left=3)]
        )
        for x in pool["group"]
    ]
    warnings = [bullets("Warnings on the group", pool["warnings"])] if pool["warnings"] else []
    return [*sections, paragraph(legend(pool), "  "), *warnings]
