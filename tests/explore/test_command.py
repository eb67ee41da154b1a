import socket
import sys

import httpx
import psutil
from click.testing import CliRunner

from benchmarks.browser import exploring
from prtkq_stream.cli.main import main


def failure(*arguments):
    outcome = CliRunner().invoke(main, ["explore", "--no-browser", *map(str, arguments)])
    assert outcome.exit_code == 1
    return outcome.stderr


def test_it_serves_on_loopback_and_leaves_nothing(quay, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with (
        exploring("explore", "--index", quay[0], "--pictures", quay[1]) as (address, pid),
        httpx.Client(base_url=address, trust_env=False, timeout=60) as client,
    ):
        assert client.post("api/query", json={"keywords": ["ship"]}).json()["total"] == 3
        assert client.get("", headers={"host": "foreign.invalid"}).status_code == 400
        assert {link.laddr.ip for link in psutil.Process(pid).net_connections()} == {"127.0.0.1"}
        assert list(tmp_path.iterdir())
    assert list(tmp_path.iterdir()) == []


def test_what_stops_it_is_named(quay, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in failure("--index", quay[0], "--port", taken.getsockname()[1])
    assert "absent" in failure("--index", tmp_path / "absent")
    assert not (tmp_path / "absent").exists()
    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert "prtkq-stream[explore]" in failure("--index", quay[0])
