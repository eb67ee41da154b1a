"""One node of Apache Kafka, as a process that can be stopped, killed and frozen."""

import os
import signal
import socket
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from tests.cluster.reaper import doomed_group
from tests.cluster.waiting import PATIENCE, wait_until

HOST = "127.0.0.1"
JARS = Path(os.environ.get("PRTKQ_KAFKA_JARS") or Path(__file__).parents[2] / ".tools" / "kafka")
CLASS_ARCHIVE = JARS / "broker" / "classes.jsa"

_STARTED = b"Kafka Server started"
_JAVA = (
    "java",
    "-Xms128m",
    "-Xmx768m",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    "-Djava.net.preferIPv4Stack=true",
    "-Dlog4j2.disableJmx=true",
    f"-Dlog4j2.configurationFile={Path(__file__).with_name('log4j2.properties')}",
    f"--class-path={JARS.resolve()}/broker/*",
)


class Broker:
    """A broker and controller in one, with its settings, log and data in `folder`."""

    def __init__(
        self, folder: Path, id: int, listeners: Iterable[str], java_options: Sequence[str]
    ) -> None:
        folder.mkdir(parents=True)
        self.id = id
        self.data = folder / "data"
        self.log = folder / "log"
        self._settings = folder / "server.properties"
        self._java = [*_JAVA, *java_options]
        self._ports = {name: _reserve_port() for name in listeners}
        self.addresses = {n: f"{HOST}:{s.getsockname()[1]}" for n, s in self._ports.items()}
        self._process: subprocess.Popen[bytes] | None = None
        self._log_start = 0

    @property
    def address(self) -> str:
        return self.addresses["PLAINTEXT"]

    @property
    def pid(self) -> int:
        assert self._process, "the broker is not running"
        return self._process.pid

    def configure(self, settings: Mapping[str, object]) -> None:
        """Takes effect at the next start."""
        listeners = {name: f"{name}://{address}" for name, address in self.addresses.items()}
        own = {"node.id": self.id, "log.dirs": self.data, "listeners": ",".join(listeners.values())}
        lines = (f"{name}={value}\n" for name, value in {**own, **settings}.items())
        self._settings.write_text("".join(lines))

    def format(self, arguments: Sequence[str]) -> None:
        tool = self._run("kafka.tools.StorageTool", "format", "-c", str(self._settings), *arguments)
        assert tool.wait(PATIENCE) == 0, self.log.read_text()

    def start(self, wait: bool = True) -> None:
        assert self._process is None, "the broker is running"
        self._log_start = self.log.stat().st_size
        self._process = self._run("kafka.Kafka", str(self._settings))
        if wait:
            self.wait_started()

    def wait_started(self) -> None:
        def started() -> bool:
            with self.log.open("rb") as log:
                log.seek(self._log_start)
                news = log.read()
            assert self._process and self._process.poll() is None, news.decode()
            return _STARTED in news

        wait_until(started, f"broker {self.id} to start")

    def stop(self) -> None:
        """Hands its partitions over first, which needs a majority of the controllers."""
        self._end(signal.SIGTERM)

    def kill(self) -> None:
        self._end(signal.SIGKILL)

    def freeze(self) -> None:
        """Like a host that has gone silent: connections stay open, and nothing answers."""
        os.kill(self.pid, signal.SIGSTOP)

    def thaw(self) -> None:
        os.kill(self.pid, signal.SIGCONT)

    def close(self) -> None:
        self.kill()
        for port in self._ports.values():
            port.close()

    def _end(self, how: signal.Signals) -> None:
        if self._process:
            self._process.send_signal(how)
            self._process.wait(PATIENCE)
            self._process = None

    def _run(self, *arguments: str) -> subprocess.Popen[bytes]:
        with self.log.open("ab") as log:
            return subprocess.Popen(
                [*self._java, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=doomed_group(),
            )


def _reserve_port() -> socket.socket:
    """The broker can listen beside this socket, which keeps the port ours while it is down."""
    holder = socket.socket()
    holder.bind((HOST, 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    return holder
