"""JSON and MessagePack, told apart by their first byte."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import msgpack
import orjson

from prtkq_daemon.protocol.message import Headers
from prtkq_stream.errors import QueryError
from prtkq_stream.limits import MAX_QUERY_BYTES


@dataclass(frozen=True, slots=True)
class Encoding:
    name: str
    headers: Headers
    encode: Callable[[Any], bytes]
    decode: Callable[[bytes], Any]


JSON = Encoding(
    "JSON",
    (("content-type", b"application/json"),),
    orjson.dumps,
    lambda value: orjson.loads(value.removeprefix(codecs.BOM_UTF8)),
)
MESSAGEPACK = Encoding(
    "MessagePack", (("content-type", b"application/msgpack"),), msgpack.packb, msgpack.unpackb
)


def encoding_of(value: bytes | None) -> Encoding:
    # MessagePack's maps and arrays begin in this range. No JSON does, even with a BOM.
    return MESSAGEPACK if value and 0x80 <= value[0] <= 0xDF else JSON


def _check_size(value: bytes) -> bytes:
    if len(value) > MAX_QUERY_BYTES:
        raise QueryError(f"the message has {len(value):,} bytes; the limit is 64 KiB")
    return value


def encode_query(fields: dict[str, Any]) -> bytes:
    try:
        return _check_size(JSON.encode(fields))
    except TypeError as error:
        raise QueryError(f"the query cannot be sent: {error}") from None


def decode_query(value: bytes | None) -> dict[str, Any]:
    """The members of an untrusted query or watch."""
    encoding = encoding_of(value)
    try:
        fields = encoding.decode(_check_size(value or b""))
    except (ValueError, OverflowError) as error:
        cause = str(error) or "it is malformed"
        raise QueryError(f"the message is not valid {encoding.name}: {cause}") from None
    if not isinstance(fields, dict):
        raise QueryError('the message must be an object, such as {"keywords": ["ship"]}')
    return fields


def is_offset(value: object) -> bool:
    """Also the shape of a partition's number."""
    return type(value) is int and 0 <= value < 2**63
