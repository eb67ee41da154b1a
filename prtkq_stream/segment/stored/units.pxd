cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.forest cimport Forest
from prtkq_stream.segment.stored.outline cimport Crown


@cython.final
cdef class Units:
    cdef Forest forest
    cdef uint32_t grain, count, crown_count
    cdef uint32_t* of_node
    cdef uint32_t* starts  # one more than there are units
    cdef uint32_t* crown_of  # for each unit: itself in the crown, its parent there, or NO_CROWN
    cdef Crown* crown
    cdef Buffer _of_node, _starts, _crown_of, _crown
    cdef Buffer page_units, page_nodes, passage_nodes

    cdef int _divide(self) except -1 nogil
    cdef int _add_to_crown(self, uint32_t node, uint32_t parent, uint32_t tree) except -1 nogil
    cdef void _finish_crown(self) noexcept nogil
    cdef int _cut_pages_and_passages(self) except -1 nogil
