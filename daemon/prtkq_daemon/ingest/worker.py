"""The daemon's end of a worker process."""

import asyncio
import logging
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Sequence
from contextlib import suppress

from prtkq_daemon.errors import InternalError
from prtkq_daemon.ingest import worker_main
from prtkq_daemon.ingest.builder import Builder, BuildFailed, Outcome
from prtkq_daemon.ingest.worker_main import LENGTH
from prtkq_daemon.protocol.message import Received
from prtkq_stream.errors import StoreError

_log = logging.getLogger(__name__)

_PIECE_BYTES = 2**18


class Worker:
    """Does one job at a time. After a failure, the next job starts a fresh process."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._process: Process | None = None

    @property
    def pid(self) -> int | None:
        process = self._process
        return process.pid if process else None

    async def start(self) -> None:
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", worker_main.__name__),
            stdin=PIPE,
            stdout=PIPE,
            limit=2**20,
            # Out of reach of Ctrl-C, which it can ignore only once it has started.
            process_group=0,
        )
        if isinstance(await self._exchange(self._builder), BuildFailed):
            # No document is to blame for this, so none may be rejected for it.
            raise InternalError("a worker process could not start")

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def build(self, messages: Sequence[Received], pickled_watches: bytes) -> Outcome:
        if self._process is None:
            await self.start()
        # Plain tuples pickle several times as fast as named ones.
        answer = await self._exchange((list(map(tuple, messages)), pickled_watches))
        if isinstance(answer, StoreError):
            raise answer
        if isinstance(answer, BuildFailed):
            _log.error("a worker failed, and is replaced", extra={"cause": str(answer)})
            await self.stop()
        assert isinstance(answer, Outcome)
        return answer

    async def _exchange(self, job: object) -> object:
        assert self._process and self._process.stdin and self._process.stdout
        jobs, answers = self._process.stdin, self._process.stdout
        frame = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        jobs.write(LENGTH.pack(len(frame)))
        jobs.write(frame)
        try:
            answer, warnings = pickle.loads(await _read_frame(answers))
        except EOFError:
            return BuildFailed(f"it died with code {await self._process.wait()}")
        for warning in warnings:
            _log.warning("a document is doubtful", extra={"cause": warning})
        return answer


async def _read_frame(stream: asyncio.StreamReader) -> bytearray:
    """A piece at a time, since `readexactly` would copy a whole segment twice in one turn."""
    (length,) = LENGTH.unpack(await stream.readexactly(LENGTH.size))
    frame = bytearray()
    while len(frame) < length:
        frame += await stream.readexactly(min(length - len(frame), _PIECE_BYTES))
    return frame
