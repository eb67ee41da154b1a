cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Span
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport Opening
from prtkq_stream.segment.stored.passages cimport Passage


@cython.final
@cython.no_gc
cdef class Texts:
    cdef Segment segment
    cdef Passage first, passage
    cdef uint32_t node
    cdef Opening opening
    cdef Span attributes

    cdef const uint8_t* cursor
    cdef Span text
    cdef size_t budget
    cdef int depth
    cdef bint own_only

    cdef void rewind(self, bint own_only, size_t budget) noexcept
    cdef bint next_text(self) except -1
    cdef bint _turn_page(self) except -1
    cdef dict attribute_values(self)


cdef Texts texts_of(Segment segment, uint32_t node)
cdef list own_texts(Texts texts)
