# A place in one keyword's PI list, and the ways to move it forwards.

from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.nodes cimport seek
from prtkq_stream.segment.postings cimport BLOCK_SHIFT, Branch


cdef struct Cursor:
    const uint32_t* nodes
    const double* chances
    const float* favoured
    const uint8_t* flags
    const Branch* branches
    const double* block_maxima
    const uint32_t* occurrences
    uint32_t count
    uint32_t occurrence_count
    uint32_t at


cdef inline uint32_t node_at(const Cursor* cursor) noexcept nogil:
    return cursor.nodes[cursor.at]


cdef inline uint32_t advance(Cursor* cursor, uint32_t node) noexcept nogil:
    """Move to the first entry that is not before `node`, and return that entry's node."""
    cursor.at = seek(cursor.nodes, cursor.count, cursor.at, node)
    return node_at(cursor)


cdef inline void step(Cursor* cursor, double floor, uint32_t end) noexcept nogil:
    """Move on by an entry, and then past any whole blocks below the floor."""
    cursor.at += 1
    while (
        cursor.at & ((1 << BLOCK_SHIFT) - 1) == 0
        and cursor.block_maxima[cursor.at >> BLOCK_SHIFT] < floor
        and cursor.nodes[cursor.at + (1 << BLOCK_SHIFT) - 1] < end
    ):
        cursor.at += 1 << BLOCK_SHIFT


cdef inline uint32_t skip_unlikely(Cursor* cursor, double floor, uint32_t end) noexcept nogil:
    """Move to the next entry that reaches the floor, or to `end`, and return its node."""
    while cursor.chances[cursor.at] < floor and node_at(cursor) < end:
        step(cursor, floor, end)
    return node_at(cursor)
