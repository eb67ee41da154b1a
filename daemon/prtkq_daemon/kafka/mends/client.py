"""The layer beneath a producer or consumer, which finds the brokers and holds their connections.

aiokafka's asks one broker after another, connects to one at a time, and gives each 30 s. A single
silent broker then holds up all traffic. This one leaves those matters to `Brokers`.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Collection
from typing import Any, Self, TypeVar

from aiokafka import AIOKafkaClient
from aiokafka.client import ConnectionGroup
from aiokafka.cluster import ClusterMetadata
from aiokafka.protocol.commit import OffsetFetchRequest

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.brokers import Address, Brokers
from prtkq_daemon.kafka.mends.connection import Connection
from prtkq_daemon.kafka.refusals import error_for

# Twice as long as a broker holds an idle fetch.
_OVERDUE_SECONDS = 1
_RECHECK_SECONDS = 0.1

_Value = TypeVar("_Value")


class MendedClient(AIOKafkaClient):  # type: ignore[misc]
    @classmethod
    def adopt(cls, client: AIOKafkaClient, brokers: Brokers) -> Self:
        """aiokafka's producers and consumers make their own client, of a class that is fixed."""
        client.__class__ = cls
        assert isinstance(client, cls)
        client._set_up(brokers)
        return client

    def _set_up(self, brokers: Brokers) -> None:
        self.brokers = brokers
        self._is_closed = False
        self._connecting: dict[tuple[int, int], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._last_update: tuple[float, set[str]] = (0.0, set())

    async def bootstrap(self) -> None:
        self.cluster.update_metadata(await self.brokers.metadata(self._topics))
        self._sync_task = asyncio.create_task(self._md_synchronizer())

    async def close(self) -> None:
        self._is_closed = True
        await super().close()
        # Nothing will update the metadata any more, and a retry may be waiting for that.
        self.force_metadata_update()
        if not self._md_update_fut.done():
            self._md_update_fut.set_result(False)

    def get_random_node(self) -> Any:
        nodes = {Address(b.host, b.port): b.nodeId for b in self.cluster.brokers()}
        responsive = (nodes[address] for address in self.brokers.listed if address in nodes)
        return next(responsive, super().get_random_node())

    def connection_to(self, node: int) -> Connection | None:
        connection: Connection | None = self._conns.get((node, ConnectionGroup.DEFAULT))
        return connection

    async def send(self, node: int, request: Any, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        response = await self._watching(super().send(node, request, group=group))
        # aiokafka reads "the coordinator is loading" as "nothing was committed", and starts over.
        if isinstance(request, OffsetFetchRequest) and (code := vars(response).get("error_code")):
            raise error_for(code)
        return response

    async def _watching(self, answer: Awaitable[_Value]) -> _Value:
        """While an answer is overdue, keep asking the cluster whether its broker is still alive."""
        timer: asyncio.TimerHandle

        def check() -> None:
            nonlocal timer
            self.force_metadata_update()
            timer = self._loop.call_later(_RECHECK_SECONDS, check)

        timer = self._loop.call_later(_OVERDUE_SECONDS, check)
        try:
            return await answer
        finally:
            timer.cancel()

    async def _metadata_update(self, cluster: ClusterMetadata, topics: Collection[str]) -> bool:
        # While a partition has no leader, aiokafka asks again without a pause.
        updated_at, known = self._last_update
        if known.issuperset(topics):
            await asyncio.sleep(updated_at + _RECHECK_SECONDS - time.monotonic())
        self._last_update = time.monotonic(), set(topics)
        try:
            cluster.update_metadata(await self.brokers.metadata(topics))
        except BrokerError:
            return False
        return True

    async def _get_conn(
        self, node: int, *, group: int = ConnectionGroup.DEFAULT
    ) -> Connection | None:
        connection: Connection | None = self._conns.get((node, group))
        if connection and connection.connected():
            return connection
        return await self._watching(self._connect(node, group))

    async def _connect(self, node: int, group: int) -> Connection | None:
        async with self._connecting[node, group]:
            connection: Connection | None = self._conns.get((node, group))
            if connection and connection.connected():
                return connection
            broker = None if self._is_closed else self.cluster.broker_metadata(node)
            connection = broker and await self.brokers.connect(
                Address(broker.host, broker.port), self._on_connection_closed
            )
            if connection:
                self._conns[node, group] = connection
            else:
                self.force_metadata_update()
            return connection
