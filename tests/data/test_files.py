"""The downloader, against a server on loopback."""

import dataclasses
import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from adoptlib.data import __main__ as command
from adoptlib.data import accounts, files, ucl

CONTENT = {"a.csv": b"first" * 100, "b.csv": b"second" * 100}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.asked.append(name)
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT[name])))
        self.end_headers()
        self.wfile.write(self.server.sends[name])

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def online(cache, monkeypatch):
    monkeypatch.delenv("ADOPTLIB_OFFLINE")
    monkeypatch.delenv("ADOPTLIB_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def source_at(port):
    hashes = {
        name: hashlib.sha256(content).hexdigest() for name, content in CONTENT.items()
    }
    return files.Source("set", f"http://127.0.0.1:{port}/", "The terms.", hashes)


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.sends, server.source = (
            [],
            dict(CONTENT),
            source_at(server.server_port),
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def port():
    """A loopback socket of our own, on which nothing is served."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def test_success_states_the_terms_and_is_not_repeated(server, capsys):
    assert {path.name: path.read_bytes() for path in files.fetch(server.source)} == CONTENT
    assert "The terms." in capsys.readouterr().out
    files.fetch(server.source)
    assert server.asked == ["a.csv", "b.csv"] and capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("sent", "cause"), [(b"x" * 600, "b.csv.*hash is wrong"), (b"second", "download b.csv")]
)
def test_a_wrong_hash_or_cut_connection_leaves_nothing_and_resumes(
    server, cache, sent, cause
):
    server.sends["b.csv"] = sent
    with pytest.raises(files.UnavailableError, match=cause):
        files.fetch(server.source)
    assert [path.name for path in (cache / "set").iterdir()] == ["a.csv"]
    server.sends = CONTENT
    assert files.fetch(server.source)[1].read_bytes() == CONTENT["b.csv"]
    assert server.asked == ["a.csv", "b.csv", "b.csv"]


def test_the_data_folder_comes_before_the_cache(server, tmp_path, monkeypatch):
    files.fetch(server.source)
    (tmp_path / "set").mkdir()
    (tmp_path / "set" / "a.csv").write_bytes(CONTENT["a.csv"])
    monkeypatch.setenv("ADOPTLIB_DATA", str(tmp_path))
    assert files.fetch(server.source)[0] == tmp_path / "set" / "a.csv"


def test_offline_asks_for_nothing(server, monkeypatch):
    monkeypatch.setenv("ADOPTLIB_OFFLINE", "1")
    with pytest.raises(files.UnavailableError, match="ADOPTLIB_OFFLINE"):
        files.fetch(server.source)
    assert server.asked == []


@pytest.mark.parametrize("listens", [False, True], ids=["no server", "silent server"])
def test_the_command_goes_on_without_an_origin(port, monkeypatch, capsys, listens):
    if listens:
        port.listen()
    source = source_at(port.getsockname()[1])
    monkeypatch.setattr(files, "TIMEOUT", 0.1)
    monkeypatch.setattr(ucl, "source", lambda market: source)
    monkeypatch.setattr(accounts, "SOURCE", dataclasses.replace(source, folder="other"))
    assert command.main() == 0
    out = capsys.readouterr().out
    assert out.count("Could not download a.csv") == 1 and out.count("going on without") == 5
