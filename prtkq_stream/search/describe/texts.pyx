"""Reads an element's name, attributes and texts from the passages that hold them."""

cimport cython
from libc.stdint cimport SIZE_MAX, uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Span, take_varint
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport (
    CLOSE, FRAGMENT, TEXT, Attribute, Opening, take_attribute, take_opening,
)
from prtkq_stream.segment.stored.passages cimport read_opening, record_of, text_of

cdef enum:
    RECORD_COST = 8  # in the budget, as bytes of text


cdef Texts texts_of(Segment segment, uint32_t node):
    cdef Texts texts = Texts.__new__(Texts)
    texts.segment, texts.node, texts.first = segment, node, segment.passage_of(node)
    read_opening(texts.first, node, &texts.opening)
    texts.attributes = Span(
        texts.first.content.data + record_of(texts.first, node).content,
        texts.opening.attribute_bytes,
    )
    return texts


cdef list own_texts(Texts texts):
    cdef list found = []
    texts.rewind(True, SIZE_MAX)
    while texts.next_text():
        found.append(text_of(texts.text))
    return found


@cython.final
@cython.no_gc
cdef class Texts:
    cdef void rewind(self, bint own_only, size_t budget) noexcept:
        """Start on the texts of the subtree, to go on until `budget` bytes have been passed."""
        self.passage, self.own_only, self.budget, self.depth = self.first, own_only, budget, 1
        self.cursor = self.first.structure.data + record_of(self.first, self.node).structure
        take_opening(&self.cursor, &self.opening)
        self.text = self.attributes

    cdef bint next_text(self) except -1:
        """`text` is valid until the next call."""
        cdef Opening opening
        while self.depth and self.budget and self._turn_page():
            self.text = Span(self.text.data + self.text.size, 0)
            self.budget -= min(self.budget, <size_t>RECORD_COST)
            if self.cursor[0] == CLOSE:
                self.cursor += 1
                self.depth -= 1
            elif self.cursor[0] == TEXT:
                self.cursor += 1
                self.text.size = take_varint(&self.cursor)
                self.budget -= min(self.budget, self.text.size)
                if self.depth == 1 or not self.own_only:
                    return True
            else:
                take_opening(&self.cursor, &opening)
                self.text.size = opening.attribute_bytes
                self.depth = 0 if opening.flags & FRAGMENT else self.depth + 1
        return False

    cdef inline bint _turn_page(self) except -1:
        """Go on to the next passage if this one is spent; false if there is none."""
        if self.cursor < self.passage.structure.data + self.passage.structure.size:
            return True
        if self.passage.number + 1 == self.segment.outline().counts.passages:
            return False
        self.passage = self.segment.passage(self.passage.number + 1)
        self.cursor, self.text = self.passage.structure.data, Span(self.passage.content.data, 0)
        return True

    cdef dict attribute_values(self):
        cdef const uint8_t* cursor = self.attributes.data
        cdef Attribute attribute
        cdef dict attributes = {}
        while cursor < self.attributes.data + self.attributes.size:
            take_attribute(&cursor, &attribute)
            attributes[text_of(attribute.name)] = text_of(attribute.value)
        return attributes
