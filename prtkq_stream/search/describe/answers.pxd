cimport cython
from libc.stdint cimport uint32_t, uint64_t

from prtkq_stream.search.ranking cimport Hit
from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.reader cimport Segment


@cython.final
cdef class Describer:
    cdef tuple keywords
    cdef list terms
    cdef double deadline
    cdef Buffer dewey, path, chain

    # The part at hand, whose fields are slow to look up.
    cdef object part
    cdef list segments
    cdef list rows  # None for a pack

    cdef object answer(self, part, const Hit* hit)
    cpdef tuple address(self, part, uint32_t tree, uint32_t node)
    cdef int _turn_to(self, part) except -1
    cdef Segment _segment(self, uint32_t tree)
    cdef int _put_spine(self, int row) except -1
    cdef int _put_nodes(self, Segment segment, uint32_t node, bint with_root) except -1
    cdef str _snippet(self, uint32_t tree, uint32_t node)
    cdef uint64_t _first_match(self, uint32_t tree, uint32_t node, keyword) except? 0
