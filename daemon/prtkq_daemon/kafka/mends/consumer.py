"""A consumer that yields `Received`, and lets no idle partition hold up a busy one."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, OffsetAndMetadata, TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, Fetcher, FetchResult, OffsetResetStrategy
from aiokafka.errors import (
    KafkaError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
)
from aiokafka.protocol.fetch import FetchRequest

from prtkq_daemon.kafka.brokers import Brokers
from prtkq_daemon.kafka.local_broker import idle_pause
from prtkq_daemon.kafka.mends.client import MendedClient
from prtkq_daemon.kafka.mends.records import Records, has_a_whole_batch
from prtkq_daemon.kafka.refusals import error_for
from prtkq_daemon.protocol.message import Received

_RETRY_SECONDS = 0.1
_COMMIT_SECONDS = 1
# Whoever has just read a message is likely to send one, which is more urgent than the next fetch.
_TURNS_TO_REPLY = 2
_PEEK_BYTES = 2**14
# aiokafka leaves a partition out of the next fetch once its messages have lain unread for 0.1 s.
# If the rest are idle the broker holds that fetch, and the busy partition waits for it.
_UNTIL_READ_SECONDS = 86_400


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    def __init__(self, brokers: Brokers, **options: Any) -> None:
        super().__init__(**options)
        MendedClient.adopt(self._client, brokers)

    async def start(self) -> None:
        await super().start()
        self._fetcher.__class__ = _Fetcher
        self._fetcher.set_up()

    async def stop(self) -> None:
        # A static member does not say it is leaving, so its queries would wait out its session.
        if self._coordinator:
            self._coordinator._group_instance_id = None
        await super().stop()

    async def try_commit(self, offsets: Mapping[TopicPartition, int]) -> bool:
        """It fails in a rebalance, or without a coordinator.

        `commit` would retry for ever, and if cancelled leaves a task whose failure is logged.
        """
        marks = {place: OffsetAndMetadata(offset, "") for place, offset in offsets.items()}
        try:
            async with asyncio.timeout(_COMMIT_SECONDS):
                await self._coordinator.ensure_coordinator_known()
                await self._coordinator._do_commit_offsets(None, marks)
        except (KafkaError, TimeoutError):
            return False
        return True

    def take_interrupted(self) -> set[TopicPartition]:
        """The partitions that went on after an error or a new connection, since the last call."""
        places: set[TopicPartition] = self._fetcher.interrupted
        self._fetcher.interrupted = set()
        return places

    async def peek(self, place: TopicPartition, offset: int) -> Received | None:
        """The first message from `offset` on, if one is near. Retries until it is cancelled."""
        wanted = [(place.topic, [(place.partition, offset, _PEEK_BYTES)])]
        request = FetchRequest(0, 1, _PEEK_BYTES, READ_COMMITTED, wanted)
        await self._client.add_topic(place.topic)
        while True:
            leader = self._client.cluster.leader_for_partition(place)
            for part in _parts(request, await _fetch(self._client, leader, request)):
                if part.code in (0, OffsetOutOfRangeError.errno):
                    return next(part.records, None) if part.records else None
                if part.code == TopicAuthorizationFailedError.errno:
                    raise TopicAuthorizationFailedError(place.topic)
            await self._client.force_metadata_update()


class _Part(NamedTuple):
    place: TopicPartition
    offset: int
    code: int
    end: int
    """Of the partition's committed messages."""
    records: Records | None


class _Fetcher(Fetcher):  # type: ignore[misc]
    def set_up(self) -> None:
        self.interrupted: set[TopicPartition] = set()
        self._served_by: dict[TopicPartition, object] = {}
        self._prefetch_backoff = _UNTIL_READ_SECONDS
        self._busy_at = time.monotonic()

    async def _proc_fetch_request(self, assignment: Any, node: int, request: FetchRequest) -> bool:
        """Return whether there is news for the reader. A task that raises ends all fetching."""
        try:
            for _ in range(_TURNS_TO_REPLY):
                await asyncio.sleep(0)
            parts = list(_parts(request, await _fetch(self._client, node, request)))
            if not assignment.active:
                return False
            if any([self._take(assignment, node, part) for part in parts]):  # noqa: C419
                self._busy_at = time.monotonic()
                return True
            if not parts or any(part.code for part in parts):
                await asyncio.sleep(_RETRY_SECONDS)
            elif self._client.brokers.is_local:
                await asyncio.sleep(idle_pause(time.monotonic() - self._busy_at))
        except asyncio.CancelledError:
            pass
        return False

    def _take(self, assignment: Any, node: int, part: _Part) -> bool:
        place, offset, code, end, records = part
        state = assignment.state_value(place)
        if not state.has_valid_position or state.position != offset:
            return False
        if code:
            self._served_by[place] = None
            return self._on_error(place, code, state)
        state.lso = end
        connection = self._client.connection_to(node)
        if self._served_by.setdefault(place, connection) is not connection:
            self._served_by[place] = connection
            self.interrupted.add(place)
        if records:
            self._records[place] = FetchResult(
                place, assignment=assignment, partition_records=records, backoff=_UNTIL_READ_SECONDS
            )
        return records is not None

    def _on_error(self, place: TopicPartition, code: int, state: Any) -> bool:
        if code not in (OffsetOutOfRangeError.errno, TopicAuthorizationFailedError.errno):
            self._client.force_metadata_update()
            return False
        resets = self._default_reset_strategy != OffsetResetStrategy.NONE
        if code == OffsetOutOfRangeError.errno and resets:
            state.await_reset(self._default_reset_strategy)
            return False
        where = f"offset {state.position} of {place.topic}, partition {place.partition}"
        self._records.pop(place, None)
        self._set_error(place, error_for(code, f"cannot read {where}"))
        return True


async def _fetch(client: MendedClient, node: int, request: FetchRequest) -> Any:
    """None if the broker cannot be reached."""
    try:
        return await client.send(node, request)
    except KafkaError:
        return None


def _parts(request: FetchRequest, response: Any) -> Iterator[_Part]:
    asked = {(topic, p): offset for topic, places in request.topics for p, offset, _ in places}
    for topic, parts in response.topics if response else ():
        for partition, code, _, end, *details, batches in parts:
            place, records = TopicPartition(topic, partition), None
            if has_a_whole_batch(batches):
                aborted = details[-2 if response.API_VERSION >= 11 else -1]
                records = Records(place, asked[place], batches, aborted or ())
            yield _Part(place, asked[place], code, end, records)
