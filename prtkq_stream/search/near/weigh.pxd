cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.search.near.forest cimport Cell, Forest, Stand
from prtkq_stream.search.near.reach cimport Reach
from prtkq_stream.search.near.tally cimport Demand, Tally
from prtkq_stream.segment.buffer cimport Buffer


# On the chance that a subject's neighbours meet the demand, given that it exists.
cdef struct Bounds:
    double low
    double high


@cython.final
cdef class Weigher:
    cdef Demand demand
    cdef uint32_t wanted  # a bit for each keyword
    cdef Buffer lacking, rooms, summaries
    cdef Forest forest
    cdef uint32_t* summary_numbers  # by cell, from 1

    # The subject at hand.
    cdef const Reach* reach
    cdef Bounds goal, bounds
    cdef bint may_fall, is_bounded, is_inside

    cdef int turn_to(self, Forest forest) except -1
    cdef int weigh(self, const Reach* reach, const Stand* stand, Bounds goal) except -1 nogil
    cdef int _enter(self, const Cell* cell, Tally* tally, int level) except -1 nogil
    cdef int _independent(
        self, const Cell* cell, const Cell* done, Tally* tally, int level
    ) except -1 nogil
    cdef int _exclusive(self, const Cell* cell, Tally* tally, int level) except -1 nogil
    cdef int _children_around(self, const Cell* cell) except -1 nogil
    cdef bint _matters(self, const Cell* cell, const Tally* tally) except -1 nogil
    cdef double* _given(self, const Cell* cell, const Tally* tally, int level) except NULL nogil
    cdef const double* _summary(self, const Cell* cell, int level) except NULL nogil
    cdef int _review(self, Tally* tally, int level) except -1 nogil
    cdef int _start(self, Tally* tally, int level) except -1 nogil
    cdef double* _room(self, int level) except NULL nogil
