"""The daemon has two sessions with the broker: one ingests, and the other answers queries.

They share no connection, so that trouble in one leaves the other running. Trouble that lasts ends
a session, and the next starts from what the index has stored. Recovering from a lost broker is
therefore the same code as recovering from a crash.
"""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from prtkq_daemon.errors import RefusalError, UndeliverableError
from prtkq_daemon.ingest.ledger import Ledger
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import CONNECTION_ERRORS, Cluster, Connections
from prtkq_daemon.kafka.refusals import describe, is_final
from prtkq_daemon.monitoring.health import Health
from prtkq_daemon.monitoring.metrics import Metrics
from prtkq_daemon.service.settings import Settings
from prtkq_daemon.service.topics import TopicKeeper

_log = logging.getLogger(__name__)

CHECK_SECONDS = 1

_RETRY_SECONDS = 0.5
_REPEAT_LOG_SECONDS = 30


@dataclass(frozen=True, slots=True)
class Shared:
    """What both sessions use."""

    cluster: Cluster
    settings: Settings
    ledger: Ledger
    topics: TopicKeeper
    metrics: Metrics
    health: Health
    caught_up: asyncio.Event
    """Set once the index has all that the topic held when ingestion connected."""


class Session(ABC):
    name: ClassVar[str]

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._complaint = ("", 0.0)

    async def keep_running(self) -> None:
        """Raises a refusal that no retry can mend."""
        while not self._shared.health.stopping:
            try:
                await self._run_once()
            except* CONNECTION_ERRORS as failure:
                self._judge(first_cause(failure))
            await asyncio.sleep(_RETRY_SECONDS)

    @abstractmethod
    async def drain(self, seconds: float) -> None:
        """Finish what is under way, and begin no more."""

    @abstractmethod
    async def _work(self, connections: Connections, catalog: Catalog) -> None:
        """Ends only by an error, or by being cancelled."""

    async def _run_once(self) -> None:
        async with Connections(self._shared.cluster) as connections:
            catalog = await Catalog.open(connections)
            await self._shared.topics.create_missing(catalog)
            await self._work(connections, catalog)

    def _judge(self, error: BaseException) -> None:
        # A message that the daemon owes would be sent again as it is, and refused again.
        if is_final(error) or isinstance(error, UndeliverableError):
            raise RefusalError(describe(error))
        self._shared.metrics.reconnections.inc()
        self._complain(describe(error))

    def _complain(self, cause: str) -> None:
        last_cause, logged_at = self._complaint
        if cause != last_cause or time.monotonic() - logged_at > _REPEAT_LOG_SECONDS:
            _log.warning("waiting for the broker", extra={"session": self.name, "cause": cause})
            self._complaint = cause, time.monotonic()


def first_cause(error: BaseException) -> BaseException:
    return first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
