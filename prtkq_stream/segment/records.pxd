# The node stream: a forest as two byte strings, from which all else in a segment derives.
#
# The *structure* is a sequence of records in document order:
#
#     open    flags, [probability: f64], position, rank, name, size of its attributes
#     text    TEXT, size
#     close   CLOSE
#
# The *content* holds the attributes and the texts themselves, end to end in the same order. An
# attribute is a byte (1 if its value holds words), a name and a value. Whole numbers are varints;
# names and values follow their sizes. No record holds an offset, so joining the bytes of two
# forests gives a forest.

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from prtkq_stream.segment.buffer cimport Span, take_span, take_varint


cdef enum:
    # The two lowest bits of a record's first byte.
    ELEMENT = 0
    IND = 1
    MUX = 2
    KIND = 3
    # Whole first bytes; no open record has both kind bits set.
    TEXT = 3
    CLOSE = 7
    # Flags of an open record.
    UNCERTAIN = 4  # a probability follows
    NAMESPACED = 8
    WORDLESS_NAME = 16
    FRAGMENT = 32  # closes whatever is open and starts a tree: see build/draft.pyx


cdef struct Opening:
    uint8_t flags
    double probability
    size_t position  # among its parent's child elements, from 1
    size_t rank  # among those of the same name, where it has no namespace
    Span name
    size_t attribute_bytes


cdef struct Attribute:
    bint has_words
    Span name
    Span value


cdef inline void take_opening(const uint8_t** cursor, Opening* opening) noexcept nogil:
    opening.flags = cursor[0][0]
    cursor[0] += 1
    opening.probability = 1
    if opening.flags & UNCERTAIN:
        memcpy(&opening.probability, cursor[0], sizeof(double))
        cursor[0] += sizeof(double)
    opening.position = take_varint(cursor)
    opening.rank = take_varint(cursor)
    opening.name = take_span(cursor)
    opening.attribute_bytes = take_varint(cursor)


cdef inline void take_attribute(const uint8_t** cursor, Attribute* attribute) noexcept nogil:
    attribute.has_words = cursor[0][0]
    cursor[0] += 1
    attribute.name = take_span(cursor)
    attribute.value = take_span(cursor)
