"""Downloads, made once and kept in a cache, but only when they turn out to be data."""

import datetime as dt
import hashlib
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import requests
import urllib3

from sirvfit.data.io import decode, limits
from sirvfit.errors import InputError
from sirvfit.files import cache_root
from sirvfit.notes import Note

# A server that is silent for longer is taken to be down, so that a command does not hang.
TIMEOUT_SECONDS = 30
# With the waits below, a busy server gets seven seconds to recover.
MAX_ATTEMPTS = 4
# The wait before the second attempt where the server names none; it doubles each time.
FIRST_WAIT_SECONDS = 1.0
# A server that asks for a longer wait is not waited for.
MAX_WAIT_SECONDS = 60
# The statuses that say "try again later".
_BUSY = (429, 502, 503, 504)
_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


@dataclass
class Copy:
    """A URL's content on disk.

    Attributes
    ----------
    path : pathlib.Path
    unframed : bool
        Whether it has just come from a server that did not say where it ends, so a cut would not show.
    maybe_cut : bool
        Set by the reader if such content stops in the middle of a line.
    """

    path: Path
    unframed: bool = False
    maybe_cut: bool = False


@contextmanager
def fetch(url: str, notes: list[str], *, refresh: bool = False) -> Iterator[Copy]:
    """Yield the cached copy of a URL, or a new one that is cached only if the block reads it without fault."""
    try:
        parts = urlsplit(url)
    except ValueError as error:
        raise InputError(f"the URL cannot be read: {error}") from error
    # Messages and notes are passed on, so they leave out any password or token in the address.
    shown = _without_secrets(url) + parts.path
    path = cache_root() / "downloads" / hashlib.sha256(url.encode(errors="replace")).hexdigest()[:32]
    cached = path.is_file()
    when = dt.date.fromtimestamp(path.stat().st_mtime) if cached else None
    if cached and not refresh:
        notes.append(f"{shown} was downloaded on {when}; --refresh downloads it again")
        try:
            yield Copy(path)
        except InputError as error:
            error.args = (f"{error.message} (this is the copy of {when}; --refresh downloads it again)",)
            raise
        return
    copy = Copy(path.with_name(f".{path.name}.{uuid.uuid4().hex}.part"))
    try:
        _download(url, shown, copy)
        yield copy
        if copy.maybe_cut:
            notes.append(
                Note.warning(
                    f"{shown} ends in the middle of a line, and the server did not give its length, so "
                    "it may be cut short; it was not kept"
                )
            )
        else:
            copy.path.replace(path)
            notes.append(f"{shown} was downloaded on {dt.date.today()}; --refresh downloads it again")
    except InputError as error:
        if cached:
            error.args = (f"{error.message} (the copy of {when} is kept; leave out --refresh to read it)",)
        raise
    finally:
        if copy.path.parent.is_dir():
            copy.path.unlink(missing_ok=True)


def _without_secrets(url: str) -> str:
    scheme, _, rest = url.rpartition("://") if url.count("://") < 2 else url.partition("://")
    host = re.split(r"[/?#]", rest)[0].rpartition("@")[2]
    return f"{scheme}://{host}" if scheme else host


def _download(url: str, shown: str, copy: Copy) -> None:
    try:
        copy.path.parent.mkdir(parents=True, exist_ok=True)
        with copy.path.open("wb") as file, _request(url, shown) as response:
            limits.check_size(int(response.headers.get("Content-Length", 0)), shown)
            copy.unframed = not {"content-length", "transfer-encoding"} & set(
                map(str.lower, response.headers)
            )
            for chunk in response.iter_content(1 << 16):
                if not file.tell():
                    decode.refuse_web_page(chunk, shown)
                file.write(chunk)
                limits.check_size(file.tell(), shown)
            if not file.tell():
                raise InputError(f"could not download {shown}: the server sent nothing")
    except InputError:
        raise
    except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError) as error:
        raise InputError(
            f"could not download {shown}: {_cause(error, url)}. Try again, or save the file and give its path"
        ) from error
    except OSError as error:
        if "certificate bundle" in str(error):
            raise InputError(f"could not download {shown}: {_bundle()} does not exist") from error
        raise InputError(
            f"cannot keep downloads in {copy.path.parent}: {error.strerror}; set SIRVFIT_CACHE to another folder"
        ) from error


def _request(url: str, shown: str) -> requests.Response:
    """Ask for a URL, and again a few times while the server says that it is busy."""
    attempt = 1
    while True:
        response = requests.get(url, stream=True, timeout=TIMEOUT_SECONDS)
        if response.ok:
            return response
        response.close()
        answer = f"could not download {shown}: the server answered {response.status_code} {response.reason}"
        if response.status_code not in _BUSY:
            raise InputError(f"{answer}. Check the address, or save the file and give its path")
        try:
            wait = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", ""))
        except (urllib3.exceptions.InvalidHeader, OverflowError):
            wait = FIRST_WAIT_SECONDS * 2 ** (attempt - 1)
        if wait > MAX_WAIT_SECONDS:
            raise InputError(f"{answer}, and asks for a wait of {wait:,.0f} seconds. Try again then")
        if attempt == MAX_ATTEMPTS:
            raise InputError(f"{answer}, {attempt} times. Try again later")
        time.sleep(wait)
        attempt += 1


def _bundle() -> str:
    name = next((name for name in _BUNDLE_VARIABLES if os.environ.get(name)), None)
    return (
        f"the certificate bundle {os.environ[name]}, which {name} names,"
        if name
        else "the certificate bundle"
    )


def _cause(error: Exception, url: str) -> str:
    text = str(error)
    if (
        isinstance(error, requests.exceptions.ProxyError | requests.exceptions.InvalidProxyURL)
        or "SOCKS" in text
    ):
        proxy = requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url)) or ""
        refusal = re.search(r"Tunnel connection failed: (\d+[\w ]*)", text)
        problem = f"answered {refusal[1]}" if refusal else "cannot be reached"
        return f"the proxy {_without_secrets(proxy)} {problem}; check {url.partition(':')[0].upper()}_PROXY"
    if isinstance(error, requests.Timeout) or "timed out" in text:
        return f"no answer within {TIMEOUT_SECONDS:g} seconds"
    if isinstance(error, requests.exceptions.SSLError):
        if unverified := re.search(r"certificate verify failed: ([^(]+)", text):
            return f"{_bundle()} does not vouch for the server's certificate ({unverified[1].strip()})"
        if re.search(r"\[X509|NO_CERTIFICATE|PEM lib|Errno 13|PermissionError", text):
            return f"{_bundle()} holds no certificates that can be read"
        return "the secure connection failed"
    if isinstance(error, requests.TooManyRedirects):
        return "the server redirects without end"
    if isinstance(error, requests.ConnectionError):
        return "the server hung up" if "aborted" in text else "no connection; is this computer offline?"
    return "the address is not valid" if isinstance(error, ValueError) else "the transfer broke off"
