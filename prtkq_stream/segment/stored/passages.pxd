cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.buffer cimport Buffer, Span
from prtkq_stream.segment.records cimport Opening


cdef struct Record:
    uint32_t structure  # where the node's opening is
    uint32_t content
    uint32_t parent  # 0 if it is not in this passage
    uint32_t end  # right for all but the crown


@cython.final
cdef class Passage:
    cdef bytes texts
    cdef Span structure, content
    cdef uint32_t number, first, count
    cdef Buffer structure_memory, records

    cdef int _read_records(self) except -1 nogil


cdef inline const Record* record_of(Passage passage, uint32_t node) noexcept:
    return <Record*>passage.records.data + (node - passage.first)


cdef void read_opening(Passage passage, uint32_t node, Opening* opening) noexcept
cdef str text_of(Span span)
