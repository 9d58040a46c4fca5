"""The impact in many places. Each place has a folder of its own, and a later run skips those that are whole."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.analysis.batch.jobs import failed_row, file_stem
from sirvfit.analysis.impact import text
from sirvfit.analysis.impact.estimate import Task, estimate
from sirvfit.analysis.impact.record import ImpactResults, ImpactsResults
from sirvfit.analysis.impact.result import Impact
from sirvfit.analysis.results.base import Result
from sirvfit.analysis.results.folder import Content, SavedRun
from sirvfit.data import suggest
from sirvfit.errors import InputError
from sirvfit.jsonable import finished
from sirvfit.notes import Note, notes_of, unused_by_all
from sirvfit.parallel.tasks import Workers
from sirvfit.progress import progress_bar
from sirvfit.records import ENDS, as_columns
from sirvfit.report.document import Block, Bullets, Table

_COLUMNS = ("averted", "averted_direct", "fit")


def _place_folder(folder: Path, place: str) -> Path:
    return folder / "places" / file_stem(place)


@dataclass(frozen=True, eq=False, repr=False)
class Impacts(Result[ImpactsResults]):
    """What vaccination averted in each of many places. Made by `impact`; ``impacts["Italy"]`` is one `Impact`."""

    _results: ImpactsResults
    _folder: Path | None = None
    _kept: Mapping[str, Impact] = field(default_factory=dict)

    _kind = "impacts"
    _figure = "impacts.png", "Both effects per million people in each place"

    def __repr__(self) -> str:
        return f"<Impacts of {len(self._results['results'])} places>"

    def __getitem__(self, place: str) -> Impact:
        rows = {row["country"]: row for row in self._results["results"]}
        if place not in rows:
            raise InputError(f"there is no place {place!r} in this run; {suggest(place, rows, 'places')}")
        if rows[place]["status"] == "failed":
            raise InputError(f"{place} has no estimate: {rows[place]['reason']}")
        if self._folder is None:
            return self._kept[place]
        return Impact._open(SavedRun(_place_folder(self._folder, place), Impact._kind))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each place: its status, both effects with their 95% intervals, and its warnings."""
        rows = [row | {"warnings": "; ".join(row.get("warnings", ()))} for row in self._results["results"]]
        return pd.DataFrame(rows).set_index("country")

    @property
    def complete(self) -> bool:
        """Whether every place has an estimate from a converged fit."""
        return all(row["status"] == "converged" for row in self._results["results"])

    @property
    def _estimated(self) -> list[dict[str, Any]]:
        return [row for row in self._results["results"] if row["status"] != "failed"]

    def plot(self, axes: Any = None) -> Any:
        """Draw both effects for each place, and return the axes."""
        from sirvfit.analysis.impact.figure import places_figure

        signal = self._estimated[0]["signal"]
        return places_figure(self.table[self.table.signal == signal], signal, axes)

    def save(self, folder: Any, *, figures: bool = False) -> None:
        """Write the table, and each place's own folder under ``places``, for `sirvfit.load`."""
        if self._folder is None or Path(folder).resolve() != self._folder.resolve():
            for row in self._estimated:
                self[row["country"]].save(_place_folder(Path(folder), row["country"]))
        super().save(folder, figures=figures)

    def _blocks(self) -> list[Block]:
        rows = [["place", "direct effect", "total effect"]]
        for row in self._estimated:
            names = (f"{row['signal']}_averted{ending}" for ending in ("_direct", ""))
            spans: list[Any] = [{end: row[name + suffix] for suffix, end in ENDS.items()} for name in names]
            mark = "*" if row["warnings"] else ""
            rows.append([row["country"] + mark, *map(text.counts, spans)])
        signals = " or ".join(dict.fromkeys(row["signal"] for row in self._estimated))
        failed = [
            f"{x['country']}: {x['reason']}" for x in self._results["results"] if x["status"] == "failed"
        ]
        legend = "* This place has warnings, which impacts.csv and its own result give."
        return [
            f"What vaccination averted in {len(self._estimated)} of {len(self._results['results'])} places",
            Table(
                f"{signals.capitalize()} averted (median and 95% interval)",
                rows,
                label_width=16,
                legend=legend,
            ),
            text.MEANINGS,
            Bullets("No estimate", failed),
        ]

    def _limits(self) -> list[str]:
        return [text.ON_THE_TOTAL]

    def _files(self) -> dict[str, Content]:
        return {"impacts.csv": self.table, **super()._files()}

    @classmethod
    def _open(cls, run: SavedRun) -> "Impacts":
        return cls(run.record(), run.folder)


def _row(place: str, result: ImpactResults) -> dict[str, Any]:
    effects = {
        name: result["effects"][name] for x in result["signals"] for name in (f"{x}_{y}" for y in _COLUMNS)
    }
    return {
        "country": place,
        "start": result["start"],
        "end": result["end"],
        "status": "converged" if result["converged"] else "unconverged",
        "reason": "",
        "signal": result["signals"][0],
        "population": result["population"],
        **as_columns(effects),
        "warnings": [note.text for note in notes_of(result) if note.level == "warning"],
    }


def _saved(folder: Path, task: Task) -> ImpactResults | None:
    """Return the record of an earlier run, if it had this task's data and settings and its files are whole."""
    with suppress(InputError):
        if (run := SavedRun(folder, Impact._kind)).is_whole():
            return record if (record := run.record()).get("key") == task.key else None
    return None


def estimate_all(tasks: Mapping[str, Task | InputError], folder: Path | None, workers: Workers) -> Impacts:
    """Estimate each place that is not saved in the folder yet, and save each as it finishes."""
    rows = {
        x: failed_row(x, None, None, error) for x, error in tasks.items() if isinstance(error, InputError)
    }
    valid = {place: task for place, task in tasks.items() if isinstance(task, Task)}
    saved = {x: record for x in valid if folder and (record := _saved(_place_folder(folder, x), valid[x]))}
    rows |= {place: _row(place, record) for place, record in saved.items()}
    todo, kept = [place for place in valid if place not in saved], {}
    with (
        progress_bar("estimating", len(todo), workers.progress) as advance,
        workers.outcomes(estimate, [valid[place] for place in todo]) as outcomes,
    ):
        for index, outcome in outcomes:
            place = todo[index]
            if isinstance(outcome, Exception):
                rows[place] = failed_row(place, None, None, outcome)
            else:
                rows[place] = _row(place, outcome._results)
                if folder:
                    outcome.save(_place_folder(folder, place))
                else:
                    kept[place] = outcome
            advance()
    if all(row["status"] == "failed" for row in rows.values()):
        first = next(iter(rows.values()))
        raise InputError(
            f"none of the {len(rows)} places has an estimate. {first['country']}: {first['reason']}"
        )
    notes = unused_by_all([task.notes for task in valid.values()])
    if saved:
        notes.append(Note(f"{len(saved)} places were already saved in {folder}, and were not run again"))
    results: ImpactsResults = {
        "results": [rows[place] for place in tasks],
        "reused": len(saved),
        "notes": [*notes],
    }
    return Impacts(finished(results), folder, kept)
