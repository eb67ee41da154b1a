"""One client for the daemon and the echo service, with the settings of `prtkq_daemon.Client`."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import AIOKafkaProducer

from prtkq_daemon.client.link import Link
from prtkq_daemon.client.listener import Listener
from prtkq_daemon.kafka.cluster import Cluster
from prtkq_daemon.kafka.security import Security

_TIMEOUT_SECONDS = 60


@dataclass(frozen=True, slots=True)
class Caller:
    producer: AIOKafkaProducer
    topic: str
    results: Listener
    request: bytes

    async def call(self) -> bytes:
        key = uuid.uuid4().hex.encode()
        reply: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        with self.results.handling(lambda record: reply.set_result(record.value or b""), key):
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                await self.producer.send(self.topic, self.request, key)
                return await reply

    async def round_trips(self, count: int) -> list[float]:
        """The seconds that each takes, one after another."""
        samples = []
        for _ in range(count):
            start = time.perf_counter()
            await self.call()
            samples.append(time.perf_counter() - start)
        return samples

    async def replies_per_second(self, in_flight: int, each: int) -> float:
        start = time.perf_counter()
        await asyncio.gather(*(self.round_trips(each) for _ in range(in_flight)))
        return in_flight * each / (time.perf_counter() - start)


@asynccontextmanager
async def calling(broker: str, prefix: str, request: bytes) -> AsyncIterator[Caller]:
    cluster = Cluster(broker, prefix, Security())
    link = await Link.open(cluster, _TIMEOUT_SECONDS)
    try:
        await link.results.start()
        yield Caller(link.producer, cluster.topics.queries, link.results, request)
    finally:
        await link.close()
