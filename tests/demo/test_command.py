import subprocess
import sys

import psutil
from click.testing import CliRunner

from prtkq_daemon.cli.demo import demo
from tests.daemon.processes import PATIENCE, PRTKQ, environment


def test_the_demo_answers_and_leaves_nothing(tmp_path):
    settings = environment(TMPDIR=str(tmp_path), PRTKQ_SHARD="1/2")
    done = subprocess.run(
        [PRTKQ, "demo"], env=settings, capture_output=True, text=True, timeout=PATIENCE, check=True
    )
    for expected in (
        "60 synthetic",
        "--within 50m",
        "try 'ship'",
        "1 answer in north-13",
        "0.7200",
    ):
        assert expected in done.stdout
    assert done.stdout.count("No answers") == 1
    assert float(done.stdout.split('prtkq_nodes_total{outcome="computed"}')[1].split()[0]) > 0
    assert list(tmp_path.iterdir()) == []
    commands = (process.info["cmdline"] or [] for process in psutil.process_iter(["cmdline"]))
    assert not any(str(tmp_path) in " ".join(command) for command in commands)


def test_saving_needs_no_extra_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvips", None)
    assert "explore extra" in CliRunner().invoke(demo, ["--save", str(tmp_path)]).stdout
    (tmp_path / "truth.csv").write_text("mine")
    assert "exists already" in str(CliRunner().invoke(demo, ["--save", str(tmp_path)]).exception)
    assert (tmp_path / "truth.csv").read_text() == "mine"
