"""Reads the body of a request, and describes it for OpenAPI."""

import codecs
from dataclasses import dataclass
from typing import Any

import orjson
from starlette.requests import ClientDisconnect, Request

from prtkq_stream import options as kinds
from prtkq_stream.errors import QueryError
from prtkq_stream.limits import MAX_QUERY_BYTES
from prtkq_stream.query import OPTIONS, Option, Query, Target

Fields = dict[str, Any]

_STRINGS = {"type": "array", "items": {"type": "string"}}
_SCHEMAS: dict[kinds.Kind, Fields] = {
    kinds.PROBABILITY: {"type": "number", "exclusiveMinimum": 0, "maximum": 1},
    kinds.LIMIT: {"type": "integer", "minimum": 0},
    kinds.SWITCH: {"type": "boolean"},
    kinds.DISTANCE: {"type": ["number", "string"]},
    kinds.KEYWORDS: _STRINGS,
    kinds.PATTERNS: {"type": "object", "additionalProperties": {"type": "string"}},
    kinds.BOX: {"type": "array", "items": {"type": "number"}, "minItems": 4, "maxItems": 4},
}
_EXPLAIN = {
    "type": "object",
    "description": "Explain this element instead.",
    "required": ["document"],
    "properties": {"document": {"type": "string"}, "element": {"type": "string", "default": "1"}},
}


@dataclass(frozen=True, slots=True)
class Message:
    """A query message, as on the queries topic."""

    query: Query
    id: str | int | None
    explain: Target | None


async def read_message(request: Request) -> Message:
    try:
        fields = orjson.loads((await _body(request)).removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        raise QueryError(f"the message is not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise QueryError('the message must be an object, such as {"keywords": ["ship"]}')
    if type(fields.get("id")) not in (str, int, type(None)):
        raise QueryError("id must be a string or an integer")
    request.state.query_id = fields.get("id")
    if fields.get("after"):
        raise QueryError("after waits for Kafka offsets, which only the daemon can do")
    return Message(Query.from_dict(fields), fields.get("id"), Target.in_message(fields))


def describe_message() -> Fields:
    members = {
        "keywords": _STRINGS | {"minItems": 1},
        **{option.name: _describe(option) for option in OPTIONS},
        "id": {"type": ["string", "integer"], "description": "Comes back in the reply."},
        "explain": _EXPLAIN,
    }
    schema = {"type": "object", "required": ["keywords"], "properties": members}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


async def _body(request: Request) -> bytearray:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_QUERY_BYTES:
                raise QueryError("the message is over the limit of 64 KiB")
    except ClientDisconnect:
        raise QueryError("the message was cut short") from None
    return body


def _describe(option: Option) -> Fields:
    schema = _SCHEMAS.get(option.kind, {"type": "string"}) | {"description": option.help}
    if option.kind.choices:
        schema["enum"] = list(option.kind.choices)
    return schema if option.default is None else schema | {"default": option.default}
