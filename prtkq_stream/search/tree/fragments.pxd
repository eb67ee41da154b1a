cimport cython
from libc.stdint cimport uint8_t, uint32_t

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
    Verdict verdict  # of a fragment, once decided
    const double* any_of  # once computed
    uint32_t joint
    Computation computation
    bint is_answerable  # an element of the name asked for
    bint is_wanted  # and it touches the box


@cython.final
cdef class Spine:
    cdef Row* rows
    cdef int count
    cdef Buffer memory


@cython.final
cdef class Fragments:
    cdef Spine spine
    cdef list segments
    cdef list scattered
    cdef const char* document
    cdef uint32_t part
    cdef bint skips_outside_box
    cdef RowState* states
    cdef double* present  # for each row, each keyword's chance given that the row exists
    cdef Buffer state_memory, present_memory

    cdef list extras(self, int slice)
    cdef int run(self, Scan scan, int first, int end, bint computes) except -1
    cdef int decide(self, Scan scan, int row, uint32_t root) except -1 nogil
    cdef int compute(self, Scan scan, int row, uint32_t root) except -1 nogil


cdef int keep_distribution(RowState* state, const double* any_of, uint32_t joint) except -1 nogil
