"""A message on the queries topic: what it asks, and where the reply goes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatchcase
from typing import Any, Self

from prtkq_daemon.protocol.encoding import decode_query, encoding_of, is_offset
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.replies import ReplyAddress
from prtkq_daemon.protocol.topics import Topics, is_topic_name
from prtkq_stream import Query
from prtkq_stream.errors import QueryError
from prtkq_stream.limits import MAX_QUERY_BYTES
from prtkq_stream.query import Target

# FastStream's name for each, then Spring's.
_TOPIC_HEADERS = ("reply_to", "kafka_replyTopic")
_CORRELATION_HEADERS = ("correlation_id", "kafka_correlationId")
_PARTITION_HEADER = "kafka_replyPartition"


@dataclass(frozen=True, slots=True)
class Request:
    query: Query
    explain: Target | None = None
    after: Mapping[int, int] = field(default_factory=dict)
    """By partition, an offset of the documents topic that must be in the index first."""

    def to_dict(self) -> dict[str, Any]:
        fields = self.query.to_dict()
        if self.explain:
            fields["explain"] = asdict(self.explain)
        if self.after:
            fields["after"] = [{"partition": p, "offset": o} for p, o in self.after.items()]
        return fields

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        return cls(Query.from_dict(fields), Target.in_message(fields), _after(fields.get("after")))


def _after(member: object) -> dict[int, int]:
    latest: dict[int, int] = {}
    for place in member if isinstance(member, list) else [] if member is None else [None]:
        match place:
            case {"partition": part, "offset": offset} if is_offset(part) and is_offset(offset):
                latest[part] = max(offset, latest.get(part, 0))
            case _:
                raise QueryError('after must be like [{"partition": 3, "offset": 41}]')
    return latest


@dataclass(frozen=True, slots=True)
class RequestReader:
    topics: Topics
    reply_patterns: Sequence[str]

    def read(self, message: Received) -> tuple[ReplyAddress, Request | QueryError]:
        """Whatever the message holds, there is an address to send the answer or the error to."""
        key = message.key and message.key[:MAX_QUERY_BYTES]
        address = ReplyAddress(self.topics.results, encoding_of(message.value), key)
        headers = {name: value for name, value in message.headers if value}
        try:
            try:
                self._route(address, headers)
            finally:
                # Even a reply that cannot go where it was asked to should carry its id.
                fields = decode_query(message.value)
                _identify(address, fields.get("id"))
            return address, Request.from_dict(fields)
        except QueryError as error:
            return address, error

    def _route(self, address: ReplyAddress, headers: Mapping[str, bytes]) -> None:
        correlation = [(name, headers[name]) for name in _CORRELATION_HEADERS if name in headers]
        if any(len(value) > MAX_QUERY_BYTES for _, value in correlation):
            raise QueryError("the correlation id is over the limit of 64 KiB")
        address.correlation = correlation
        if named := [headers[name] for name in _TOPIC_HEADERS if name in headers]:
            address.topic = self._allowed(named[0].decode(errors="replace"))
            address.partition = _partition(headers.get(_PARTITION_HEADER))

    def _allowed(self, topic: str) -> str:
        if topic == self.topics.results:
            return topic
        if not is_topic_name(topic) or topic in self.topics.names or topic.startswith("__"):
            raise QueryError(f"{topic[:250]!r} cannot be a reply topic")
        if not any(fnmatchcase(topic, pattern) for pattern in self.reply_patterns):
            raise QueryError(
                f"the reply topic {topic!r} is not allowed; it must match the daemon's "
                f"--reply-topics ({', '.join(self.reply_patterns)})"
            )
        return topic


def _partition(header: bytes | None) -> int | None:
    if header is None:
        return None
    if len(header) != 4:
        raise QueryError(f"{_PARTITION_HEADER} must be 4 bytes, big-endian")
    return int.from_bytes(header, "big")


def _identify(address: ReplyAddress, query_id: object) -> None:
    if query_id is None:
        return
    if not isinstance(query_id, str | int) or isinstance(query_id, bool):
        raise QueryError("id must be a string or an integer")
    address.id = query_id
    address.key = str(query_id).encode()
