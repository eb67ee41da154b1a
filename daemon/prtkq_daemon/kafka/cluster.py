"""Opens aiokafka's clients with safe settings, and closes them within a deadline."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, Self

from aiokafka import TopicPartition
from aiokafka.conn import collect_hosts
from aiokafka.errors import KafkaError

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.brokers import REQUEST_SECONDS, Address, Brokers
from prtkq_daemon.kafka.mends.consumer import Consumer
from prtkq_daemon.kafka.mends.producer import Producer
from prtkq_daemon.kafka.refusals import describe
from prtkq_daemon.kafka.security import Security, client_arguments
from prtkq_daemon.protocol.topics import Topics

__all__ = [
    "CONNECTION_ERRORS",
    "MAX_REQUEST_BYTES",
    "Cluster",
    "Connections",
    "describe",
    "partitions",
]

CONNECTION_ERRORS = (KafkaError, OSError, BrokerError)
"""TimeoutError is an OSError."""

# Kafka's own ceiling on a request, so that the topic's limit is the one that counts.
MAX_REQUEST_BYTES = 100 * 2**20
_BATCH_BYTES = 256 * 2**10
_CLOSE_SECONDS = 1.5

# Closings that outlast their deadline carry on here.
_closings: set[asyncio.Future[None]] = set()


class Cluster:
    def __init__(self, address: str, prefix: str, security: Security) -> None:
        self.address = address
        self.topics = Topics.under(prefix)
        self.hosts = _hosts(address)
        self.security = client_arguments(security)


def _hosts(address: str) -> list[Address]:
    with suppress(ValueError):
        hosts = [Address(host, port) for host, port, _ in collect_hosts(address, randomize=False)]
        if hosts and all(host and "/" not in host and 0 < port < 65536 for host, port in hosts):
            return hosts
    raise BrokerError(f"{address!r} is not HOST:PORT, or a list of them separated by commas")


class Connections:
    """Clients that are closed together. They wait `patience` seconds for a partition's leader."""

    def __init__(self, cluster: Cluster, patience: float = REQUEST_SECONDS) -> None:
        self.cluster = cluster
        self.patience = patience
        self.brokers = Brokers(cluster.hosts, cluster.security)
        self._closers: list[Callable[[], Awaitable[None]]] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def producer(self, *, idempotent: bool = False) -> Producer:
        producer = Producer(
            self.brokers,
            self.patience,
            acks="all",
            enable_idempotence=idempotent,
            max_batch_size=_BATCH_BYTES,
            max_request_size=MAX_REQUEST_BYTES,
            request_timeout_ms=REQUEST_SECONDS * 1000,
        )
        self._closers.append(producer.stop)
        await producer.start()
        return producer

    async def consumer(self, **options: Any) -> Consumer:
        safe = {
            "enable_auto_commit": False,
            "auto_offset_reset": "none",
            "isolation_level": "read_committed",
            "client_id": "prtkq",
            "request_timeout_ms": self.patience * 1000 + 1000,
        }
        consumer = Consumer(self.brokers, **safe | options)
        self._closers.append(consumer.stop)
        await consumer.start()
        return consumer

    async def consumer_at(self, offsets: Mapping[TopicPartition, int], **options: Any) -> Consumer:
        """One that assigns itself these partitions, and starts at these offsets."""
        consumer = await self.consumer(**options)
        consumer.assign(list(offsets))
        for place, offset in offsets.items():
            consumer.seek(place, offset)
        return consumer

    async def close(self) -> None:
        closings = [asyncio.ensure_future(_quietly(close)) for close in self._closers]
        self._closers.clear()
        for closing in closings:
            _closings.add(closing)
            closing.add_done_callback(_closings.discard)
        try:
            if closings:
                await asyncio.wait(closings, timeout=_CLOSE_SECONDS)
        finally:
            self.brokers.close()


async def _quietly(close: Callable[[], Awaitable[None]]) -> None:
    with suppress(Exception):
        await close()


def partitions(topic: str, numbers: Iterable[int]) -> list[TopicPartition]:
    return [TopicPartition(topic, number) for number in numbers]
