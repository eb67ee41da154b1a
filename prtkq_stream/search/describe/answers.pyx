"""Turns a place in the index into what a user sees. Only returned answers pay for this.

A place is a part, a tree and a node. In a sliced document the tree is a fragment's row, and a
fragment's root stands for the spine element that it belongs to.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport strlen

from prtkq_stream.result import Answer
from prtkq_stream.segment.parts import Pack, SpineRow

from prtkq_stream.search.describe.matches cimport good_match
from prtkq_stream.search.describe.snippet cimport excerpt, whole_text
from prtkq_stream.search.describe.terms cimport terms_of
from prtkq_stream.search.describe.texts cimport Texts, own_texts, texts_of
from prtkq_stream.search.ranking cimport BOUNDS_ONLY, ESTIMATED, Hit
from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.segment.buffer cimport Span, put_byte, put_bytes, put_uint32, release
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport Opening
from prtkq_stream.segment.steps cimport put_decimal, put_step
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Outline
from prtkq_stream.segment.stored.passages cimport Passage, read_opening, record_of, text_of

cdef object PackType = Pack
cdef int PARENT, SLICE, ROOT, POSITION, STEP
PARENT, SLICE, ROOT, POSITION, STEP = map(
    SpineRow._fields.index, ("parent", "slice", "root", "position", "step")
)


cdef struct Sighting:
    uint64_t place
    int keyword


cpdef Segment segment_of(part, uint32_t tree):
    return part.segment if type(part) is PackType else part.segments[part.rows[tree].slice]


def subtrees(part, uint32_t tree, uint32_t node):
    """The (tree, node) whose subtrees together make up that of a place."""
    if type(part) is PackType or part.rows[tree].root != node:
        yield tree, node
        return
    cdef list rows = part.rows
    element = rows[tree].parent
    for number in range(element + 1, len(rows)):
        if rows[number].parent < element:
            break
        if rows[number].slice >= 0:
            yield number, rows[number].root


def own_content(Segment segment not None, uint32_t node):
    """A node's attributes and its own texts, whole."""
    cdef Texts texts = texts_of(segment, node)
    return texts.attribute_values(), own_texts(texts)


def own_attributes(Segment segment not None, uint32_t node):
    return texts_of(segment, node).attribute_values()


def match_excerpt(Segment segment not None, uint32_t node, keyword, double deadline):
    return excerpt(texts_of(segment, node), terms_of(keyword, deadline))


