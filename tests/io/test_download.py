"""Downloads, against a server on loopback."""

import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import jaxbaoa as jb
from jaxbaoa.covering import catalog
from jaxbaoa.io import download
from jaxbaoa.io.numbered import orlib
from tests.helpers import random_problem

PROBLEM = random_problem(0)
BODY = orlib.write_rows(PROBLEM).replace(" ", "  \r\n").encode()


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """Serves a stand-in for scp41. Set `mode` to make it misbehave."""
    release = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path)
            if server.mode == "silent":
                release.wait(20)
                return
            wrong = orlib.write_rows(random_problem(1)).encode()
            body = {"wrong": wrong, "page": b"<html>", "short": BODY[:-40]}.get(server.mode, BODY)
            self.send_response(404 if server.mode == "missing" else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:100] if server.mode == "cut off" else body)

        def log_message(self, *arguments):
            pass

    entry = catalog.entries()["scp41"]._replace(fingerprint=PROBLEM.fingerprint)
    monkeypatch.setitem(catalog.entries(), "scp41", entry)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.mode, server.paths = "fine", []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("JAXBAOA_MIRROR", f"http://127.0.0.1:{server.server_port}/files/")
        monkeypatch.setenv("JAXBAOA_CACHE", str(tmp_path))
        monkeypatch.delenv("JAXBAOA_DATA", raising=False)
        yield server
        release.set()
        server.shutdown()


def test_first_use_downloads_and_credits(mirror, cli):
    status, _, err = cli("instances", "fetch", "scp41")
    assert (status, "downloading scp41 from J. E. Beasley" in err) == (0, True)
    assert jb.best_known(jb.load("SCP41")) == 429
    assert mirror.paths == ["/files/scp41.txt"]
    sources = {
        line.split()[0]: line.split()[-1] for line in cli("instances", "list")[1].splitlines()
    }
    assert (sources["scp41"], sources["scp42"]) == ("cache", "download")


def test_a_spoiled_cache_is_refreshed(mirror, tmp_path):
    jb.load("scp41")
    (tmp_path / "orlib" / "scp41.txt").write_bytes(BODY[:50])
    assert jb.load("scp41").fingerprint == PROBLEM.fingerprint
    assert (tmp_path / "orlib" / "scp41.txt").read_bytes() == BODY


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("missing", "404"),
        ("cut off", "IncompleteRead"),
        ("short", "truncated"),
        ("wrong", "fingerprint"),
        ("page", "not scp41"),
        ("silent", "timed out"),
    ],
)
def test_a_failure_leaves_no_file_and_says_what_to_do(
    mirror, tmp_path, monkeypatch, cli, mode, cause
):
    mirror.mode = mode
    if mode == "silent":
        monkeypatch.setattr(download, "_PATIENCE", 0.2)
    status, _, err = cli("solve", "scp41")
    assert (status, cause in err) == (2, True)
    assert f"scp41.txt as {tmp_path / 'orlib' / 'scp41.txt'}" in err
    assert not list(tmp_path.rglob("*"))


def test_a_folder_as_the_mirror(mirror, tmp_path, monkeypatch):
    (folder := tmp_path / "our files").mkdir()
    monkeypatch.setenv("JAXBAOA_MIRROR", folder.as_uri())
    with pytest.raises(jb.InputError, match="could not get scp41"):
        jb.load("scp41")
    (folder / "scp41.txt").write_bytes(BODY)
    assert (jb.load("scp41").fingerprint, mirror.paths) == (PROBLEM.fingerprint, [])


def test_a_file_that_is_served_only_compressed(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("JAXBAOA_MIRROR", tmp_path.as_uri())
    (tmp_path / "scp41.gz").write_bytes(gzip.compress(BODY))
    assert jb.load("scp41").fingerprint == PROBLEM.fingerprint
    (tmp_path / "scp41.gz").unlink()
    assert jb.load("scp41").fingerprint == PROBLEM.fingerprint
