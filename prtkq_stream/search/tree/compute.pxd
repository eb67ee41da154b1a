from libc.stdint cimport uint32_t

from prtkq_stream.search.tree.bounds cimport Outcome
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.tree.scan cimport Computation, Scan
from prtkq_stream.segment.buffer cimport Buffer


# Logged in document order, so that an element later computed for an ancestor is counted once.
cdef struct Examined:
    uint32_t node
    Outcome outcome


# Where a subtree's records begin in the log and in the memos, in bytes.
cdef struct Marks:
    size_t log
    size_t memos


cdef class ComputingScan(Scan):
    cdef double skip_below
    cdef bint reports_computed  # what is being computed was not decided first
    cdef Buffer log, memos
    cdef Marks unread

    cdef int compute_decided(
        self, uint32_t node, int level, Marks start, Computation* out
    ) except -1 nogil
