cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.segment.buffer cimport Buffer, Span
from prtkq_stream.segment.stored.lists cimport ListReader
from prtkq_stream.segment.stored.outline cimport Outline, Tree


# Which units of a tree a search needs, besides those of keywords that have no summary.
cdef enum Need:
    EVERY  # all that have a keyword
    JOINT  # those that have two keywords: enough to compute the crown
    LIKELY  # those in which every keyword may reach the floor: enough to decide what is below it


cdef struct Wish:
    Need need  # LIKELY holds only where the crown has no element to compute
    uint32_t least_level
    const uint8_t* deleted  # by tree; NULL in a slice, where no tree can be left out


cdef struct Sighting:
    uint32_t unit
    uint8_t offset
    uint8_t keyword


cdef struct Chosen:
    Tree tree
    size_t end  # of its sightings
    bint uses_summaries


cdef struct Sweep:
    ListReader readers[MAX_KEYWORDS]
    int count
    uint32_t every
    uint32_t unsummarised


@cython.final
cdef class Selection:
    cdef Outline outline
    cdef int count
    cdef Span lists[MAX_KEYWORDS]
    cdef Buffer chosen, sightings, page_numbers
    cdef size_t pruned  # documents that their levels rule out

    cdef int select(self, Wish wish, double deadline) except -1 nogil
    cdef int _select_tree(self, Sweep* sweep, Tree tree, Wish wish) except -1 nogil
    cdef int _keep_unit(self, Sweep* sweep, uint64_t unit, uint32_t mask) except -1 nogil
    cdef int _note_page(self, uint32_t unit) except -1 nogil
