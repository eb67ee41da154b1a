"""Blocks that a segment derives from its node stream for one kind of query each."""

from collections.abc import Callable
from typing import Any, NamedTuple

from prtkq_stream.segment.facets import decode_facets, decode_summary, encode_facets, encode_summary
from prtkq_stream.segment.shapes import Shapes
from prtkq_stream.segment.shapes_writer import encode_shapes


class Extra(NamedTuple):
    encode: Callable[[bytes, bytes], bytes]
    """From the structure and the content. The same stream must always give the same bytes."""
    decode: Callable[[bytes], Any]
    """Raises StoreError for a damaged block. The result has `size_bytes`."""


EXTRAS = {
    "shapes": Extra(encode_shapes, Shapes),
    "summary": Extra(encode_summary, decode_summary),
    "facets": Extra(encode_facets, decode_facets),
}