@cython.final
cdef class Describer:
    def __init__(self, tuple keywords=(), double deadline=INFINITY):
        self.keywords, self.deadline = keywords, deadline
        self.terms = [terms_of(keyword, deadline) for keyword in keywords]

    def __dealloc__(self):
        release(&self.dewey)
        release(&self.path)
        release(&self.chain)

    cdef object answer(self, part, const Hit* hit):
        cdef uint32_t tree = hit.place.tree, node = hit.place.node
        dewey, path = self.address(part, tree, node)
        cdef Texts texts = texts_of(self._segment(tree), node)
        return Answer(
            text_of(Span(<const uint8_t*>hit.place.document, strlen(hit.place.document))),
            dewey,
            path,
            text_of(texts.opening.name),
            None if hit.flags & BOUNDS_ONLY else hit.probability,
            hit.lower,
            hit.upper,
            hit.flags & ESTIMATED != 0,
            texts.attribute_values(),
            whole_text(texts, self.terms) or self._snippet(tree, node),
        )

    cpdef tuple address(self, part, uint32_t tree, uint32_t node):
        """A place's Dewey code and XPath."""
        self.dewey.size = self.path.size = 0
        self._turn_to(part)
        if self.rows is not None:
            self._put_spine(_field(self.rows, tree, PARENT))
        self._put_nodes(self._segment(tree), node, self.rows is None)
        return (
            text_of(Span(self.dewey.data + 1, self.dewey.size - 1)),
            text_of(Span(self.path.data, self.path.size)),
        )

    cdef inline int _turn_to(self, part) except -1:
        if part is not self.part:
            self.part, self.segments = part, part.segments
            self.rows = None if type(part) is PackType else part.rows
        return 0

    cdef inline Segment _segment(self, uint32_t tree):
        return self.segments[0 if self.rows is None else _field(self.rows, tree, SLICE)]

    cdef int _put_spine(self, int row) except -1:
        if row < 0:
            return 0
        self._put_spine(_field(self.rows, row, PARENT))
        put_byte(&self.dewey, b".")
        put_decimal(&self.dewey, _field(self.rows, row, POSITION))
        cdef bytes step = (<str?>(<tuple>self.rows[row])[STEP]).encode()
        put_byte(&self.path, b"/")
        return put_bytes(&self.path, <const char*>step, len(step))

    cdef int _put_nodes(self, Segment segment, uint32_t node, bint with_root) except -1:
        cdef Passage passage = None
        cdef Opening opening
        cdef Outline outline = segment.outline()
        cdef uint32_t crown
        self.chain.size = 0
        while node:
            put_uint32(&self.chain, node)
            crown = outline.crown_over(node)
            if crown != NO_CROWN and outline.crown[crown].node == node:
                node = _crown_node(outline, outline.crown[crown].parent)
            else:
                passage = _passage_of(segment, node, passage)
                node = record_of(passage, node).parent or _crown_node(outline, crown)
        for index in reversed(range(self.chain.size // sizeof(uint32_t) - (not with_root))):
            node = (<uint32_t*>self.chain.data)[index]
            passage = _passage_of(segment, node, passage)
            read_opening(passage, node, &opening)
            put_byte(&self.dewey, b".")
            put_decimal(&self.dewey, opening.position)
            put_byte(&self.path, b"/")
            put_step(&self.path, &opening)
        return 0

    cdef str _snippet(self, uint32_t tree, uint32_t node):
        cdef Sighting sightings[MAX_KEYWORDS]
        cdef Sighting found
        cdef int count = len(self.keywords), index, at
        for index in range(count):
            found = Sighting(self._first_match(tree, node, self.keywords[index]), index)
            at = index
            while at and sightings[at - 1].place > found.place:
                sightings[at] = sightings[at - 1]
                at -= 1
            sightings[at] = found
        cdef list excerpts = []
        for found in sightings[:count]:
            texts = texts_of(self._segment(found.place >> 32), <uint32_t>found.place)
            text = excerpt(texts, self.terms[found.keyword])
            if text not in excerpts:
                excerpts.append(text)
        return f"… {' … '.join(excerpts)} …"

    cdef uint64_t _first_match(self, uint32_t tree, uint32_t node, keyword) except? 0:
        """As a place in one number, which sorts in document order."""
        cdef uint32_t match
        if self.rows is None or _field(self.rows, tree, ROOT) != node:
            match = good_match(self._segment(tree), keyword, node, self.deadline)
            return <uint64_t>tree << 32 | (match or node)
        cdef Py_ssize_t element = _field(self.rows, tree, PARENT), row = element + 1
        while row < len(self.rows) and _field(self.rows, row, PARENT) >= element:
            if _field(self.rows, row, SLICE) >= 0:
                match = good_match(
                    self._segment(row), keyword, _field(self.rows, row, ROOT), self.deadline
                )
                if match:
                    return <uint64_t>row << 32 | match
            row += 1
        return <uint64_t>tree << 32 | node  # a phrase whose words lie in several fragments


cdef inline Py_ssize_t _field(list rows, Py_ssize_t row, int field) except? -2:
    return (<tuple>rows[row])[field]


cdef inline Passage _passage_of(Segment segment, uint32_t node, Passage last):
    if last is not None and node - last.first < last.count:
        return last
    return segment.passage_of(node)


cdef inline uint32_t _crown_node(Outline outline, uint32_t crown) noexcept:
    return 0 if crown == NO_CROWN else outline.crown[crown].node
