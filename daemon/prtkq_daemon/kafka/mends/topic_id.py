"""Asks for a topic's id, which tells it from an earlier topic of its name.

That takes version 10 of the metadata request, and aiokafka stops at 5.
"""

from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
    UnsignedVarInt32,
)

_TEXT = CompactString("utf-8")
_ID = Schema(("high", Int64), ("low", Int64))
_NO_ID = (0, 0)
_TAGS = ("tags", TaggedFields)


class _Answer(Response):  # type: ignore[misc]
    """Only as far as the first topic's id."""

    API_KEY, API_VERSION = MetadataRequest.API_KEY, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "brokers",
            CompactArray(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS),
        ),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topic_count", UnsignedVarInt32),
        ("error_code", Int16),
        ("name", _TEXT),
        ("topic_id", _ID),
    )


class _Question(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = MetadataRequest.API_KEY, 10
    FLEXIBLE_VERSION = True
    RESPONSE_TYPE = _Answer
    SCHEMA = Schema(
        ("topics", CompactArray(("topic_id", _ID), ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class TopicIdRequest(Request[_Question]):  # type: ignore[misc]
    API_KEY = MetadataRequest.API_KEY

    def __init__(self, topic: str) -> None:
        self._topic = topic

    def prepare(self, versions: dict[int, tuple[int, int]]) -> Any:
        oldest, newest = versions[self.API_KEY]
        if oldest <= _Question.API_VERSION <= newest:
            return self.build(_Question)
        return MetadataRequest([self._topic], False).prepare(versions)

    def build(self, struct: type[_Question]) -> _Question:
        return struct([(_NO_ID, self._topic, {})], False, False, False, {})


def topic_id_in(answer: Any) -> str | None:
    """None from a broker that gives its topics no ids."""
    halves = getattr(answer, "topic_id", _NO_ID)
    return None if halves == _NO_ID else _ID.encode(halves).hex()
