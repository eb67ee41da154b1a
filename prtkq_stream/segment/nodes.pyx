"""A segment's forest as arrays. Node 0 is no element: it is the parent of every tree."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t

from collections import namedtuple

from prtkq_stream.segment.buffer cimport (
    Span, decode, extend, extend_zeroed, put_byte, put_uint32, release, span_of, take_varint,
)
from prtkq_stream.segment.records cimport (
    CLOSE, ELEMENT, FRAGMENT, IND, KIND, MUX, NAMESPACED, TEXT, Opening, take_opening,
)

# `exists` is the chance within the node's tree.
NodeFacts = namedtuple("NodeFacts", "name exists end is_ordinary")
ELEMENT_KIND = ELEMENT


@cython.final
cdef class NodeTable:
    def __init__(self, bytes structure not None):
        self.structure = structure
        cdef Span span = span_of(structure)
        with nogil:
            self._read_structure(span.data, span.size)
            self._derive_chances(span.data)

    def __dealloc__(self):
        release(&self._nodes)
        release(&self._kinds)
        release(&self._unfavoured)
        release(&self._offsets)
        release(&self._roots)

    cdef int _read_structure(self, const uint8_t* start, size_t size) except -1 nogil:
        """Fill the arrays, leaving each node's own probability in `exists`."""
        cdef const uint8_t* cursor = start
        cdef uint32_t current = 0, content = 0, number
        cdef uint8_t kind
        cdef Opening opening
        (<Node*>extend(&self._nodes, sizeof(Node)))[0] = Node(1, 0, 0)
        put_byte(&self._kinds, IND)
        extend_zeroed(&self._offsets, sizeof(Offsets))
        self.count = 1
        while cursor < start + size:
            if cursor[0] == CLOSE:
                cursor += 1
                current = (<Node*>self._nodes.data)[current].parent
            elif cursor[0] == TEXT:
                cursor += 1
                content += take_varint(&cursor)
            else:
                (<Offsets*>extend(&self._offsets, sizeof(Offsets)))[0] = Offsets(
                    cursor - start, content
                )
                take_opening(&cursor, &opening)
                content += opening.attribute_bytes
                kind = opening.flags & KIND
                if opening.flags & FRAGMENT:
                    current, opening.probability = 0, 1
                    kind = MUX if kind == MUX else IND
                if current == 0:
                    put_uint32(&self._roots, self.count)
                (<Node*>extend(&self._nodes, sizeof(Node)))[0] = Node(
                    opening.probability, current, self.count + 1
                )
                put_byte(&self._kinds, kind)
                current = self.count
                self.count += 1
        (<Offsets*>extend(&self._offsets, sizeof(Offsets)))[0] = Offsets(size, content)
        self.tree_count = self._roots.size // sizeof(uint32_t)
        put_uint32(&self._roots, self.count)
        self.nodes, self.kinds = <Node*>self._nodes.data, self._kinds.data
        self.offsets, self.roots = <Offsets*>self._offsets.data, <uint32_t*>self._roots.data
        cdef Node* parent
        for number in range(self.count - 1, 0, -1):
            parent = &self.nodes[self.nodes[number].parent]
            parent.end = max(parent.end, self.nodes[number].end)
        return 0

    cdef int _derive_chances(self, const uint8_t* structure) except -1 nogil:
        cdef uint32_t number, parent
        cdef bint is_fragment
        self.unfavoured = <uint32_t*>extend_zeroed(&self._unfavoured, self.count * sizeof(uint32_t))
        for number in range(1, self.count):
            parent = self.nodes[number].parent
            self.nodes[number].exists *= self.nodes[parent].exists
            if not self.unfavoured[number]:
                self.unfavoured[number] = self.unfavoured[parent]
            if self.kinds[number] == MUX:
                is_fragment = structure[self.offsets[number].structure] & FRAGMENT
                _weigh_alternatives(self.nodes, self.unfavoured, number, is_fragment)
        return 0

    cdef void read_opening(self, uint32_t node, Opening* opening) noexcept:
        cdef const uint8_t* cursor = span_of(self.structure).data + self.offsets[node].structure
        take_opening(&cursor, opening)

    cdef uint32_t tree_of(self, uint32_t node, uint32_t earlier_tree) noexcept nogil:
        return seek(self.roots, self.tree_count, earlier_tree, node + 1) - 1

    @property
    def size_bytes(self):
        return len(self.structure) + self.count * (sizeof(Node) + sizeof(Offsets) + 5)

    def root(self, uint32_t tree):
        return self.roots[min(tree, self.tree_count)]

    def start(self, uint32_t node):
        """Where a node's records begin, in the structure and in the content."""
        node = min(node, self.count)
        return self.offsets[node].structure, self.offsets[node].content

    def facts(self, uint32_t node):
        if not 0 < node < self.count:
            raise IndexError(node)
        cdef Opening opening
        self.read_opening(node, &opening)
        return NodeFacts(
            decode(opening.name),
            self.nodes[node].exists,
            self.nodes[node].end,
            self.kinds[node] == ELEMENT,
        )

    def find_child(self, uint32_t parent, size_t number, bytes name):
        """The child at position `number`, or with a name, the `number`th of that name; else 0."""
        cdef uint32_t child = parent + 1
        cdef Opening opening
        while child < self.nodes[parent].end:
            self.read_opening(child, &opening)
            if name is None:
                if opening.position == number:
                    return child
            elif opening.rank == number and not opening.flags & NAMESPACED:
                if opening.name.data[:opening.name.size] == name:
                    return child
            child = self.nodes[child].end
        return 0


cdef void _weigh_alternatives(
    Node* nodes, uint32_t* unfavoured, uint32_t mux, bint is_fragment
) noexcept nogil:
    """Mark all but the likeliest child, and rescale a sum that rounding has pushed past 1.

    A fragment's sum is always scaled to 1: its true weight is kept in the document's spine.
    """
    cdef uint32_t child = mux + 1, likeliest = mux + 1
    cdef double total = 0
    while child < nodes[mux].end:
        total += nodes[child].exists
        if nodes[child].exists > nodes[likeliest].exists:
            likeliest = child
        child = nodes[child].end
    child = mux + 1
    while child < nodes[mux].end:
        if total > 1 or (is_fragment and total > 0):
            nodes[child].exists /= total
        if child != likeliest:
            unfavoured[child] = child
        child = nodes[child].end
