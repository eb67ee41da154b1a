import subprocess
import sys

import psutil

from tests.daemon.processes import is_gone, wait_until

PARENT = """
import signal, subprocess, sys
from tests.cluster.reaper import doomed_group
child = subprocess.Popen(["sleep", "600"], process_group=doomed_group())
child.send_signal(signal.SIGSTOP)
print(child.pid, flush=True)
sys.stdin.read()
"""


def test_a_frozen_child_does_not_outlive_a_killed_parent(pytestconfig):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", PARENT], cwd=pytestconfig.rootpath, **pipes
    ) as run:
        child = psutil.Process(int(run.stdout.readline()))
        assert not is_gone(child)
        run.kill()
    wait_until(lambda: is_gone(child), "the child to be killed")
