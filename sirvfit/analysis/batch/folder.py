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
from sirvfit.files import replacing

FORMAT_VERSION = 1
INDEX = "batch.json"
GROUP, FOREST = "group.csv", "forest.png"  # of a pooled batch


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def _json(value: Any) -> bytes:
    return json.dumps(value, indent=1, allow_nan=False).encode()


def _seal(job: Job, row: Row, content: bytes) -> dict[str, Any]:
    return {"key": job.key, "sha256": hashlib.sha256(content + _json(row)).hexdigest(), "row": row}


def store(folder: Path, job: Job, row: Row, content: bytes) -> Row:
    """Save a finished fit, and return its row with the file's name."""
    row = row | {"file": f"fits/{job.name}.nc"}
    _write(folder / row["file"], content)
    _write(folder / f"fits/{job.name}.json", _json(_seal(job, row, content)))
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


def write_index(results: BatchResults, folder: Path) -> None:
    """Write the results so far."""
    _write(folder / INDEX, _json({"sirvfit_format": FORMAT_VERSION, **results}))


def remove_pool_files(folder: Path) -> None:
    """Remove what an earlier pooled run wrote beside its table, which is about to be replaced."""
    with suppress(InputError):
        if "pool" in read_index(folder)[0]:
            for name in (GROUP, FOREST):
                (folder / name).unlink(missing_ok=True)


def read_index(folder: str | os.PathLike[str]) -> tuple[BatchResults, Path]:
    """The results in a batch's folder or its index file, and that folder."""
    index = Path(folder) if Path(folder).name == INDEX else Path(folder, INDEX)
    if not index.is_file():
        raise InputError(f"there is no batch in {folder}: it has no {INDEX}")
    try:
        saved = json.loads(index.read_bytes())
        version = int(saved["sirvfit_format"])
        if version <= FORMAT_VERSION:
            rows, counts = list(saved["results"]), saved["counts"]
            if any(
                row["status"] not in STATUSES or not {"country", "start", "end"} <= set(row) for row in rows
            ):
                raise ValueError("a row is incomplete")
            counts = {name: int(counts[name]) for name in ("pending", "reused")}
            notes = list(saved["notes"])
            found: BatchResults = {
                "counts": counts,
                "results": rows,
                "settings": saved["settings"],
                "notes": notes,
                "note_records": saved.get("note_records", []),
            }
            if "pool" in saved:
                found["pool"] = pool = saved["pool"]
                if HierarchyRecord.__required_keys__ - set(pool) or any(
                    Group.__required_keys__ - set(x) for x in pool["group"]
                ):
                    raise ValueError("the group is incomplete")
            return found, index.parent
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{index} is damaged ({error!r}); running the batch again restores it") from error
    raise InputError(f"{index} has format version {version}, from a newer sirvfit; upgrade to open it")
