cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Buffer, release
from prtkq_stream.segment.nodes cimport NodeTable


cdef enum:
    BLOCK_SHIFT = 6  # entries to a block maximum, as a power of two
    TOP_CEILING = 127
    STRIDE_SHIFT = 3
    # Entry flags.
    OWN = 1  # the node has the word itself
    ORDINARY = 2
    ORDINARY_BRANCH = 4


cdef struct Entry:
    double chance  # that the node exists and has the word at or below it
    float favoured  # the same with each mux below cut to its likeliest child, rounded down
    uint32_t node
    uint8_t flags


# The highest node whose chance an entry gives. Kept beside the entries, since looking it up in the
# node table missed the cache for every entry of a scan.
cdef struct Branch:
    uint32_t parent
    uint32_t node
    uint32_t end


cdef struct Occurrence:
    uint32_t node
    uint32_t meeting  # its lowest common ancestor with the occurrence before, or 0


cdef struct Joiner:
    Buffer entries
    Buffer stack
    Buffer pairs
    Buffer given  # entries, in order, that are taken as they are where an occurrence has one


cdef inline void release_joiner(Joiner* joiner) noexcept nogil:
    release(&joiner.entries)
    release(&joiner.stack)
    release(&joiner.pairs)
    release(&joiner.given)


cdef inline double combine(double so_far, double chance, bint exclusive) noexcept nogil:
    """The chance of either of two events, which are exclusive or else independent."""
    return so_far + chance if exclusive else so_far + chance * (1 - so_far)


cdef Entry* join(
    Joiner* joiner, NodeTable table, const Occurrence* occurrences, size_t count, size_t* made
) except NULL nogil


@cython.final
cdef class PostingList:
    cdef readonly uint32_t count
    cdef readonly uint32_t occurrence_count
    # Each array of entries ends with a sentinel: a certain entry at a node past every other.
    cdef uint32_t* nodes
    cdef double* chances
    cdef float* favoured
    cdef uint8_t* flags
    cdef Branch* branches
    cdef double* block_maxima
    cdef uint32_t* occurrences
    cdef uint8_t* ceilings  # NULL, or as search/tree/sieve.pxd describes them
    cdef uint32_t* first_entries  # with them: the entry at which each stride of units starts
    cdef Buffer _memory, _occurrences, _ceilings

    cdef int take_occurrences(self, const uint32_t* nodes, size_t count) except -1 nogil
    cdef int derive_chances(self, NodeTable table, Joiner* joiner) except -1 nogil
    cdef int derive_ceilings(
        self, NodeTable table, const uint32_t* unit_starts, uint32_t unit_count
    ) except -1 nogil
    cdef int _allocate(self, size_t count) except -1 nogil
    cdef void _append(self, Entry entry) noexcept nogil
    cdef void _find_branches(self, NodeTable table) noexcept nogil
