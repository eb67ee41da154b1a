"""A producer that outlives a failed batch, bounds its requests, and keeps the broker's words."""

import asyncio
from collections import Counter
from collections.abc import Set
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaTimeoutError
from aiokafka.producer.message_accumulator import BatchBuilder, MessageAccumulator, MessageBatch
from aiokafka.producer.transaction_manager import NO_PRODUCER_EPOCH, NO_PRODUCER_ID, PidAndEpoch
from aiokafka.protocol.produce import ProduceRequest, ProduceRequest_v8

from prtkq_daemon.kafka.brokers import Brokers
from prtkq_daemon.kafka.mends.client import MendedClient
from prtkq_daemon.kafka.refusals import error_for
from prtkq_daemon.protocol.message import Outgoing

# A larger batch travels alone. A broker hangs up on a request past its limit, and says nothing.
_REQUEST_BYTES = 4 * 2**20
_LAST_EPOCH = 2**15 - 1
# Only from version 8 does a refusal come with an explanation.
_PRODUCE_VERSIONS = (*ProduceRequest._CLASSES, ProduceRequest_v8)


class Producer(AIOKafkaProducer):  # type: ignore[misc]
    def __init__(self, brokers: Brokers, patience: float, **options: Any) -> None:
        """A message fails if it cannot be delivered in `patience` seconds."""
        super().__init__(**options)
        client = _ProducingClient.adopt(self.client, brokers)
        self._patience = patience
        self._request_timeout_ms = patience * 1000
        self._message_accumulator.__class__ = _Accumulator
        self._message_accumulator.set_up(client.refusals, patience)

    async def enqueue(self, place: TopicPartition, message: Outgoing) -> "asyncio.Future[Any]":
        """`send`, for a caller who knows that the partition exists. Our metadata may not yet."""
        self._track(place.topic)
        delivery: asyncio.Future[Any] = await self._message_accumulator.add_message(
            place, message.key, message.value, self._patience, None, list(message.headers)
        )
        return delivery

    async def deliver(self, place: TopicPartition, batch: BatchBuilder) -> None:
        """Likewise for a whole batch. Returns once the broker has it."""
        self._track(place.topic)
        await (await self._message_accumulator.add_batch(batch, place, self._patience))

    def last_refusal(self, topic: str) -> Exception | None:
        """Why the broker has not taken a batch that is still being retried."""
        refusals: dict[TopicPartition, Exception] = self.client.refusals
        return next((error for place, error in refusals.items() if place.topic == topic), None)

    def _track(self, topic: str) -> None:
        if topic not in self.client._topics:
            self.client.add_topic(topic)

    async def stop(self) -> None:
        """Flushes nothing: what is unacknowledged has been reported as failed by now."""
        self._closed = self._message_accumulator._closed = True
        if sender := self._sender.sender_task:
            sender.cancel()
        await self.client.close()
        if sender:
            await asyncio.wait([sender])


class _ProducingClient(MendedClient):
    def _set_up(self, brokers: Brokers) -> None:
        super()._set_up(brokers)
        self.refusals: dict[TopicPartition, Exception] = {}
        """For the batch that each partition is sending, the broker's latest."""

    async def send(self, node: int, request: Any, **options: Any) -> Any:
        if not isinstance(request, ProduceRequest):
            return await super().send(node, request, **options)
        request._CLASSES = _PRODUCE_VERSIONS
        response = await super().send(node, request, **options)
        for topic, parts in response.topics:
            for partition, code, *details in parts:
                if code:
                    words = _explanation(*details[-2:]) if response.API_VERSION >= 8 else None
                    self.refusals[TopicPartition(topic, partition)] = error_for(code, words)
                elif self.refusals:
                    self.refusals.pop(TopicPartition(topic, partition), None)
        return response


def _explanation(by_record: list[tuple[int, str | None]], overall: str | None) -> str | None:
    return next((words for _, words in by_record if words), overall)


class _Batch(MessageBatch):  # type: ignore[misc]
    accumulator: "_Accumulator"

    def failure(self, exception: Exception) -> None:
        self.accumulator.has_gap = True
        super().failure(self.accumulator.refusals.pop(self.tp, exception))
        # A caller gives up at the first failure, and asyncio would log each of the others.
        for future in (self.future, *(future for future, _ in self._msg_futures)):
            if not future.cancelled():
                future.exception()


class _Accumulator(MessageAccumulator):  # type: ignore[misc]
    def set_up(self, refusals: dict[TopicPartition, Exception], patience: float) -> None:
        self.refusals = refusals
        self.has_gap = False
        """Whether a failed batch has spent sequence numbers, which the broker still awaits."""
        self._batch_ttl = patience

    def drain_by_nodes(
        self, ignore_nodes: Set[int], muted_partitions: Set[TopicPartition] = frozenset()
    ) -> Any:
        self._give_up_on_the_expired()
        if self.has_gap and self._txn_manager and not self._start_new_sequences():
            self._wakeup(self.waiter())
            return {}, False
        held_back = self._past_the_limit(muted_partitions)
        return super().drain_by_nodes(ignore_nodes, muted_partitions | held_back)

    def _append_batch(self, builder: BatchBuilder, place: TopicPartition) -> MessageBatch:
        batch = super()._append_batch(builder, place)
        batch.__class__ = _Batch
        batch.accumulator = self
        return batch

    def _give_up_on_the_expired(self) -> None:
        """An idempotent producer would retry for ever, and hold up all that comes after."""
        for place, batches in list(self._batches.items()):
            if batches[0].retry_count and batches[0].expired():
                cause = f"{place.topic} took no message within {self._batch_ttl:g} s"
                self._pop_batch(place).failure(KafkaTimeoutError(cause))

    def _start_new_sequences(self) -> bool:
        """Under the next epoch, as Java's client does, so that a failed batch cannot arrive late.

        False if the epochs have run out: the sender must first get another producer id.
        """
        self.has_gap = False
        manager = self._txn_manager
        manager._sequence_numbers.clear()
        if manager.producer_epoch < _LAST_EPOCH:
            manager._pid_and_epoch = PidAndEpoch(manager.producer_id, manager.producer_epoch + 1)
            return True
        manager._pid_and_epoch = PidAndEpoch(NO_PRODUCER_ID, NO_PRODUCER_EPOCH)
        manager._pid_waiter = self._loop.create_future()
        return False

    def _past_the_limit(self, muted: Set[TopicPartition]) -> set[TopicPartition]:
        held_back: set[TopicPartition] = set()
        if len(self._batches) > 1:
            sizes: Counter[int] = Counter()
            for place in self._batches:
                if place not in muted:
                    leader = self._cluster.leader_for_partition(place)
                    size = self._batches[place][0]._builder.size()
                    if sizes[leader] and sizes[leader] + size > _REQUEST_BYTES:
                        held_back.add(place)
                    # Later ones wait too, lest small batches overtake a large one for ever.
                    sizes[leader] += size
        return held_back
