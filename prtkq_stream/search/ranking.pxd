cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Buffer


# Where a node is. A spine's element stands at the root of its first fragment.
cdef struct Place:
    const char* document  # its id
    uint32_t part
    uint32_t tree  # in a pack; in a sliced document, the fragment's row
    uint32_t node


cdef enum:
    # Hit flags.
    BOUNDS_ONLY = 1
    ESTIMATED = 2


cdef struct Hit:
    int64_t rank
    Place place
    double probability
    double lower
    double upper
    uint8_t flags


@cython.final
cdef class Ranking:
    cdef readonly size_t total
    cdef size_t limit, count
    cdef bint is_cut
    cdef Buffer memory

    cdef int add(
        self, const Place* place, double probability, double lower, double upper, uint8_t flags
    ) except -1 nogil
    cdef bint has_room(self, double probability, const char* least_id) noexcept nogil
    cdef int absorb(self, Ranking other) except -1
    cdef list in_index_order(self)
    cdef Hit* sort_freely(self) noexcept
    cdef Hit* sort(self) noexcept nogil


cdef inline double tidy(double probability) noexcept nogil:
    """To twelve decimals, so that algorithms that differ by rounding report the same number."""
    return <int64_t>(probability * 1e12 + 0.5) / 1e12
