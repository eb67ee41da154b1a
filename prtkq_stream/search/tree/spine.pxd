cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.search.tree.fragments cimport Fragments, Row, RowState
from prtkq_stream.search.tree.scan cimport Scan, Verdict


@cython.final
cdef class SpineScan:
    cdef Scan scan
    cdef Fragments fragments
    cdef const Row* rows
    cdef RowState* states

    cdef int run(self) except -1
    cdef int decide(self, int row, Verdict* verdict) except -1
    cdef int compute(self, int row) except -1
    cdef int _mark_elements(self, document) except -1
    cdef bint _has_keywords(self) except -1
    cdef int _decide_row(self, int row, Verdict* verdict) except -1
    cdef int _judge(self, int row, Verdict* verdict) except -1
    cdef int _compute_element(self, int row, int level) except -1 nogil
    cdef uint32_t _stand_at(self, int row) noexcept nogil
