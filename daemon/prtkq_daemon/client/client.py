"""`Client`, the counterpart over Kafka of the library's `Index`."""

import math
import time
import uuid
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError

from prtkq_daemon.client.asking import ask, check_applied
from prtkq_daemon.client.link import Link
from prtkq_daemon.client.listener import MALFORMED, open_topic
from prtkq_daemon.client.sending import Change, Shipment
from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import BrokerError, NoReplyError
from prtkq_daemon.kafka.cluster import Cluster, Connections, describe
from prtkq_daemon.kafka.security import Security
from prtkq_daemon.kafka.watch_reader import WatchReader
from prtkq_daemon.protocol.encoding import JSON
from prtkq_daemon.protocol.message import encode_name
from prtkq_daemon.protocol.receipts import Receipt
from prtkq_daemon.protocol.replies import Fields
from prtkq_daemon.protocol.requests import Request
from prtkq_daemon.protocol.topics import DEFAULT_PREFIX
from prtkq_daemon.protocol.watches import Alert, Watch, encode_watch
from prtkq_stream import Query, Result
from prtkq_stream.errors import DeadlineError, DocumentError, NotFoundError, QueryError
from prtkq_stream.query import Target
from prtkq_stream.result import Explanation, merge_results

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_PROBE_SECONDS = 3.0


