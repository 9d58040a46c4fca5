"""The package's own files: writing one so that it is never seen half written, and refusing one that cannot be read."""

import json
import os
import tempfile
import tomllib
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from sirvfit.errors import InputError
from sirvfit.validation import check_choice

FORMAT_VERSION = 1  # of every saved result; docs/saved-format.md says when it changes

T = TypeVar("T")


def cache_root() -> Path:
    """The folder of downloads and compiled programs: ``SIRVFIT_CACHE`` if that is set, else the user's cache."""
    return Path(os.environ.get("SIRVFIT_CACHE") or platformdirs.user_cache_dir("sirvfit"))


@contextmanager
def replacing(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which takes the target's place once the block has succeeded."""
    path = Path(target).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(content: Mapping[str, object], path: Path) -> None:
    """Replace a file with plain values as JSON."""
    with replacing(path) as partial:
        partial.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def prepare_folder(folder: Path | None) -> None:
    """Make an output folder before the work starts, so that a bad path costs no results."""
    if folder is None:
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the --out folder {folder}: {error.strerror}") from error


def check_format(source: Path, version: int) -> None:
    """Refuse what a newer release has saved."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {version}, and this sirvfit reads up to version {FORMAT_VERSION}; "
            "upgrade sirvfit to open it"
        )


def from_toml(path: Path, kind: str, build: Callable[[dict[str, Any]], T]) -> T:
    """Build something from a TOML file's table. Any error names the file, and what ``kind`` of file it is."""
    try:
        return build(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except InputError as error:
        raise InputError(f"{kind} {path}: {error.message}") from None
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{kind} {path}: {getattr(error, 'strerror', None) or error}") from None


def presets_in(folder: Path) -> list[str]:
    """Return the names of the TOML presets in a folder."""
    return sorted(path.stem for path in folder.glob("*.toml"))


def from_preset(
    given: object,
    kind: str,
    folder: Path,
    spelt: Callable[[str], str],
    build: Callable[[Mapping[str, Any], str], T],
) -> T:
    """Build a preset from its table, its TOML file, or its name, which is ``spelt`` as a file in ``folder``.

    ``build`` takes the table, and the name that the preset has if the table gives none.
    """
    if isinstance(given, Mapping):
        return build(given, "unnamed")
    if isinstance(given, os.PathLike) or (isinstance(given, str) and given.lower().endswith(".toml")):
        path = Path(given)
    else:
        check_choice(kind, name := spelt(str(given)), presets_in(folder))
        path = folder / f"{name}.toml"
    return from_toml(path, f"{kind} file", lambda table: build(table, path.stem))
