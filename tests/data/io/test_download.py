import socket
import threading
import time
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
