"""The nodes of a node stream, as the writers of a segment need them."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport extend, extend_zeroed, release, span_of, take_varint
from prtkq_stream.segment.nodes cimport Node, NodeTable, append_node
from prtkq_stream.segment.records cimport (
    CLOSE, FRAGMENT, IND, KIND, MUX, TEXT, Opening, take_opening,
)


@cython.final
cdef class Forest(NodeTable):
    def __init__(self, bytes structure not None):
        """The structure is trusted: one that was stored has been through `check_stream`."""
        self.structure, self.records = structure, span_of(structure).data
        cdef size_t size = len(structure)
        with nogil:
            self._read_structure(size)
            self._derive_chances()

    def __dealloc__(self):
        release(&self._offsets)
        release(&self._probabilities)

    def start(self, uint32_t tree):
        """Where a tree's records begin, in the structure and in the content."""
        cdef Offsets offsets = self.offsets[self.roots[min(tree, self.tree_count)]]
        return offsets.structure, offsets.content

    cdef bint is_fragment(self, uint32_t node) noexcept nogil:
        return self.records[self.offsets[node].structure] & FRAGMENT

    cdef int _read_structure(self, size_t size) except -1 nogil:
        """Fill the arrays, leaving each node's own probability in `exists`."""
        cdef const uint8_t* cursor = self.records
        cdef uint32_t current = 0, content = 0
        cdef uint8_t kind
        cdef Opening opening
        self.clear()
        extend_zeroed(&self._offsets, sizeof(Offsets))
        while cursor < self.records + size:
            if cursor[0] == CLOSE:
                cursor += 1
                current = self.nodes[current].parent
            elif cursor[0] == TEXT:
                cursor += 1
                content += take_varint(&cursor)
            else:
                (<Offsets*>extend(&self._offsets, sizeof(Offsets)))[0] = Offsets(
                    cursor - self.records, content
                )
                take_opening(&cursor, &opening)
                content += opening.attribute_bytes
                kind = opening.flags & KIND
                if opening.flags & FRAGMENT:
                    current, opening.probability = 0, 1
                    kind = MUX if kind == MUX else IND
                if self.count % 64 == 1:
                    self.make_room(64)
                current = append_node(self, current, opening.probability, kind, False)
        (<Offsets*>extend(&self._offsets, sizeof(Offsets)))[0] = Offsets(size, content)
        self.offsets = <Offsets*>self._offsets.data
        return self.close()

    cdef int _derive_chances(self) except -1 nogil:
        cdef uint32_t node, parent
        self.probabilities = <double*>extend(&self._probabilities, self.count * sizeof(double))
        for node in range(1, self.count):
            parent = self.nodes[node].parent
            self.probabilities[node] = self.nodes[node].exists
            self.nodes[node].exists *= self.nodes[parent].exists
            if not self.unfavoured[node]:
                self.unfavoured[node] = self.unfavoured[parent]
            if self.kinds[node] == MUX:
                self._weigh_alternatives(node)
        return 0

    cdef void _weigh_alternatives(self, uint32_t mux) noexcept nogil:
        """Mark all but the likeliest child, and rescale a sum that rounding has pushed past 1.

        A fragment's sum is always scaled to 1: its true weight is kept in the document's spine.
        """
        cdef Node* nodes = self.nodes
        cdef uint32_t child = mux + 1, likeliest = mux + 1
        cdef double total = 0
        while child < nodes[mux].end:
            total += nodes[child].exists
            if nodes[child].exists > nodes[likeliest].exists:
                likeliest = child
            child = nodes[child].end
        cdef bint is_rescaled = total > 1 or (total > 0 and self.is_fragment(mux))
        child = mux + 1
        while child < nodes[mux].end:
            if is_rescaled:
                nodes[child].exists /= total
            if child != likeliest:
                self.unfavoured[child] = child
            child = nodes[child].end
