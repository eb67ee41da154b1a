"""A child process that is stopped when its parent dies, even by SIGKILL."""

import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

_START_SECONDS = 60
_STOP_SECONDS = 30

# The shell becomes the child, leaving a subshell that reads our pipe. If the pipe closes with
# nothing written, we have been killed, and the subshell stops the child in our place.
_SCRIPT = 'exec 3<&0; (read -r _ <&3 || kill $$) & exec "$@" </dev/null 3<&-'


class Tethered:
    def __init__(
        self, command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                ["/bin/sh", "-c", _SCRIPT, "sh", *command],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=environment,
                # Ctrl-C is the parent's to handle, which stops things in their order.
                start_new_session=True,
            )
        self.pid = self._process.pid

    def wait_until(self, is_ready: Callable[[], bool]) -> bool:
        """False if it exits first, or takes too long."""
        deadline = time.monotonic() + _START_SECONDS
        while not is_ready():
            if self._process.poll() is not None or time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        return True

    def stop(self) -> None:
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(b"\n", _STOP_SECONDS)
        self._process.kill()
        self._process.wait()
