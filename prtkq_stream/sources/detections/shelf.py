"""Where columns wait until all of an input has been read: in memory, and then on disk."""

import os
import pickle
import tempfile
from contextlib import ExitStack
from typing import IO, NamedTuple

from prtkq_stream.sources.detections.model import Codes, Detections

MEMORY_BYTES = 32 * 2**20


class Batch(NamedTuple):
    images: Codes
    detections: Detections

    @property
    def size(self) -> int:
        return 60 * len(self.images) + self.detections.corners.nbytes


Ticket = Batch | int


class Shelf:
    def __init__(self, cleanup: ExitStack | None) -> None:
        """With nothing to close a file, all stays in memory."""
        self._cleanup, self._held = cleanup, 0
        self._file: IO[bytes] | None = None

    def put(self, batch: Batch) -> Ticket:
        if self._cleanup is None or self._held + batch.size <= MEMORY_BYTES:
            self._held += batch.size
            return batch
        self._file = self._file or self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        position = self._file.seek(0, os.SEEK_END)
        pickle.dump(batch, self._file, pickle.HIGHEST_PROTOCOL)
        return position

    def take(self, ticket: Ticket) -> Batch:
        """Once for each ticket."""
        if isinstance(ticket, Batch):
            self._held -= ticket.size
            return ticket
        assert self._file is not None
        self._file.seek(ticket)
        batch: Batch = pickle.load(self._file)
        return batch

    def discard(self, tickets: list[Ticket]) -> None:
        self._held -= sum(ticket.size for ticket in tickets if isinstance(ticket, Batch))
        tickets.clear()
