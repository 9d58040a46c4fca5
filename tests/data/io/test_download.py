import gzip
import socket
import threading
import time
import types
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from sirvfit import InputError
from sirvfit.data import read, sources
from sirvfit.data.io import download

WIDE = b"Province/State,Country/Region,Lat,Long,3/11/20,3/12/20,3/13/20\n,Italy,41,12,1,3,%d\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/slow":
            time.sleep(0.5)
            return
        if self.server.script:
            status, headers, body = self.server.script.pop(0)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)
            return
        body = {"/page": b"<html>Sign in</html>", "/confirmed.csv": WIDE % 8}.get(self.path, WIDE % 6)
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", {"/broken": 5000, "/huge": 10**12}.get(self.path, len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SIRVFIT_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "downloads"


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        server.script = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_url_is_downloaded_once_until_refreshed(server):
    assert [read(f"{server.url}/deaths.csv").deaths.total for _ in range(2)] == [6, 6]
    assert len(server.requests) == 1
    read(f"{server.url}/deaths.csv", refresh=True)
    assert len(server.requests) == 2


def test_a_sources_name_brings_its_cases_too(server, monkeypatch):
    monkeypatch.setitem(
        sources.DOWNLOADS, "jhu", (f"{server.url}/deaths.csv", {"cases": f"{server.url}/confirmed.csv"})
    )
    series = read("jhu", country="Italy")
    assert (series.deaths.total, series.cases.total) == (6, 8)


def test_notes_leave_out_a_token_in_the_address(server):
    notes = " ".join(read(f"{server.url}/deaths.csv?token=abc123").notes)
    assert "downloaded on" in notes
    assert "abc123" not in notes


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("gone", "404"),
        ("broken", "broke off"),
        ("slow", "no answer"),
        ("page", "web page"),
        ("huge", "limit"),
    ],
)
def test_a_failed_download_names_its_cause_and_leaves_nothing(server, cache, monkeypatch, path, cause):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.2 if path == "slow" else 10)
    with pytest.raises(InputError, match=cause):
        read(f"{server.url}/{path}")
    assert list(cache.iterdir()) == []


def test_being_offline_is_said_plainly():
    # A port of our own that is bound but does not listen refuses the connection.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="offline"):
            read(f"http://127.0.0.1:{closed.getsockname()[1]}/deaths.csv")


BAD_ANSWERS = [
    b'{"error": "rate limit exceeded"}',
    b"Service unavailable, try again later",
    b"<?xml version='1.0'?><Error><Code>AccessDenied</Code></Error>",
    b"date,new_cases,new_deaths\n2020-03-11,40,4\n2020-03-12,5",
    gzip.compress(WIDE % 6, mtime=0)[:-12],
]


@pytest.mark.parametrize("body", BAD_ANSWERS)
def test_what_does_not_parse_is_never_cached_and_never_replaces_a_good_copy(server, cache, body):
    url = f"{server.url}/deaths.csv"
    server.script = [(200, {}, body)]
    with pytest.raises(InputError):
        read(url)
    assert list(cache.iterdir()) == []
    read(url)
    server.script = [(200, {}, body)]
    with pytest.raises(InputError, match="is kept"):
        read(url, refresh=True)
    assert (read(url).deaths.total, len(server.requests), len(list(cache.iterdir()))) == (6, 3, 1)


def test_a_stream_that_may_be_cut_in_its_last_number_is_not_kept(server, cache, said):
    server.script = [(200, {}, b"date,new_deaths\n2020-03-11,40\n2020-03-12,5")]
    assert said(read(f"{server.url}/deaths.csv"), "may be cut short")
    assert list(cache.iterdir()) == []


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(download, "time", types.SimpleNamespace(sleep=waits.append))
    return waits


def test_a_busy_server_is_asked_again_when_it_says(server, waits):
    later = formatdate(time.time() + 40, usegmt=True)
    server.script = [(429, {"Retry-After": "7"}, b""), (503, {"Retry-After": later}, b""), (503, {}, b"")]
    assert read(f"{server.url}/deaths.csv").deaths.total == 6
    assert waits[:2] == [7, pytest.approx(35, abs=5)]


@pytest.mark.parametrize(
    ("headers", "cause"), [({}, "503.*times"), ({"Retry-After": "3600"}, "3,600 seconds")]
)
def test_a_server_that_stays_busy_is_given_up_on(server, waits, headers, cause):
    server.script = [(503, headers, b"")] * 20
    with pytest.raises(InputError, match=cause):
        read(f"{server.url}/deaths.csv")
    assert sum(waits) < 60


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "does not exist"), ("no certificate", "holds no certificates")]
)
def test_a_bad_certificate_bundle_is_named(server, tmp_path, monkeypatch, content, cause):
    if content:
        (tmp_path / "bundle.pem").write_text(content)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "bundle.pem"))
    with pytest.raises(InputError, match=f"bundle.pem.*REQUESTS_CA_BUNDLE.*{cause}"):
        read(f"https://127.0.0.1:{server.server_port}/deaths.csv")


def test_a_dead_proxy_is_named_without_its_password(server, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", f"http://me:invented@{address}")
        with pytest.raises(InputError, match=f"the proxy http://{address} cannot be reached"):
            read(f"{server.url}/deaths.csv")
