cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.search.near.forest cimport Forest, Stand
from prtkq_stream.search.near.meter cimport Meter
from prtkq_stream.search.near.objects cimport Objects
from prtkq_stream.search.near.reach cimport Reach


@cython.final
cdef class Site:
    cdef readonly object part, near, scaling
    cdef readonly tuple keywords
    cdef Objects subjects
    cdef Objects written  # the same, in their documents' own coordinates
    cdef Forest forest
    cdef const double[::1] units
    cdef double distance
    cdef Meter* meter
    # The subject at hand.
    cdef uint32_t subject
    cdef Reach reach
    cdef Stand stand

    cdef int open(self, part, near, Meter* meter) except -1
    cdef Forest plant(self)
    cdef object chances(self, keyword)
    cdef Py_ssize_t find(self, uint32_t tree, uint32_t node) noexcept
    cdef void turn_to(self, uint32_t subject, uint32_t tree) noexcept nogil
    cdef Objects _on_globe(self, Objects objects)
    cdef object _cached(self, tuple key, derive)
