"""Downloads, made once and kept in a cache."""

import datetime as dt
import hashlib
import os
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs
import requests
import urllib3

from sirvfit.data.io import decode, limits
from sirvfit.errors import InputError
from sirvfit.files import replacing

TIMEOUT_SECONDS = 30


def cache_folder() -> Path:
    """Return the folder of downloads: under ``SIRVFIT_CACHE`` if that is set, else the user's cache."""
    return Path(os.environ.get("SIRVFIT_CACHE") or platformdirs.user_cache_dir("sirvfit")) / "downloads"


def fetch(url: str, *, refresh: bool = False) -> tuple[Path, str]:
    """Return the cached copy of a URL, downloading it if need be, and a note on its age."""
    try:
        parts = urlsplit(url)
    except ValueError as error:
        raise InputError(f"the URL cannot be read: {error}") from error
    # Messages and notes are passed on, so they leave out any password or token in the address.
    shown = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
    path = cache_folder() / hashlib.sha256(url.encode(errors="replace")).hexdigest()[:32]
    if refresh or not path.is_file():
        try:
            with replacing(path) as partial:
                _download(url, shown, partial)
        except InputError:
            raise
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError) as error:
            raise InputError(
                f"could not download {shown}: {_cause(error)}. Try again, or save the file and give its path"
            ) from error
        except OSError as error:
            raise InputError(
                f"cannot keep downloads in {path.parent}: {error.strerror}; "
                "set SIRVFIT_CACHE to another folder"
            ) from error
    when = dt.date.fromtimestamp(path.stat().st_mtime)
    return path, f"{shown} was downloaded on {when}; --refresh downloads it again"


def _download(url: str, shown: str, target: Path) -> None:
    with requests.get(url, stream=True, timeout=TIMEOUT_SECONDS) as response, target.open("wb") as file:
        response.raise_for_status()
        limits.check_size(int(response.headers.get("Content-Length", 0)), shown)
        for chunk in response.iter_content(1 << 16):
            if not file.tell():
                # An error page sent with status 200 must not stay in the cache.
                decode.refuse_web_page(chunk, shown)
            file.write(chunk)
            limits.check_size(file.tell(), shown)
        if not file.tell():
            raise InputError(f"could not download {shown}: the server sent nothing")


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"no answer within {TIMEOUT_SECONDS:g} seconds"
    if isinstance(error, requests.exceptions.SSLError):
        return "the secure connection failed"
    if isinstance(error, requests.ConnectionError):
        return "no connection; is this computer offline?"
    return "the address is not valid" if isinstance(error, ValueError) else "the transfer broke off"
