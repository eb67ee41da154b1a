"""JSON text as values."""

import json
import re
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.numbers import shown

# GeoJSON text sequences put a record separator before each value.
_BETWEEN_VALUES = re.compile(r"[\s\x1e]*")


def read_json(text: str, origin: str) -> list[Any]:
    """Its top-level values: one, or several as in JSON Lines. A list counts as its members."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    values: list[Any] = []
    position = _skip_space(text, 0)
    if position == len(text):
        raise DocumentError(f"{origin}: the file is empty")
    try:
        while position < len(text):
            value, end = decoder.raw_decode(text, position)
            values += value if isinstance(value, list) else [value]
            position = _skip_space(text, end)
    except json.JSONDecodeError as error:
        raise DocumentError(
            f"{origin}:{error.lineno}: not valid JSON at column {error.colno} ({error.msg})"
        ) from None
    except RecursionError:
        raise DocumentError(f"{origin}: the JSON is nested too deeply") from None
    except (BadValueError, ValueError) as error:
        raise DocumentError(f"{origin}: {error}") from None
    return values


def list_under(holder: dict[str, Any], key: str, origin: str) -> list[Any]:
    members = holder.get(key, [])
    if not isinstance(members, list):
        raise DocumentError(f"{origin}: {key!r} must be a list, not {shown(members)}")
    return members


def _skip_space(text: str, position: int) -> int:
    match = _BETWEEN_VALUES.match(text, position)
    return match.end() if match else position


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if members[key] is not value and members[key] != value:
                raise BadValueError(f"an object gives {shown(key)} two different values")
    return members
