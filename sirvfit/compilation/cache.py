"""The folder of compiled programs. Whatever is missing or damaged there is made anew, once.

An entry is a file that begins with the hash of the rest, and appears whole or not at all. JAX keeps its executables
in the same folder, and neither checks nor replaces them; so an entry's seal lists the hashes of those made from it.
"""

import hashlib
import os
import stat
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import jax
from filelock import FileLock

from sirvfit.files import cache_root, replacing

MAX_BYTES = 500 * 2**20
_LIBRARIES = ("jax", "jaxlib", "pymc", "pytensor", "blackjax", "numpy", "scipy")
_PATIENCE = 300.0  # seconds to wait for another process that is compiling the same program
_HASH_BYTES = hashlib.sha256().digest_size


def _others_can_write(path: Path) -> bool:
    if sys.platform == "win32":  # the user's cache folder is private there, and modes mean nothing
        return False
    import grp
    import pwd

    status = path.stat()
    if status.st_uid not in (os.geteuid(), 0) or status.st_mode & stat.S_IWOTH:
        return True
    try:  # many systems give each user a group of the same name, and let it write by default
        group = grp.getgrgid(status.st_gid)
        private = {group.gr_name, *group.gr_mem} == {pwd.getpwuid(os.geteuid()).pw_name}
    except KeyError:
        private = False
    return bool(status.st_mode & stat.S_IWGRP) and not private


@cache
def folder() -> Path | None:
    """Return the folder of programs; or None, with a warning, if it cannot be written or is unsafe to run from."""
    path = cache_root() / "compiled"
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # In a sticky folder, such as the temporary one, nobody can replace what is not theirs.
        if _others_can_write(path.parent) and not path.parent.stat().st_mode & stat.S_ISVTX:
            raise PermissionError(0, "other users can write to the folder above it")
        path.mkdir(mode=0o700, exist_ok=True)
        if _others_can_write(path):
            raise PermissionError(0, "other users can write to it")
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        warnings.warn(
            f"{path} is not used ({error.strerror}), so every run compiles anew; set SIRVFIT_CACHE to a folder "
            "of your own",
            stacklevel=1,
        )
        return None
    if not jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        jax.config.update("jax_compilation_cache_dir", str(path))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
    return path


@cache
def code_hash() -> str:
    """Return a hash of the package's source, which also tells apart the commits between two releases."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def _environment() -> tuple[str, ...]:
    """Identify the package's code, and the versions of all that traces it."""
    return code_hash(), sys.version, *map(version, _LIBRARIES)


def key(*parts: object) -> str:
    """Return the name of an entry. The parts' ``repr`` must say all that it depends on, beside the code."""
    return hashlib.sha256(repr((_environment(), parts)).encode()).hexdigest()[:40]


def read(name: str) -> bytes | None:
    """Return an entry, or None if it is missing or damaged."""
    with suppress(OSError):
        if home := folder():
            content = (home / name).read_bytes()
            if hashlib.sha256(content[_HASH_BYTES:]).digest() == content[:_HASH_BYTES]:
                os.utime(home / name)
                return content[_HASH_BYTES:]
    return None


def write(name: str, content: bytes) -> None:
    """Keep an entry. A full disk only costs time in later runs."""
    with suppress(OSError):
        if home := folder():
            with replacing(home / name) as partial:
                partial.write_bytes(hashlib.sha256(content).digest() + content)


@contextmanager
def locked(name: str) -> Iterator[None]:
    """Keep other processes from making the same entry meanwhile. Without the lock, work is at worst repeated."""
    with ExitStack() as stack:
        if home := folder():
            with suppress(OSError):  # a timeout is one
                stack.enter_context(FileLock(home / f"{name}.lock", timeout=_PATIENCE))
        yield


def _executables(name: str) -> dict[Path, str]:
    found, home = {}, folder()
    for path in home.glob(f"*{name}-*") if home else ():
        with suppress(OSError):
            found[path] = hashlib.sha256(path.read_bytes()).hexdigest()
            os.utime(path)
    return found


@contextmanager
def sealed(name: str) -> Iterator[None]:
    """Around compiling a function of this name: remove its executables that were not sealed, and seal new ones."""
    known, whole = (read(f"{name}.seal") or b"").decode().split(), []
    for path, digest in _executables(name).items():
        if digest in known:
            whole.append(digest)
        else:
            path.unlink(missing_ok=True)
    yield
    if sorted(now := _executables(name).values()) != sorted(whole):
        write(f"{name}.seal", " ".join(now).encode())
        _prune()


def _prune() -> None:
    """Remove the files that were used longest ago, down to `MAX_BYTES`."""
    home, kept = folder(), 0
    with suppress(OSError):  # another process may be pruning
        files = [(path.stat(), path) for path in home.iterdir()] if home else []
        for status, path in sorted(files, key=lambda x: -x[0].st_mtime):
            if (kept := kept + status.st_size) > MAX_BYTES:
                path.unlink()
