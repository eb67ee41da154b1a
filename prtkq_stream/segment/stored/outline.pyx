"""Reads an outline, and checks all that its users rely on."""

cimport cython
from libc.stdint cimport UINT16_MAX, uint32_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from prtkq_stream import limits

from prtkq_stream.segment.buffer cimport Span
from prtkq_stream.segment.records cimport MUX
from prtkq_stream.segment.stored.reading cimport (
    Reader, body_of, damaged, is_probability, read_bytes, reader_on,
)

cdef int MAX_DEPTH = limits.MAX_DEPTH


@cython.final
cdef class Outline:
    def __init__(self, bytes block not None):
        self.block = block
        cdef Reader reader = reader_on(body_of(block))
        cdef Header* counts = &self.counts
        memcpy(counts, read_bytes(&reader, sizeof(Header)), sizeof(Header))
        self.crown = <const Crown*>read_bytes(&reader, counts.crown * sizeof(Crown))
        self.page_units = _read_starts(&reader, counts.pages, 0, counts.units, UINT16_MAX)
        self.page_nodes = _read_starts(&reader, counts.pages, 1, counts.nodes, UINT16_MAX)
        self.passage_nodes = _read_starts(&reader, counts.passages, 1, counts.nodes, counts.nodes)
        if reader.at != reader.end or not 0 < counts.grain <= UNIT_NODES:
            damaged("an outline")
        if not counts.pages or counts.nodes >= NO_CROWN or not self._has_sound_crown():
            damaged("an outline's crown")
        self.pages, self.held = <Span*>calloc(counts.pages, sizeof(Span)), []
        if self.pages == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.pages)

    @property
    def grain(self):
        return self.counts.grain

    @property
    def tree_count(self):
        return self.counts.trees

    cdef bint _has_sound_crown(self) noexcept nogil:
        cdef uint32_t index, above = NO_CROWN, next_root = 0, trees = 0, units = 0
        cdef int depth = 0
        cdef const Crown* node
        for index in range(self.counts.crown):
            node = &self.crown[index]
            while above != NO_CROWN and self.crown[above].end_unit <= node.unit:
                above, depth = self.crown[above].parent, depth - 1
            if node.parent != above or not _is_sound(node, &self.counts) or depth > MAX_DEPTH:
                return False
            if index and not (node[-1].node < node.node and node[-1].unit < node.unit):
                return False
            if (above == NO_CROWN) != (index == next_root):
                return False
            if above == NO_CROWN:
                if node.tree != trees + node.unit - units or node.next_root <= index:
                    return False
                next_root, trees, units = node.next_root, node.tree + 1, node.end_unit
            elif node.end_unit > self.crown[above].end_unit or node.end > self.crown[above].end:
                return False
            above, depth = index, depth + 1
        trees += self.counts.units - units
        return next_root == self.counts.crown and trees == self.counts.trees

    cdef uint32_t crown_over(self, uint32_t node) noexcept nogil:
        """The lowest of the crown that is `node` or lies above it, or NO_CROWN."""
        cdef uint32_t low = 0, high = self.counts.crown, middle
        while low < high:
            middle = (low + high) // 2
            if self.crown[middle].node <= node:
                low = middle + 1
            else:
                high = middle
        cdef uint32_t index = low - 1 if low else NO_CROWN
        while index != NO_CROWN and self.crown[index].end <= node:
            index = self.crown[index].parent
        return index


cdef inline bint _is_sound(const Crown* node, const Header* counts) noexcept nogil:
    return (
        0 < node.node < node.end <= counts.nodes
        and node.unit < node.end_unit <= counts.units
        and node.kind <= MUX
        and is_probability(node.exists)
    )


cdef const uint32_t* _read_starts(
    Reader* reader, size_t count, uint32_t first, uint32_t end, uint32_t longest
) except NULL:
    cdef const uint32_t* starts = <const uint32_t*>read_bytes(reader, 4 * (count + 1))
    cdef bint is_sound = starts[0] == first and starts[count] == end
    cdef size_t index
    for index in range(count):
        is_sound &= (starts[index] < starts[index + 1]) & (
            starts[index + 1] - starts[index] <= longest
        )
    if not is_sound:
        damaged("an outline's directory")
    return starts
