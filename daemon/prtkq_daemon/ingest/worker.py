"""The daemon's end of a worker process."""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from prtkq_daemon.errors import InternalError
from prtkq_daemon.ingest import worker_main
from prtkq_daemon.ingest.builder import Builder, Built, TooManyAlerts
from prtkq_daemon.monitoring.logs import LogStyle
from prtkq_daemon.protocol.message import Received
from prtkq_stream.errors import StoreError


class WorkerDied(Exception):
    """Of a fault, of a lack of memory, or by someone's signal."""


Outcome = Built | TooManyAlerts | WorkerDied


class Worker:
    """Does one job at a time. If its process dies, the next job starts another."""

    def __init__(self, builder: Builder, log_style: LogStyle) -> None:
        self._setup = (builder, log_style)
        self._process: Process | None = None

    @property
    def pid(self) -> int | None:
        process = self._process
        return process.pid if process else None

    async def start(self) -> None:
        self._process = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-m", worker_main.__name__, stdin=PIPE, stdout=PIPE, limit=2**20
        )
        try:
            await self._exchange(self._setup)
        except WorkerDied:
            # No document is to blame for this, so none may be rejected for it.
            raise InternalError("a worker process could not start") from None

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def build(self, messages: Sequence[Received], pickled_watches: bytes) -> Outcome:
        if self._process is None:
            await self.start()
        try:
            # Plain tuples pickle several times as fast as named ones.
            answer = await self._exchange((list(map(tuple, messages)), pickled_watches))
        except WorkerDied as death:
            return death
        if isinstance(answer, StoreError):
            raise answer
        assert isinstance(answer, Built | TooManyAlerts)
        return answer

    async def _exchange(self, job: object) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        jobs, answers = self._process.stdin, self._process.stdout
        frame = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        try:
            jobs.write(worker_main.LENGTH.pack(len(frame)))
            jobs.write(frame)
            (length,) = worker_main.LENGTH.unpack(
                await answers.readexactly(worker_main.LENGTH.size)
            )
            return pickle.loads(await answers.readexactly(length))
        except (EOFError, ConnectionError):
            await self.stop()
            raise WorkerDied from None