class Client:
    """Use it with `async with`. Any number of tasks may share one.

    Its queries see every document for which it has had a receipt, whichever replica answers.
    `timeout` is the longest it waits, in seconds, for the broker or for the daemon's next word.
    """

    def __init__(
        self,
        kafka: str,
        *,
        prefix: str = DEFAULT_PREFIX,
        security: Security | None = None,
        timeout: float = 30.0,
    ) -> None:
        self._cluster = Cluster(kafka, prefix, security or Security())
        self._topics = self._cluster.topics
        self._timeout = timeout
        self._confirmed: dict[int, int] = {}
        self._calibrations: dict[int, str | None] = {}
        self._open_link: Link | None = None

    async def __aenter__(self) -> Self:
        with self._broker_errors():
            self._open_link = await Link.open(self._cluster, self._timeout)
        return self

    async def __aexit__(self, *exception: object) -> None:
        link, self._open_link = self._link, None
        await link.close()

    async def add(self, id: str, xml: bytes) -> Receipt:
        """Add or replace a document. Return once it is searchable, or raise DocumentError."""
        return await self._change(id, xml)

    async def add_detections(
        self,
        id: str,
        boxes: "ArrayLike",
        classes: "ArrayLike",
        scores: "ArrayLike | None",
        meta: Mapping[str, object] | None = None,
    ) -> Receipt:
        """As `Index.add_detections`. The daemon makes the document, with its calibration if any."""
        from prtkq_stream.sources.detections.arrays import message_of_arrays

        return await self._change(id, JSON.encode(message_of_arrays(boxes, classes, scores, meta)))

    async def delete(self, id: str) -> Receipt:
        return await self._change(id, None)

    async def send(
        self, documents: Iterable[Change] | AsyncIterable[Change], *, wait: bool = True
    ) -> list[Receipt]:
        """Send pairs of an id and its XML, or None to delete it. Return their receipts in order.

        A rejection raises nothing: its receipt has the reason.
        """
        link, changes = self._link, _as_async(documents)
        shipment = Shipment(link.producer, self._topics.documents, link.size_limit, self._timeout)
        with self._broker_errors():
            if not wait:
                return await shipment.send(changes)
            await within(self._timeout, link.receipts.start())
            receipts = await shipment.send_and_confirm(changes, link.receipts)
        for receipt in receipts:
            if receipt.partition is not None and receipt.offset is not None:
                latest = max(receipt.offset, self._confirmed.get(receipt.partition, 0))
                self._confirmed[receipt.partition] = latest
        return receipts

    async def query(
        self,
        keywords: Sequence[str],
        threshold: float = 0.5,
        algorithm: str = "pi",
        limit: int = 100,
        *,
        semantics: str = "quasi-slca",
        bounds_only: bool = False,
        **options: Any,
    ) -> Result:
        """`options` are those of `Query`, such as `within`, `per` or `where`."""
        return await self.search(
            Query(keywords, threshold, algorithm, limit, semantics, bounds_only, **options)
        )

    async def search(self, query: Query) -> Result:
        """The merged result of all shards. NoReplyError names any that did not answer."""
        replies = await self._ask(query, None)
        result = merge_results([Result.from_dict(reply) for reply in replies], query.limit)
        result.warnings += self._disagreements(replies)
        return result

    async def explain(
        self,
        keywords: Sequence[str],
        document: str,
        element: str = "1",
        threshold: float = 0.5,
        semantics: str = "quasi-slca",
        **options: Any,
    ) -> Explanation:
        query = Query(keywords, threshold, semantics=semantics, **options)
        if not (replies := await self._ask(query, Target(document, element))):
            raise NotFoundError(f"no shard has a document {document!r}")
        return Explanation.from_dict(replies[0])

    async def add_watch(self, name: str, query: Query) -> None:
        """Raise an alert for each document that answers `query` and is sent after this returns."""
        if query.extensions():
            await self._check_daemons_know(query)
        catalog = self._link.catalog
        with self._broker_errors():
            places = await catalog.partitions_of(self._topics.documents)
            ends = await catalog.ends(places)
        await self._put_watch(name, encode_watch(query, [ends[place] for place in places]))

    async def remove_watch(self, name: str) -> None:
        await self._put_watch(name, None)

    async def watches(self) -> dict[str, Query]:
        return {name: watch.query for name, watch in sorted((await self._watches()).items())}

    @asynccontextmanager
    async def alerts(self, *, from_start: bool = False) -> AsyncIterator[AsyncIterator[Alert]]:
        """Follow every watch's alerts, from the moment of entry or from the oldest kept.

        An alert may come more than once, with the same id.
        """
        async with self._own_connections() as connections:
            topic, catalog = self._topics.alerts, self._link.catalog
            with self._broker_errors():
                consumer = await open_topic(connections, catalog, topic, from_start=from_start)
            yield self._alerts_in(consumer)

    @property
    def _link(self) -> Link:
        if self._open_link is None:
            raise BrokerError("the client is not connected; use it in `async with`")
        return self._open_link

    async def _change(self, name: str, xml: bytes | None) -> Receipt:
        (receipt,) = await self.send([(name, xml)])
        if receipt.status == "rejected":
            raise DocumentError(receipt.reason)
        return receipt

    async def _ask(
        self, query: Query, target: Target | None, at_most: float = math.inf
    ) -> list[Fields]:
        link, request = self._link, Request(query, target, self._confirmed)
        seconds = min(self._timeout, at_most)
        with self._broker_errors():
            await link.results.start()
            return await ask(request, link.producer, self._topics.queries, link.results, seconds)

    async def _check_daemons_know(self, query: Query) -> None:
        """A daemon that is too old shows it now. With none running, its alerts will."""
        nothing = [uuid.uuid4().hex]
        probe = replace(query, keywords=nothing, without=query.without and nothing)
        with suppress(NoReplyError, DeadlineError):
            await self._ask(probe, None, _PROBE_SECONDS)

    def _disagreements(self, replies: list[Fields]) -> list[str]:
        """Between shards, or with the replica that answered before."""
        latest = {reply["shard"]: reply.get("calibration") for reply in replies}
        seen = {*self._calibrations.values(), *latest.values()}
        self._calibrations = latest
        if len(seen) < 2:
            return []
        names = " and ".join(sorted(fingerprint or "none" for fingerprint in seen))
        return [f"the daemons use different calibrations ({names}), so their answers differ"]

    async def _watches(self) -> dict[str, Watch]:
        async with self._own_connections() as connections:
            with self._broker_errors():
                reader = await WatchReader.open(connections, self._link.catalog)
                await within(self._timeout, reader.catch_up())
        return reader.watches

    async def _put_watch(self, name: str, value: bytes | None) -> None:
        key = encode_name(name, "watch's name", QueryError)
        with self._broker_errors():
            delivery = self._link.producer.send_and_wait(self._topics.watches, value, key)
            await within(self._timeout, delivery)

    async def _alerts_in(self, consumer: AIOKafkaConsumer) -> AsyncIterator[Alert]:
        watches: dict[str, Watch] = {}
        read_at = 0.0
        while True:
            with self._broker_errors():
                record = await consumer.getone()
            try:
                fields = JSON.decode(record.value)
                alert = Alert.from_dict(fields)
            except MALFORMED:
                continue
            if "applied" not in fields:
                if record.timestamp >= read_at:
                    read_at, watches = time.time() * 1000, await self._watches()
                if (watch := watches.get(alert.watch)) and watch.began_before(alert):
                    check_applied(watch.query, fields, f"the daemon that raised {alert.watch!r}")
            yield alert

    @asynccontextmanager
    async def _own_connections(self) -> AsyncIterator[Connections]:
        connections = Connections(self._cluster)
        try:
            yield connections
        finally:
            await connections.close()

    @contextmanager
    def _broker_errors(self) -> Iterator[None]:
        try:
            yield
        except (KafkaError, TimeoutError) as error:
            raise BrokerError(f"Kafka at {self._cluster.address}: {describe(error)}") from error


async def _as_async(changes: Iterable[Change] | AsyncIterable[Change]) -> AsyncIterator[Change]:
    if isinstance(changes, AsyncIterable):
        async for change in changes:
            yield change
    else:
        for change in changes:
            yield change
