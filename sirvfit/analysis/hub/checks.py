"""Check a submission's table against tasks.json, by the rules of the R package hubValidations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sirvfit.analysis.hub.columns import MISSING, OUTPUT_COLUMNS, spelt
from sirvfit.analysis.hub.config import Hub, Output, Round, Task
from sirvfit.data import to_date

_SUM_TOLERANCE = 1.5e-8  # that of R's all.equal, with which hubValidations compares a pmf's sum with 1


def _task_ids(table: pd.DataFrame) -> list[str]:
    return [column for column in table.columns if column not in OUTPUT_COLUMNS]


def _named(rows: pd.DataFrame) -> str:
    """Name the first of some rows."""
    cells = rows.iloc[0].drop("value")
    return ", ".join(f"{column} {cell!r}" for column, cell in cells.items() if cell != MISSING)


def rows_of(table: pd.DataFrame, task: Task, round_: Round) -> pd.DataFrame:
    """Return the rows whose combination of values a task allows in a round."""
    allowed = {x: list(map(spelt, task.allowed(x))) or [MISSING] for x in _task_ids(table)}
    allowed[task.round_column] = [str(to_date(round_.day))]
    rows = table[table[list(allowed)].isin(allowed).all(axis=1)]
    is_allowed = np.zeros(len(rows), bool)
    for name, output in task.outputs.items():
        ids = list(map(spelt, output.ids.allowed)) or [MISSING]
        has_id = rows.output_type_id != MISSING if name == "sample" else rows.output_type_id.isin(ids)
        is_allowed |= ((rows.output_type == name) & has_id).to_numpy()
    return rows[is_allowed]


def _value_faults(rows: pd.DataFrame, name: str, output: Output) -> Iterator[str]:
    value, keys = pd.to_numeric(rows.value, errors="coerce"), [rows[x] for x in _task_ids(rows)]
    lowest, highest = output.value.get("minimum", -np.inf), output.value.get("maximum", np.inf)
    faults = {
        "a value is not a finite number": ~np.isfinite(value),
        f"a value lies outside the hub's limits of {lowest:g} to {highest:g}": ~value.between(
            lowest, highest
        ),
    }
    if output.value.get("type") == "integer":
        faults["a value is not a whole number"] = value % 1 != 0
    required = list(map(spelt, output.ids.required))
    held = rows.output_type_id.isin(required).groupby(keys).transform("sum")
    faults[f"the {name} lacks one of the ids that the hub requires"] = held < len(required)
    if name == "pmf":
        faults["the chances do not sum to 1"] = (
            value.groupby(keys).transform("sum") - 1
        ).abs() > _SUM_TOLERANCE
    if name in ("quantile", "cdf"):
        ids = pd.Series(list(map(spelt, output.ids.allowed)))
        # Ids that are not numbers keep the hub's order.
        rank = pd.to_numeric(ids, errors="coerce").fillna(ids.index.to_series())
        order = rows.output_type_id.map(dict(zip(ids, rank, strict=True))).sort_values().index
        faults[f"the {name} values descend"] = (value[order].groupby(keys).diff() < 0)[rows.index]
    yield from (f"{fault}, at {_named(rows[found])}" for fault, found in faults.items() if found.any())


def _sample_faults(rows: pd.DataFrame, output: Output) -> Iterator[str]:
    rules, ids = output.sampling, rows.output_type_id
    if rules.get("type") == "integer" and not ids.str.fullmatch(r"-?\d+").all():
        yield "the ids of samples are not whole numbers"
    if ids.str.len().max() > rules.get("max_length", np.inf):
        yield f"the id of a sample is longer than {rules['max_length']} characters"
    compound = rules.get("compound_taskid_set") or _task_ids(rows)
    count = rows.groupby(compound).output_type_id.transform("nunique")
    least, most = rules.get("min_samples_per_task", 1), rules.get("max_samples_per_task", np.inf)
    if (wrong := ~count.between(least, most)).any():
        yield f"there are {count[wrong].iloc[0]} samples and not {least} to {most}, at {_named(rows[wrong])}"
    if count.nunique() > 1:
        yield "some places or weeks have more samples than others"
    if others := [x for x in _task_ids(rows) if x not in compound]:
        covered = rows.drop_duplicates([*others, "output_type_id"]).output_type_id.value_counts()
        if (covered < len(rows.drop_duplicates(others))).any():
            yield f"the samples do not all cover the same values of {' and '.join(others)}"


def faults(table: pd.DataFrame, hub: Hub, round_: Round) -> Iterator[str]:
    """Yield the reasons for which the hub would refuse a table, apart from those that more rows would mend."""
    if (twice := table.duplicated([x for x in table if x != "value"])).any():
        yield f"a row is given twice, at {_named(table[twice])}"
    rest, by_task, sample_ids = table, [], set[str]()
    for task in hub.tasks_of(round_):
        by_task.append((task, own := rows_of(rest, task, round_)))
        rest = rest.drop(own.index)
    if len(rest):
        yield f"no task of round {round_.id} allows {_named(rest)}"
    for task, own in by_task:
        for name, rows in own.groupby("output_type"):
            yield from _value_faults(rows, str(name), task.outputs[str(name)])
            if name == "sample":
                yield from _sample_faults(rows, task.outputs["sample"])
                if sample_ids & set(rows.output_type_id):
                    yield "samples of different tasks share an id"
                sample_ids |= set(rows.output_type_id)


def lacking(table: pd.DataFrame, hub: Hub, round_: Round) -> dict[str, list[str]]:
    """Return, by column, the values that the hub requires and that some forecast in the table does not have yet."""
    found: dict[str, list[str]] = {}
    for task in hub.tasks_of(round_):
        rows = rows_of(table, task, round_)
        required = {x: task.ids[x].required for x in ("target", "location", "horizon") if x in task.ids}
        required["output_type"] = [name for name, output in task.outputs.items() if output.required]
        for column, values in required.items():
            others = [x for x in ("target", "location", "output_type") if x in rows and x != column]
            held = [set(cells) for _, cells in rows.groupby(others)[column]]
            if column == "target":  # the other columns are required only where a task's target is submitted
                held = [set(rows.target)]
            for value in map(spelt, values):
                if any(value not in cells for cells in held) and value not in found.get(column, ()):
                    found.setdefault(column, []).append(value)
    return found
