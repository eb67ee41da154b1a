"""A development broker on loopback, run as a child process that cannot outlive its parent."""

import socket
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.tether import Tethered

LOCAL_CLUSTER_ID = "MkU3OEVBNTctOEUyRi00"
"""What it calls itself in its metadata, whoever started it."""

_HOST = "127.0.0.1"
_BRISK_SECONDS = 0.01
_LONGEST_PAUSE = 0.025


def idle_pause(idled: float) -> float:
    """Kafka holds a fetch until there is data, and this broker does not, so a consumer would spin.

    Return the seconds to wait before the next fetch, given those since the last message.
    """
    return min(idled / 10, _LONGEST_PAUSE) if idled > _BRISK_SECONDS else 0


def free_port() -> int:
    return _claim(0)


class LocalBroker:
    """Keeps its topics in `folder`, so that it can be stopped and started again."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        self._folder = folder
        self._port = port or free_port()
        self._process: Tethered | None = None
        self.address = f"{_HOST}:{self._port}"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def pid(self) -> int:
        assert self._process, "the broker is not running"
        return self._process.pid

    def start(self) -> None:
        command = [_binary(), "start", "--only", "kafka", "--data-dir", str(self._folder)]
        command += ["--host", _HOST, "--kafka-port", str(_claim(self._port))]
        self._folder.mkdir(parents=True, exist_ok=True)
        log = self._folder / "broker.log"
        self._process = Tethered(command, log)
        if not self._process.wait_until(self._is_listening):
            self.stop()
            raise BrokerError(f"the local broker did not start; see {log}")

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.stop()

    def _is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((_HOST, self._port)) == 0


def _claim(port: int) -> int:
    """Check that the port is free, lest another program's socket be taken for our broker."""
    try:
        with socket.create_server((_HOST, port)) as listener:
            return int(listener.getsockname()[1])
    except OSError:
        raise BrokerError(
            f"the local broker cannot listen on {_HOST}:{port}; "
            "stop what is using the port, or choose another --local-broker-port"
        ) from None


def _binary() -> str:
    # The package's console script would leave the binary running on SIGTERM.
    package = find_spec("noida_db")
    if package is None or package.origin is None:
        raise BrokerError(
            "the local broker is not installed; install prtkq-stream with its 'broker' extra"
        )
    return str(Path(package.origin).with_name("noida-db"))
