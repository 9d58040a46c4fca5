"""From a file's bytes to text: unpacking and character encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sirvfit.data.io import limits
from sirvfit.data.options import listing
from sirvfit.errors import InputError

_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path, name: str) -> bytes:
    """Return a file's content, unpacked if it is compressed."""
    try:
        limits.check_size(path.stat().st_size, name)
        with path.open("rb") as file:
            data = _read_within_limit(file, name)
    except FileNotFoundError:
        raise InputError(f"no such file: {path}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        data = _unpack(data, name)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or incomplete, and cannot be unpacked ({error})") from error
    refuse_web_page(data, name)
    return data


def is_workbook(data: bytes) -> bool:
    """Tell whether unpacked content is a spreadsheet program's file."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def refuse_web_page(data: bytes, name: str) -> None:
    """Refuse HTML, which is what a link to a file's page gives instead of the file."""
    if re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html)", data[:200], re.IGNORECASE):
        raise InputError(f"{name} is a web page, not a table; use the link to the raw file")


def _read_within_limit(file: Any, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(1 << 22):
        content.write(chunk)
        limits.check_size(content.tell(), name)
    return content.getvalue()


def _unpack(data: bytes, name: str, *, nested: bool = False) -> bytes:
    unpacked = f"{name}, unpacked,"
    for magic, opener in _PACKED.items():
        if data.startswith(magic):
            with opener(io.BytesIO(data)) as file:
                data = _read_within_limit(file, unpacked)
    if not data.startswith(_ZIP):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_size(sum(member.file_size for member in archive.infolist()), unpacked)
        members = [m for m in archive.namelist() if not m.endswith("/") and not m.startswith("__MACOSX")]
        if {"[Content_Types].xml", "mimetype"} & set(members):
            _check_sheets(archive, name)
            return data
        if nested or len(members) != 1:
            raise InputError(f"{name} holds {listing(members) or 'no file'}; unpack it and name one file")
        with archive.open(members[0]) as file:
            inner = _read_within_limit(file, unpacked)
    # A workbook inside an archive is an archive too, under the same limits.
    return _unpack(inner, name, nested=True)


def _check_sheets(archive: zipfile.ZipFile, name: str) -> None:
    """Measure each sheet before the reader allocates its rectangle, which one far cell makes huge."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            rows, letters = 0, set()
            for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', archive.read(member)):
                rows = max(rows, int(cell[2]))
                letters.add(cell[1])
            widths = (sum((c - 64) * 26**i for i, c in enumerate(column[::-1])) for column in letters)
            limits.check_cells(rows * max(widths, default=0), name)


def to_text(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Decode a text file. A guessed code page is noted."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data) or "utf-8"
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if marked or codec != "utf-8" or encoding:
            raise InputError(
                f"{name} is not valid {codec}: it is damaged, or needs another --encoding"
            ) from error
        codec = _code_page(data)
        text = data.decode(codec, errors="replace")
        notes.append(f"{name} is not UTF-8; read as {codec} (--encoding overrides)")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{name} is binary or damaged; give CSV, JSON or a spreadsheet")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    for offset, codec in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
            return codec
    return None


def _code_page(data: bytes) -> str:
    # Digits and commas say nothing about the code page, and drown the few words that do.
    words = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", data[:5_000_000]))
    sample = b" ".join(word for word in words if not word.isascii())[:100_000]
    western = sample.decode("cp1252", errors="replace")
    if not re.search(r"[^\x00-\x7f]{4}|\ufffd", western):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best and not best.encoding.startswith("utf") else "latin-1"
