"""A batch on disk: ``results.csv``, ``batch.json``, and in ``fits/`` each fit with its receipt.

A receipt is written after its fit, and holds the fit's row, the hash of its data and settings, and the
hash of its file. Receipts alone decide what a later run may skip, so a run may be killed at any moment.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from sirvfit.analysis.batch.jobs import Job
from sirvfit.analysis.batch.record import STATUSES, BatchResults, Group, HierarchyRecord, Row
from sirvfit.compilation import code_hash
from sirvfit.errors import InputError
from sirvfit.files import FORMAT_VERSION, check_format, replacing, write_json

INDEX = "batch.json"
GROUP, FOREST = "group.csv", "forest.png"  # of a pooled batch


def _seal(job: Job, row: Row, content: bytes) -> dict[str, Any]:
    return {
        "key": job.key,
        "sha256": hashlib.sha256(content + json.dumps(row).encode()).hexdigest(),
        "row": row,
    }


def store(folder: Path, job: Job, row: Row, content: bytes) -> Row:
    """Save a finished fit, and return its row with the file's name."""
    row = row | {"file": f"fits/{job.name}.nc"}
    with replacing(folder / row["file"]) as partial:
        partial.write_bytes(content)
    write_json(_seal(job, row, content), folder / f"fits/{job.name}.json")
    return row


def stored_row(folder: Path, job: Job) -> Row | None:
    """The row of an earlier run, if its data and settings were this job's and its files are whole."""
    try:
        receipt = json.loads((folder / f"fits/{job.name}.json").read_bytes())
        whole = receipt == _seal(job, receipt["row"], (folder / f"fits/{job.name}.nc").read_bytes())
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return receipt["row"] if whole else None


def made_by_other_code(folder: Path, job: Job) -> bool:
    """Return whether another version of sirvfit's code made the fit that is saved under this job's name."""
    try:
        return code_hash() not in json.loads((folder / f"fits/{job.name}.json").read_bytes())["key"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def index_of(results: BatchResults) -> dict[str, Any]:
    """Return the content of ``batch.json``."""
    return {"sirvfit_format": FORMAT_VERSION, **results}


def remove_pool_files(folder: Path) -> None:
    """Remove what an earlier pooled run wrote beside its table, which is about to be replaced."""
    with suppress(InputError):
        if "pool" in read_index(folder)[0]:
            for name in (GROUP, FOREST):
                (folder / name).unlink(missing_ok=True)


def _checked(saved: Any) -> BatchResults:
    """Return an index's results. A part that is missing or malformed raises the error that using it would."""
    rows, counts = (
        list(saved["results"]),
        {name: int(saved["counts"][name]) for name in ("pending", "reused")},
    )
    if any(row["status"] not in STATUSES or not {"country", "start", "end"} <= set(row) for row in rows):
        raise ValueError("a row is incomplete")
    if "pool" in saved:
        groups_are_whole = all(Group.__required_keys__ <= set(x) for x in saved["pool"]["group"])
        if not (groups_are_whole and HierarchyRecord.__required_keys__ <= set(saved["pool"])):
            raise ValueError("the group is incomplete")
    return saved | {
        "counts": counts,
        "results": rows,
        "settings": saved["settings"],
        "notes": list(saved["notes"]),
    }


def read_index(folder: str | os.PathLike[str]) -> tuple[BatchResults, Path]:
    """Return the results in a batch's folder or its index file, and that folder."""
    index = Path(folder) if Path(folder).name == INDEX else Path(folder, INDEX)
    if not index.is_file():
        raise InputError(f"there is no batch in {folder}: it has no {INDEX}")
    try:
        saved = json.loads(index.read_bytes())
        check_format(index, int(saved["sirvfit_format"]))
        return _checked(saved), index.parent
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{index} is damaged ({error!r}); running the batch again restores it") from error
