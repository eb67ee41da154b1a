cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.tree.scan cimport Computation, Counts, Scan, Verdict
from prtkq_stream.segment.buffer cimport Buffer


cdef struct Row:
    double probability
    double exists
    int end  # of its subtree
    int slice
    uint32_t root
    uint8_t kind


cdef struct RowState:
    Counts counts  # of this row alone
    double* any_of  # once computed
    uint32_t joint
    Computation computation


@cython.final
cdef class Spine:
    cdef Row* rows
    cdef int count
    cdef Buffer memory


@cython.final
cdef class SpineScan:
    cdef Scan scan
    cdef Spine spine
    cdef list segments
    cdef list scattered
    cdef RowState* states
    cdef double* present  # for each row, each keyword's chance given that the row exists
    cdef Buffer state_memory, present_memory
    cdef int loaded
    cdef bint has_keywords
    cdef Counts counts_before

    cdef int run(self) except -1
    cdef bint enter(self, int row) except -1
    cdef int decide(self, int row, int level, Verdict* verdict) except -1
    cdef int _decide_fragment(self, int row, int level, Verdict* verdict) except -1
    cdef int compute(self, int row, int level) except -1
    cdef int _compute_fragment(self, int row, int level, Distribution* distribution) except -1
    cdef int _compute_element(self, int row, int level, Distribution* distribution) except -1
    cdef uint32_t _stand_at(self, int row) noexcept
    cdef int _add_up_counts(self) except -1
