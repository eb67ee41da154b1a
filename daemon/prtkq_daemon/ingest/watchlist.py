"""The watches in force, kept ready to hand to a worker."""

import asyncio
import pickle

from prtkq_daemon.ingest.announcer import publish_dead_letter
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.kafka.watch_reader import WatchReader
from prtkq_daemon.protocol.receipts import dead_letter


class Watchlist:
    def __init__(self, reader: WatchReader, publisher: Publisher, dead_letters: str) -> None:
        self._reader = reader
        self._publisher = publisher
        self._dead_letters = dead_letters
        self._reading = asyncio.Lock()
        self._pickled = pickle.dumps([])

    def __len__(self) -> int:
        return len(self._reader.watches)

    async def refresh(self) -> bytes:
        """Return every watch that the broker had when this was called, pickled.

        Called after documents are fetched, it therefore has every watch made before them.
        """
        async with self._reading:
            read_before = self._reader.messages_read
            for message, error in await self._reader.catch_up():
                letter = dead_letter(self._dead_letters, message, error)
                await publish_dead_letter(letter, self._publisher)
            if self._reader.messages_read > read_before:
                self._pickled = pickle.dumps(list(self._reader.watches.values()))
            return self._pickled
