"""The daemon's end of a worker process."""

import asyncio
import logging
import pickle
import threading
from collections.abc import Iterable, Iterator, Sequence

from prtkq_daemon.errors import InternalError
from prtkq_daemon.ingest.builder import Builder, BuildFailed, Outcome
from prtkq_daemon.ingest.worker_main import pickled
from prtkq_daemon.ingest.worker_process import WorkerProcess
from prtkq_daemon.protocol.message import Received
from prtkq_stream.errors import StoreError

_log = logging.getLogger(__name__)

_PIECES = 32
_LEAST_PER_PIECE = 8


class Worker:
    """Does one job at a time. After a failed or abandoned one, the next starts a fresh process.

    Make it before the index is opened, since its first process is a copy of this one.
    """

    def __init__(self) -> None:
        self._process = WorkerProcess.forked() if threading.active_count() == 1 else None
        self._builder: Builder | None = None
        self._is_midway = False

    @property
    def pid(self) -> int | None:
        process = self._process
        return process.pid if process else None

    async def prepare(self, builder: Builder) -> None:
        if self._is_midway:
            await self.stop()
        if self._process and self._builder:
            return
        self._process = self._process or WorkerProcess.spawned()
        if isinstance(await self._exchange([builder]), BuildFailed):
            # No document is to blame for this, so none may be rejected for it.
            raise InternalError("a worker process could not start")
        self._builder = builder

    async def stop(self) -> int | None:
        """Return its exit code."""
        process, self._process, self._builder, self._is_midway = self._process, None, None, False
        # Freeing a large process takes a while.
        return await asyncio.shield(asyncio.to_thread(process.end)) if process else None

    def close(self) -> None:
        if self._process:
            self._process.end()

    async def build(
        self, builder: Builder, messages: Sequence[Received], pickled_watches: bytes
    ) -> Outcome:
        await self.prepare(builder)
        answer = await self._exchange(_job(messages, pickled_watches))
        if isinstance(answer, StoreError):
            raise answer
        if isinstance(answer, BuildFailed):
            _log.error("a worker failed, and is replaced", extra={"cause": str(answer)})
            await self.stop()
        assert isinstance(answer, Outcome)
        return answer

    async def _exchange(self, job: Iterable[object]) -> object:
        assert self._process
        self._is_midway = True
        try:
            frame = await self._process.exchange(map(pickled, job))
        except EOFError:
            return BuildFailed(f"it died with code {await self.stop()}")
        self._is_midway = False
        answer, warnings = pickle.loads(frame)
        for warning in warnings:
            _log.warning("a document is doubtful", extra={"cause": warning})
        return answer


def _job(messages: Sequence[Received], pickled_watches: bytes) -> Iterator[object]:
    """In pieces, so that pickling holds up no query for long."""
    step = max(_LEAST_PER_PIECE, len(messages) // _PIECES)
    starts = range(0, len(messages), step)
    yield pickled_watches, len(starts)
    for start in starts:
        # By columns, since named tuples are slow to pickle.
        yield list(zip(*messages[start : start + step], strict=True))
