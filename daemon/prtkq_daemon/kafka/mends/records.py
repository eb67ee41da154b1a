"""From the record batches of one fetched partition to its committed messages.

aiokafka raises on two things that Kafka stores, and can never read past them: a control batch that
compaction has emptied, and a header name that is not UTF-8.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import CorruptRecordException
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import _DefaultRecordBatchPy, _DefaultRecordPy
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

from prtkq_daemon.protocol.message import Received, as_received

_LOG_APPEND_TIME = 1
_BATCH_HEAD = struct.Struct(">qi")
"""A batch's first offset, and the length of its rest."""


def has_a_whole_batch(batches: bytes | None) -> bool:
    """One that the fetch's limit cut short is fetched again. aiokafka would step over it."""
    if batches is None or len(batches) < _BATCH_HEAD.size:
        return False
    length: int = _BATCH_HEAD.unpack_from(batches)[1]
    return len(batches) >= _BATCH_HEAD.size + length


class Records:
    """Can be iterated in several goes. `aborted` pairs a producer's id with a first offset."""

    def __init__(
        self, place: TopicPartition, offset: int, batches: bytes, aborted: Sequence[tuple[int, int]]
    ) -> None:
        self.next_fetch_offset = offset
        self._place = place
        self._bytes = batches
        self._batches = MemoryRecords(batches)
        self._aborted = sorted(aborted, key=lambda transaction: -transaction[1])
        self._aborting: set[int] = set()
        self._messages = self._read()

    def __iter__(self) -> Iterator[Received]:
        return self._messages

    def __next__(self) -> Received:
        return next(self._messages)

    def _read(self) -> Iterator[Received]:
        try:
            while self._batches.has_next():
                batch = self._batches.next_batch()
                if not batch.validate_crc():
                    raise CorruptRecordException(f"a batch of {self._place} has a wrong checksum")
                if self._is_committed_data(batch):
                    try:
                        yield from self._messages_in(batch)
                    except UnicodeDecodeError:
                        yield from self._messages_in(_LenientBatch(self._bytes_of(batch)))
                self.next_fetch_offset = max(self.next_fetch_offset, batch.next_offset)
        finally:
            # This object and its generator hold each other, so the bytes would wait for a sweep.
            del self._bytes, self._batches

    def _is_committed_data(self, batch: Any) -> bool:
        while self._aborted and self._aborted[-1][1] <= batch.base_offset:
            self._aborting.add(self._aborted.pop()[0])
        if not batch.is_control_batch:
            return not (batch.is_transactional and batch.producer_id in self._aborting)
        marker = next(batch, None)
        if marker and ControlRecord.parse(marker.key) == ABORT_MARKER:
            self._aborting.discard(batch.producer_id)
        return False

    def _messages_in(self, batch: Any) -> Iterator[Received]:
        topic, partition = self._place
        for record in batch:
            if (offset := record.offset) >= self.next_fetch_offset:
                self.next_fetch_offset = offset + 1
                stamped = record.timestamp_type == _LOG_APPEND_TIME
                time, key, value = record.timestamp, record.key, record.value
                yield as_received(
                    (topic, partition, offset, time, stamped, key, value, record.headers)
                )

    def _bytes_of(self, batch: Any) -> bytes:
        start = 0
        while True:
            base_offset, length = _BATCH_HEAD.unpack_from(self._bytes, start)
            end = start + _BATCH_HEAD.size + length
            if base_offset == batch.base_offset:
                return self._bytes[start:end]
            start = end


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    """Slow, but replaces what is not UTF-8 in a header's name."""

    _pos: int

    def _read_msg(self) -> _DefaultRecordPy:
        _length, _attributes, time_delta, offset_delta = (self._number() for _ in range(4))
        key, value = self._field(), self._field()
        headers = [
            ((self._field() or b"").decode(errors="replace"), self._field())
            for _ in range(self._number())
        ]
        is_stamped = self.timestamp_type == _LOG_APPEND_TIME
        timestamp = self.max_timestamp if is_stamped else self.first_timestamp + time_delta
        offset = self.base_offset + offset_delta
        return _DefaultRecordPy(offset, timestamp, self.timestamp_type, key, value, headers)

    def _number(self) -> int:
        number: int
        number, self._pos = decode_varint(self._buffer, self._pos)
        return number

    def _field(self) -> bytes | None:
        if (length := self._number()) < 0:
            return None
        self._pos += length
        return bytes(self._buffer[self._pos - length : self._pos])
