"""Unions and intersections of keyword lists, for keywords that are more than one word."""

from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport (
    Buffer, extend_zeroed, put_uint32, release, span_of, take_varint, to_bytes,
)
from prtkq_stream.segment.nodes cimport NodeTable

cdef uint32_t MATCHED = 0xFFFFFFFF


def matching_nodes(NodeTable table not None, list phrases not None, tuple extra not None):
    """The nodes, as sorted uint32, that are in `extra` or have every term of some phrase.

    A phrase is a list of terms, and a term a list of stored postings, any of which will do.
    """
    cdef Buffer marks = Buffer(NULL, 0, 0), nodes = Buffer(NULL, 0, 0)
    cdef uint32_t* progress
    cdef uint32_t node, first_mark = 1, term
    try:
        progress = <uint32_t*>extend_zeroed(&marks, table.count * sizeof(uint32_t))
        for node in extra:
            progress[node] = MATCHED
        # Each phrase counts its terms in a range of marks of its own, so none needs clearing.
        for phrase in phrases:
            for term in range(len(phrase)):
                for stored in phrase[term]:
                    _advance(
                        progress,
                        span_of(stored).data,
                        first_mark + term - 1 if term else 0,
                        MATCHED if term == len(phrase) - 1 else first_mark + term,
                    )
            first_mark += len(phrase)
        for node in range(table.count):
            if progress[node] == MATCHED:
                put_uint32(&nodes, node)
        return to_bytes(&nodes)
    finally:
        release(&marks)
        release(&nodes)


cdef void _advance(
    uint32_t* progress, const uint8_t* cursor, uint32_t needed, uint32_t mark
) noexcept nogil:
    """Give `mark` to the listed nodes that have the mark `needed`; any, if that is 0."""
    cdef size_t count = take_varint(&cursor)
    cdef uint32_t node = 0
    take_varint(&cursor)
    for _ in range(count):
        node += take_varint(&cursor)
        if progress[node] == needed or (needed == 0 and progress[node] != MATCHED):
            progress[node] = mark
