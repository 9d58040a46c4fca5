"""A result's folder, from which a reader gets one whole run or a refusal.

Each run has a manifest, ``<kind>.manifest.json``, with the hash of each of its files. A reader checks every
file against it, and a later run removes only the files that a manifest lists and that nobody has changed.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sirvfit.data import write_csv
from sirvfit.errors import InputError
from sirvfit.files import FORMAT_VERSION, check_format, write_json

_MANIFEST = ".manifest.json"
# The results that wrote a hubverse table before there were manifests, and so may have replaced each other's.
_HUBVERSE_WRITERS = ("forecast", "pooled", "submission", "nowcast", "backtest")

# A table, a record for JSON, a file's bytes, or a function that writes to the path that it is given.
Content = pd.DataFrame | Mapping[str, Any] | bytes | Callable[[Path], None]


def _digest(file: Path) -> str | None:
    """Return a file's SHA-256, or None if it is missing. Git may change line endings, so those do not count."""
    if not file.is_file():
        return None
    content = file.read_bytes()
    is_text = file.suffix in (".csv", ".json")
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if is_text else content).hexdigest()


def _write(content: Content, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    if isinstance(content, pd.DataFrame):
        write_csv(content, path)
    elif isinstance(content, Mapping):
        write_json(content, path)
    elif isinstance(content, bytes):
        path.write_bytes(content)
    else:
        content(path)


def _listed_files(manifest: Path) -> dict[str, str]:
    """Return the hashes that a manifest lists, by file name."""
    try:
        content = json.loads(manifest.read_bytes())
        version, files = int(content["sirvfit_format"]), dict(content["files"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{manifest} is damaged ({error!r}); save the result again") from None
    check_format(manifest, version)
    return files


def _manifests(folder: Path) -> dict[Path, dict[str, str]]:
    """Return the files of each run in a folder. A manifest that cannot be read vouches for no file."""
    found = {}
    for manifest in folder.glob(f"*{_MANIFEST}"):
        try:
            found[manifest] = _listed_files(manifest)
        except InputError:
            continue
    return found


def write_run(folder: Path, kind: str, files: Mapping[str, Content]) -> None:
    """Save a run in place of any earlier run that is of the same kind or has a file of the same name.

    All files are written to a temporary folder first, so a failure leaves the earlier run whole. The manifest
    then moves in before them, so a reader refuses the folder if the move is interrupted.
    """
    folder.mkdir(parents=True, exist_ok=True)
    manifest = folder / f"{kind}{_MANIFEST}"
    if blocked := [name for name in files if (folder / name).is_dir()]:
        raise IsADirectoryError(f"cannot save in {folder}, since {blocked[0]} there is a folder")
    with tempfile.TemporaryDirectory(prefix=".sirvfit-", dir=folder) as staging:
        for name, content in files.items():
            _write(content, Path(staging, name))
        for earlier, listed in _manifests(folder).items():
            if earlier != manifest and not listed.keys() & files.keys():
                continue
            for name in listed.keys() - files.keys():
                stale = folder / name
                if stale.resolve().is_relative_to(folder.resolve()) and _digest(stale) == listed[name]:
                    stale.unlink()
            earlier.unlink()
        hashes = {name: _digest(Path(staging, name)) for name in files}
        write_json({"sirvfit_format": FORMAT_VERSION, "kind": kind, "files": hashes}, manifest)
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.move(Path(staging, name), (folder / name).resolve())


def _hubverse_table(record: Path) -> str | None:
    """Return the name of the hubverse table that goes with a result's record, if there is one."""
    if record.stem not in _HUBVERSE_WRITERS:
        return None
    try:
        of_nowcasts = json.loads(record.read_bytes()).get("nowcast") or record.stem == "nowcast"
    except (OSError, ValueError, AttributeError):
        return None
    return "nowcasts.csv" if of_nowcasts else "forecasts.csv"


def is_replaced(folder: Path, kind: str) -> bool:
    """Return whether a run that has no manifest has lost its hubverse table to a later run."""
    record = folder / f"{kind}.json"
    if (folder / f"{kind}{_MANIFEST}").is_file() or not (table := _hubverse_table(record)):
        return False
    rivals = [x for other in _HUBVERSE_WRITERS if _hubverse_table(x := folder / f"{other}.json") == table]
    is_older = any(rival.stat().st_mtime_ns > record.stat().st_mtime_ns for rival in rivals)
    return is_older or any(table in listed for listed in _manifests(folder).values())


def holds(folder: Path, kind: str) -> bool:
    """Return whether a folder holds a run of this kind, whole or not."""
    if (folder / f"{kind}{_MANIFEST}").is_file():
        return True
    return (folder / f"{kind}.json").is_file() and not is_replaced(folder, kind)


class SavedRun:
    """The files of one run. Each is checked against the manifest when it is asked for."""

    def __init__(self, folder: str | os.PathLike[str], kind: str) -> None:
        self.folder, self.kind = Path(folder), kind
        manifest = self.folder / f"{kind}{_MANIFEST}"
        self._hashes = _listed_files(manifest) if manifest.is_file() else None
        if is_replaced(self.folder, kind):
            raise self.refusal("a later run has replaced some of its files")

    def refusal(self, reason: object) -> InputError:
        """Return the error for a run that is not whole."""
        return InputError(f"there is no whole saved {self.kind} in {self.folder}: {reason}")

    def has(self, name: str) -> bool:
        """Return whether the run was saved with this file. Runs without a manifest have no optional files."""
        return name in (self._hashes or ())

    def is_whole(self) -> bool:
        """Return whether the run has a manifest, and every file in it is unchanged."""
        hashes = self._hashes or {}
        return bool(hashes) and all(_digest(self.folder / name) == digest for name, digest in hashes.items())

    def path(self, name: str) -> Path:
        """Return the path of one of the run's files."""
        file = self.folder / Path(name).name
        if not file.is_file():
            raise self.refusal(f"{file.name} is missing")
        if self._hashes is not None and _digest(file) != self._hashes.get(name):
            raise self.refusal(
                f"{name} is damaged, was changed or is from another run; save the result again"
            )
        return file

    def record(self) -> Any:
        """Read the run's JSON file."""
        try:
            record = json.loads(self.path(f"{self.kind}.json").read_bytes())
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise self.refusal(f"{self.kind}.json is damaged ({error})") from None
        if not isinstance(record, dict) or "notes" not in record:
            raise self.refusal(f"{self.kind}.json is damaged, or holds something else")
        return record

    def table(self, name: str) -> pd.DataFrame:
        """Read a table, with its dates as dates and the names of places and models as text."""
        file, text = self.path(name), dict.fromkeys(("location", "model"), str)
        try:
            table = pd.read_csv(file, keep_default_na=False, na_values=[""], dtype=text)
            dates = {
                x: table[x].to_numpy(str).astype("datetime64[s]") for x in table.columns if x.endswith("date")
            }
        except ValueError as error:
            raise self.refusal(f"{name} is damaged ({error})") from None
        # `write_csv` puts an apostrophe before a name that a spreadsheet would take for a formula.
        names = {x: table[x].str.replace(r"^'(?=\s*[=+\-@])", "", regex=True) for x in text if x in table}
        return table.assign(**dates, **names)
