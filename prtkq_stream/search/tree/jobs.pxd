from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.search.lists.selection cimport Wish
from prtkq_stream.search.lists.stage cimport Stage
from prtkq_stream.search.tree.scan cimport Scan


cdef class Job(Stage):
    cdef Wish wish

    cdef bint prepare(self, Scan scan) except -1
    cdef int check(self, uint32_t tree_count) except -1 nogil
    cdef int run(self, Scan scan) except -1 nogil


cdef Job pack_job(pack, uint32_t part)
cdef int run_jobs(Scan scan, list jobs) except -1
cdef bint touching_trees(Scan scan, shapes, uint8_t* hidden, size_t count) except -1
