"""Divides a forest into units, pages and passages, and writes its outline."""

cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.buffer cimport (
    extend_zeroed, put_uint32, release, to_bytes,
)
from prtkq_stream.segment.forest cimport Forest, stream_offset
from prtkq_stream.segment.records cimport ELEMENT
from prtkq_stream.segment.stored.outline cimport NO_CROWN, UNIT_NODES, Crown, Header

# The most nodes in a unit. A finer grain shrinks pages and passages too.
GRAIN = UNIT_NODES

cdef enum:
    PAGE_GRAINS = 8  # 2,048 nodes
    PASSAGE_GRAINS = 64  # 16 KiB


@cython.final
cdef class Units:
    def __init__(self, Forest forest not None, uint32_t grain):
        if not 0 < grain <= UNIT_NODES:
            raise ValueError(f"the grain must be from 1 to {UNIT_NODES}")
        self.forest, self.grain = forest, grain
        self._divide()
        self._finish_crown()
        self._cut_pages_and_passages()

    def __dealloc__(self):
        release(&self._of_node)
        release(&self._starts)
        release(&self._crown_of)
        release(&self._crown)
        release(&self.page_units)
        release(&self.page_nodes)
        release(&self.passage_nodes)

    def outline(self):
        cdef Header header = Header(
            self.forest.count, self.count, self.forest.tree_count, self.crown_count,
            self.page_units.size // 4 - 1, self.passage_nodes.size // 4 - 1, self.grain, 0,
        )
        return b"".join([
            (<char*>&header)[:sizeof(Header)],
            to_bytes(&self._crown),
            to_bytes(&self.page_units),
            to_bytes(&self.page_nodes),
            to_bytes(&self.passage_nodes),
        ])

    cdef int _divide(self) except -1 nogil:
        cdef uint32_t node = 1, end, parent, above, trees = 0
        self.of_node = <uint32_t*>extend_zeroed(&self._of_node, 4 * (self.forest.count + 1))
        while node < self.forest.count:
            end, parent = self.forest.nodes[node].end, self.forest.nodes[node].parent
            above = (<uint32_t*>self._crown_of.data)[self.of_node[parent]] if parent else NO_CROWN
            trees += parent == 0
            if end - node > self.grain or self.forest.is_fragment(node):
                self._add_to_crown(node, above, trees - 1)
                above, end = self.crown_count - 1, node + 1
            put_uint32(&self._starts, node)
            put_uint32(&self._crown_of, above)
            while node < end:
                self.of_node[node] = self.count
                node += 1
            self.count += 1
        self.of_node[node] = self.count
        put_uint32(&self._starts, node)
        self.starts, self.crown_of = <uint32_t*>self._starts.data, <uint32_t*>self._crown_of.data
        self.crown = <Crown*>self._crown.data
        return 0

    cdef int _add_to_crown(self, uint32_t node, uint32_t parent, uint32_t tree) except -1 nogil:
        cdef Crown* crown = <Crown*>extend_zeroed(&self._crown, sizeof(Crown))
        crown.exists, crown.kind = self.forest.nodes[node].exists, self.forest.kinds[node]
        crown.node, crown.end, crown.unit = node, self.forest.nodes[node].end, self.count
        crown.parent, crown.tree = parent, tree
        crown.is_unfavoured = self.forest.unfavoured[node] == node
        self.crown_count += 1
        return 0

    cdef void _finish_crown(self) noexcept nogil:
        cdef Crown* root = NULL
        cdef uint32_t index
        for index in range(self.crown_count):
            self.crown[index].end_unit = self.of_node[self.crown[index].end]
            if self.crown[index].parent == NO_CROWN:
                root = &self.crown[index]
            root.next_root = index + 1
            root.has_elements |= self.crown[index].kind == ELEMENT

    cdef int _cut_pages_and_passages(self) except -1 nogil:
        cdef size_t page_end = 0, passage_end = 0
        cdef uint32_t unit, node
        for unit in range(self.count + 1):
            node = self.starts[unit]
            if node >= page_end or unit == self.count:
                put_uint32(&self.page_units, unit)
                put_uint32(&self.page_nodes, node)
                page_end = node + PAGE_GRAINS * self.grain
            if stream_offset(self.forest, node) >= passage_end or unit == self.count:
                put_uint32(&self.passage_nodes, node)
                passage_end = stream_offset(self.forest, node) + PASSAGE_GRAINS * self.grain
        return 0
