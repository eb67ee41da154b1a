"""A worker's process, and the daemon's end of the socket to it."""

import asyncio
import os
import signal
import socket
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from prtkq_daemon.ingest import worker_main
from prtkq_daemon.ingest.worker_main import LENGTH

_BUFFER_BYTES = 2**20


class WorkerProcess:
    def __init__(self, pid: int, channel: socket.socket) -> None:
        channel.setblocking(False)
        self.pid = pid
        self._channel = channel

    @classmethod
    def forked(cls) -> Self:
        """Has nothing to import, but is safe only while the daemon has one thread and no index."""
        ours, theirs = _socket_pair()
        with theirs:
            if (pid := os.fork()) == 0:
                try:
                    os.setpgid(0, 0)
                    os.dup2(theirs.fileno(), 0)
                    # Or it would hold open the daemon's ends, whose closing tells of its death.
                    os.closerange(3, theirs.fileno() + 1)
                    worker_main.main()
                except BaseException:
                    traceback.print_exc()
                finally:
                    os._exit(1)
        return cls(pid, ours)

    @classmethod
    def spawned(cls) -> Self:
        ours, theirs = _socket_pair()
        with theirs:
            pid = os.posix_spawn(
                sys.executable,
                [sys.executable, "-P", "-m", worker_main.__name__],
                os.environ,
                file_actions=[(os.POSIX_SPAWN_DUP2, theirs.fileno(), 0)],
                # Out of reach of Ctrl-C, which it can ignore only once it has started.
                setpgroup=0,
            )
        return cls(pid, ours)

    async def exchange(self, job: Iterable[bytes]) -> bytearray:
        """Send these frames, and return the answer. Raises EOFError if the process has died."""
        loop = asyncio.get_running_loop()
        try:
            for frame in job:
                await loop.sock_sendall(self._channel, LENGTH.pack(len(frame)))
                await loop.sock_sendall(self._channel, frame)
                await asyncio.sleep(0)
            (length,) = LENGTH.unpack(await self._read(LENGTH.size))
            return await self._read(length)
        except ConnectionError:
            raise EOFError from None

    def end(self) -> int:
        """Return its exit code, which is the cause of its death if that came first."""
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)
        self._channel.close()
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])

    async def _read(self, length: int) -> bytearray:
        loop, frame = asyncio.get_running_loop(), bytearray(length)
        rest = memoryview(frame)
        while rest:
            if not (count := await loop.sock_recv_into(self._channel, rest[:_BUFFER_BYTES])):
                raise EOFError
            if rest := rest[count:]:
                await asyncio.sleep(0)  # reading does not yield while the worker keeps up
        return frame


def _socket_pair() -> tuple[socket.socket, socket.socket]:
    pair = socket.socketpair()
    for end in pair:
        with suppress(OSError):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
    return pair
