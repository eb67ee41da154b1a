"""Opens aiokafka's clients with safe settings, and closes them within a deadline."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.errors import KafkaError

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.security import Security, client_arguments
from prtkq_daemon.kafka.workarounds import mend_fetches, stop_consumer, stop_producer
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.topics import Topics

CONNECTION_ERRORS = (KafkaError, OSError, BrokerError)
"""TimeoutError is an OSError."""

_CLOSE_SECONDS = 1.5
_REQUEST_MS = 30_000
# Kafka's own ceiling on a request, so that the topic's limit is the one that counts.
MAX_REQUEST_BYTES = 100 * 2**20
_BATCH_BYTES = 256 * 2**10
_LOG_APPEND_TIME = 1

# Closings that outlast their deadline carry on here.
_closings: set[asyncio.Future[None]] = set()


class Cluster:
    def __init__(self, address: str, prefix: str, security: Security) -> None:
        self.address = address
        self.topics = Topics.under(prefix)
        self.hosts = _hosts(address)
        self.security = client_arguments(security)


def _hosts(address: str) -> list[tuple[str, int]]:
    with suppress(ValueError):
        hosts = [(host, port) for host, port, _ in collect_hosts(address, randomize=False)]
        if hosts and all(host and "/" not in host and 0 < port < 65536 for host, port in hosts):
            return hosts
    raise BrokerError(f"{address!r} is not HOST:PORT, or a list of them separated by commas")


class Connections:
    """Clients that are closed together."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self._closers: list[Callable[[], Awaitable[None]]] = []
        self._arguments = cluster.security | {
            "bootstrap_servers": cluster.address,
            "client_id": "prtkq",
            "request_timeout_ms": _REQUEST_MS,
        }

    async def admin(self) -> AIOKafkaAdminClient:
        """Open this first: it says why a cluster cannot be reached."""
        await self._reach()
        admin = AIOKafkaAdminClient(**self._arguments)
        self._closers.append(admin.close)
        await admin.start()
        return admin

    async def producer(self, *, idempotent: bool = False) -> AIOKafkaProducer:
        producer = AIOKafkaProducer(
            acks="all",
            enable_idempotence=idempotent,
            max_batch_size=_BATCH_BYTES,
            max_request_size=MAX_REQUEST_BYTES,
            **self._arguments,
        )
        self._closers.append(lambda: stop_producer(producer))
        await producer.start()
        return producer

    async def consumer(self, **options: Any) -> AIOKafkaConsumer:
        safe = {
            "enable_auto_commit": False,
            "auto_offset_reset": "none",
            "isolation_level": "read_committed",
        }
        consumer = AIOKafkaConsumer(**self._arguments | safe | options)
        self._closers.append(lambda: stop_consumer(consumer))
        mend_fetches(consumer)
        await consumer.start()
        return consumer

    async def consumer_at(
        self, offsets: Mapping[TopicPartition, int], **options: Any
    ) -> AIOKafkaConsumer:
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
        if closings:
            await asyncio.wait(closings, timeout=_CLOSE_SECONDS)

    async def _reach(self) -> None:
        # aiokafka's bootstrap hides the cause, be it a certificate, a password or a closed port.
        causes = []
        for host, port in self.cluster.hosts:
            try:
                link = await create_conn(
                    host, port, request_timeout_ms=5000, **self.cluster.security
                )
            except (KafkaError, OSError, ValueError) as error:
                causes.append(f"{host}:{port}: {describe(error)}")
            else:
                link.close()
                return
        raise BrokerError(f"cannot connect to Kafka at {'; '.join(causes)}")


async def _quietly(close: Callable[[], Awaitable[None]]) -> None:
    with suppress(Exception):
        await close()


def describe(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return str(error) or type(error).__name__


def partitions(topic: str, numbers: Iterable[int]) -> list[TopicPartition]:
    return [TopicPartition(topic, number) for number in numbers]


def received(record: ConsumerRecord) -> Received:
    return Received(
        record.topic,
        record.partition,
        record.offset,
        record.timestamp,
        record.timestamp_type == _LOG_APPEND_TIME,
        record.key,
        record.value,
        record.headers,
    )
