"""Writes the node stream, and slices a document that outgrows one segment.

At a cut, the elements still open join the document's *spine*. What each has gathered so far,
its own words and its closed children, becomes a *fragment*: a tree of its own, whose root acts
as an `ind` (a `mux`, for a mux). Later children go into further fragments. Wrapping children
like this changes no probability, so each slice is indexed alone and nothing of it stays in
memory, however large the document or its vocabulary.
"""

cimport cython
from libc.stdint cimport uint8_t

from prtkq_stream.segment.parts import SpineRow

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, put_byte, put_bytes, put_span, put_varint, release, reserve, to_bytes,
)
from prtkq_stream.segment.records cimport (
    CLOSE, ELEMENT, FRAGMENT, IND, KIND, MUX, TEXT, UNCERTAIN, WORDLESS_NAME, Opening, take_opening,
)
from prtkq_stream.segment.steps cimport put_step


@cython.final
cdef class Draft:
    """Small documents pile up, end to end, until they are taken. Slices leave at once."""

    def __init__(self, size_t slice_bytes):
        self.slice_bytes = slice_bytes
        reserve(&self.structure, 0)
        reserve(&self.content, 0)

    def __dealloc__(self):
        release(&self.structure)
        release(&self.content)
        release(&self.stack)

    @property
    def size(self):
        return self.structure.size + self.content.size

    def begin(self, on_slice):
        """Start a document. If it has to be sliced, `on_slice` gets each structure and content."""
        self.structure_start, self.content_start = self.structure.size, self.content.size
        self.depth = self.node_count = self.slice_count = self.elements = 0
        self.rows = []
        self.on_slice = on_slice

    def finish(self):
        if self.rows:
            self._emit_slice()
            _rescale_muxes(self.rows)
        self.on_slice = None

    def abandon(self):
        self.structure.size, self.content.size = self.structure_start, self.content_start
        self.on_slice = None

    def take(self):
        """The structure and content of the documents that have piled up."""
        stream = to_bytes(&self.structure), to_bytes(&self.content)
        self.structure.size = self.content.size = 0
        return stream

    cdef int make_room(self) except -1:
        """Call before writing the content of an opening or a text."""
        if self.depth == 0:
            return 0
        if (
            self.structure.size - self.structure_start + self.content.size - self.content_start
            >= self.slice_bytes
        ):
            self._cut()
        cdef OpenNode* node = <OpenNode*>self.stack.data + self.depth - 1
        cdef Opening continuation
        if node.record < 0:
            continuation = Opening(
                node.flags & KIND | FRAGMENT | WORDLESS_NAME, 1, 0, 0, Span(<uint8_t*>b"", 0), 0
            )
            self._write_opening(node, &continuation)
        return 0

    cdef int add_attribute(self, bint has_words, Span name, Span value) except -1:
        put_byte(&self.content, has_words)
        put_span(&self.content, name.data, name.size)
        return put_span(&self.content, value.data, value.size)

    cdef int open(self, Opening* opening) except -1:
        """Open a node whose attributes have just been added."""
        cdef OpenNode* node = <OpenNode*>reserve(&self.stack, (self.depth + 1) * sizeof(OpenNode))
        node += self.depth
        self.depth += 1
        if opening.probability != 1:
            opening.flags |= UNCERTAIN
        node.flags, node.probability, node.row = opening.flags, opening.probability, -1
        self.elements += opening.flags & KIND == ELEMENT
        return self._write_opening(node, opening)

    cdef int add_text(self, size_t size) except -1:
        """Note that the last `size` bytes of the content are a text of the open node."""
        (<OpenNode*>self.stack.data)[self.depth - 1].has_words = True
        put_byte(&self.structure, TEXT)
        return put_varint(&self.structure, size)

    cdef int close(self) except -1:
        self.depth -= 1
        cdef OpenNode* node = <OpenNode*>self.stack.data + self.depth
        if node.record >= 0:
            put_byte(&self.structure, CLOSE)
            if node.row >= 0:
                self._add_fragment_row(node)
        if node.row < 0 and self.depth:
            (node - 1).weight += node.probability
        return 0

    cdef inline int _write_opening(self, OpenNode* node, Opening* opening) except -1:
        self.node_count += 1
        node.record, node.number, node.weight = self.structure.size, self.node_count, 0
        node.has_words = opening.attribute_bytes or not opening.flags & WORDLESS_NAME
        put_byte(&self.structure, opening.flags)
        if opening.flags & UNCERTAIN:
            put_bytes(&self.structure, &opening.probability, sizeof(double))
        put_varint(&self.structure, opening.position)
        put_varint(&self.structure, opening.rank)
        put_span(&self.structure, opening.name.data, opening.name.size)
        return put_varint(&self.structure, opening.attribute_bytes)

    cdef int _cut(self) except -1:
        cdef OpenNode* node
        cdef int level
        for level in range(self.depth):
            node = <OpenNode*>self.stack.data + level
            if node.record >= 0:
                if node.row < 0:
                    self._add_element_row(node)
                self._add_fragment_row(node)
                node.record = -1
        return self._emit_slice()

    cdef int _add_element_row(self, OpenNode* node) except -1:
        cdef const uint8_t* cursor = self.structure.data + node.record
        cdef Opening opening
        cdef Buffer step = Buffer(NULL, 0, 0)
        take_opening(&cursor, &opening)
        self.structure.data[node.record] |= FRAGMENT
        parent = -1 if node == <OpenNode*>self.stack.data else (node - 1).row
        node.row = len(self.rows)
        try:
            put_step(&step, &opening)
            self.rows.append(SpineRow(
                parent, node.flags & KIND, node.probability, -1, 0, False, opening.position,
                to_bytes(&step).decode(),
            ))
        finally:
            release(&step)
        return 0

    cdef int _add_fragment_row(self, OpenNode* node) except -1:
        kind, weight = (MUX, node.weight) if node.flags & KIND == MUX else (IND, 1.0)
        self.rows.append(
            SpineRow(node.row, kind, weight, self.slice_count, node.number, node.has_words, 0, "")
        )
        return 0

    cdef int _emit_slice(self) except -1:
        structure = self.structure.data[self.structure_start:self.structure.size]
        content = self.content.data[self.content_start:self.content.size]
        self.structure.size, self.content.size = self.structure_start, self.content_start
        self.node_count = 0
        self.slice_count += 1
        self.on_slice(structure, content)
        return 0


cdef _rescale_muxes(list rows):
    totals = [0.0] * len(rows)
    for row in rows[1:]:
        if rows[row.parent].kind == MUX:
            totals[row.parent] += row.probability
    for index, row in enumerate(rows):
        if index and totals[row.parent] > 1:
            rows[index] = row._replace(probability=row.probability / totals[row.parent])
