import random
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.daemon.processes import Daemon
from tests.daemon.samples import saying

LARGE = saying("x " + random.Random(1).randbytes(2**17).hex(" ", 4))


@pytest.fixture
def small_disk(tmp_path):
    """Yields a command that sees a small file system at tmp_path/disk, and our way to that."""
    (disk := tmp_path / "disk").mkdir()
    if not shutil.which("unshare"):
        pytest.skip("needs unshare")
    script = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo && read -r _'
    command = ["unshare", "--mount", "--map-root-user", "sh", "-c", script, disk]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("needs a mount namespace")
        enter = ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        yield enter, Path(f"/proc/{holder.pid}/root{disk}")


def assert_stops_and_loses_nothing(daemon, wire, run_out, make_room=lambda: None):
    wire.index([("small", saying("x"))])
    run_out()
    place = wire.put("documents", "large", LARGE)
    assert daemon.wait_exit() == 1
    assert str(daemon.index) in daemon.wait_event("stopped by an error")["cause"]
    assert "Traceback" not in daemon.log
    assert (len(wire.messages("receipts")), wire.messages("dead-letters")) == (1, [])
    make_room()
    daemon.start()
    assert wire.wait_for_receipts([place])[0]["status"] == "indexed"
    assert wire.documents_with("x") == ["large", "small"]


def test_a_full_disk(wire, small_disk, tmp_path):
    daemon = Daemon(tmp_path, "--kafka", wire.kafka, "--topic-prefix", wire.prefix)
    daemon.launcher, disk = small_disk
    daemon.index = tmp_path / "disk" / "index"
    ballast = disk / "ballast"

    def fill():
        with pytest.raises(OSError, match="No space left"):
            ballast.write_bytes(bytes(2**24))

    with daemon:
        assert_stops_and_loses_nothing(daemon, wire, fill, ballast.unlink)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_limit_on_the_size_of_files(start_daemon, wire):
    daemon = start_daemon()
    limit = (daemon.process.pid, resource.RLIMIT_FSIZE, (2**16, 2**16))
    assert_stops_and_loses_nothing(daemon, wire, lambda: resource.prlimit(*limit))
