"""Sends documents and waits for their receipts."""

import asyncio
from collections.abc import AsyncIterable, Sequence
from dataclasses import dataclass

from aiokafka.errors import MessageSizeTooLargeError
from aiokafka.structs import RecordMetadata

from prtkq_daemon.client import packing
from prtkq_daemon.client.listener import Listener
from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import NoReplyError
from prtkq_daemon.kafka.mends.producer import Producer
from prtkq_daemon.protocol.encoding import JSON
from prtkq_daemon.protocol.message import Received, encode_name
from prtkq_daemon.protocol.receipts import Receipt
from prtkq_stream.errors import DocumentError

Change = tuple[str, bytes | None]
"""A document's id, and its XML or None to delete it."""

_Pending = tuple[str, asyncio.Future[RecordMetadata]] | Receipt


@dataclass
class Shipment:
    """One call's documents."""

    producer: Producer
    topic: str
    size_limit: int
    timeout: float

    def __post_init__(self) -> None:
        self._keys: set[bytes] = set()
        self._receipts: dict[tuple[int | None, int | None], Receipt] = {}
        self._receipt_came = asyncio.Event()

    async def send(self, changes: AsyncIterable[Change]) -> list[Receipt]:
        """Return once the broker has them all, with a receipt each that says sent or rejected."""
        pending = [await self._enqueue(name, xml) async for name, xml in changes]
        return [await self._acknowledged(message) for message in pending]

    async def send_and_confirm(
        self, changes: AsyncIterable[Change], receipts: Listener
    ) -> list[Receipt]:
        with receipts.handling(self._on_receipt):
            sent = await self.send(changes)
            try:
                return [await self._confirmed(receipt) for receipt in sent]
            except TimeoutError:
                raise NoReplyError(self._silence(sent) + receipts.trouble) from None

    async def _enqueue(self, name: str, xml: bytes | None) -> _Pending:
        try:
            key = encode_name(name, "document's id", DocumentError)
            if xml and packing.needs_compressing(xml):
                xml = await asyncio.to_thread(packing.compress, xml)
            packing.check_message_size(key, xml or b"", self.topic, self.size_limit)
        except DocumentError as error:
            return Receipt(name, "rejected", reason=f"{name}: {error}")
        self._keys.add(key)
        return name, await self.producer.send(self.topic, xml, key)

    async def _acknowledged(self, message: _Pending) -> Receipt:
        if isinstance(message, Receipt):
            return message
        name, delivery = message
        try:
            if not delivery.done():
                await within(self.timeout, delivery)
            place = delivery.result()
        except TimeoutError:
            raise self.producer.last_refusal(self.topic) or TimeoutError from None
        except MessageSizeTooLargeError:
            reason = f"{name}: too large for {self.topic}; raise that topic's max.message.bytes"
            return Receipt(name, "rejected", reason=reason)
        return Receipt(name, "sent", place.partition, place.offset)

    def _on_receipt(self, record: Received) -> None:
        if record.key in self._keys:
            receipt = Receipt.from_dict(JSON.decode(record.value or b""))
            self._receipts[receipt.partition, receipt.offset] = receipt
            self._receipt_came.set()

    async def _confirmed(self, sent: Receipt) -> Receipt:
        """The timeout counts from the latest receipt, so that a long backlog is waited out."""
        if sent.status == "rejected":
            return sent
        while (place := (sent.partition, sent.offset)) not in self._receipts:
            self._receipt_came.clear()
            await within(self.timeout, self._receipt_came.wait())
        return self._receipts[place]

    def _silence(self, sent: Sequence[Receipt]) -> str:
        unconfirmed = [
            receipt
            for receipt in sent
            if receipt.status == "sent"
            and (receipt.partition, receipt.offset) not in self._receipts
        ]
        return (
            f"no receipt came within {self.timeout:g} s for {len(unconfirmed):,} of {len(sent):,} "
            f"documents, the first {unconfirmed[0].document!r} in partition "
            f"{unconfirmed[0].partition}; Kafka has them, and they will be indexed once "
            "`prtkq serve` runs for their shard"
        )
