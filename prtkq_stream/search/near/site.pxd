cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.search.near.forest cimport Forest, Stand
from prtkq_stream.search.near.meter cimport Meter
from prtkq_stream.search.near.objects cimport Cluster, Objects
from prtkq_stream.search.near.reach cimport Outline, Reach
from prtkq_stream.search.near.tally cimport MAX_WANTED


@cython.final
cdef class Site:
    cdef readonly object part, near, scaling
    cdef readonly tuple keywords
    cdef Objects subjects
    cdef Objects written  # the same, in their documents' own coordinates
    cdef Forest forest
    cdef const double[::1] units
    cdef list chance_arrays
    cdef const double* chances[MAX_WANTED]  # by tree; NULL if no document has the keyword
    cdef int wanted
    cdef double distance
    cdef Meter* meter
    # The subject at hand.
    cdef uint32_t subject
    cdef Reach reach
    cdef Stand stand

    cdef int open(self, part, near, Meter* meter) except -1
    cdef Forest plant(self)
    cdef int load_chances(self) except -1
    cdef double ceiling(self, uint32_t tree) noexcept nogil
    cdef list doubts(self, const uint32_t* trees, size_t count)
    cdef Py_ssize_t find(self, uint32_t tree, uint32_t node) noexcept
    cdef void turn_to(self, uint32_t subject, uint32_t tree) noexcept nogil
    cdef void turn_to_all(self, const Cluster* cluster, uint32_t tree) noexcept nogil
    cdef void _turn(self, uint32_t subject, Outline outline, uint32_t tree) noexcept nogil
    cdef Objects _on_globe(self, Objects objects)
    cdef object _cached(self, tuple key, derive)
