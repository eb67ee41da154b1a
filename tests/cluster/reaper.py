"""A process group that is killed when this process ends, however it ends."""

import functools
import subprocess

# The pipe closes when we die. If a member is frozen then, the whole group is first sent SIGHUP.
_SCRIPT = "trap '' HUP; read -r _; kill -s KILL 0"


@functools.cache
def _reaper() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        ["/bin/sh", "-c", _SCRIPT],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


def doomed_group() -> int:
    """For Popen's `process_group`."""
    return _reaper().pid
