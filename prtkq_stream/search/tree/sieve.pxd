# Finds the units in which every keyword may reach a floor, eight units at a step.
#
# A long decoded list has a *ceiling* for each unit: the keyword's chance at the unit's top node,
# rounded up to a 127th. Chances never fall on the way up, so the first unit found in a crown
# node's range is one of its children.

from libc.math cimport ceil
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.segment.nodes cimport seek
from prtkq_stream.segment.postings cimport TOP_CEILING


cdef extern from * nogil:
    int trailing_zeros "__builtin_ctzll"(uint64_t bits)


cdef struct Sieve:
    const uint32_t* unit_starts  # NULL unless every list has ceilings
    uint32_t unit_count
    const uint8_t* ceilings[MAX_KEYWORDS]
    const uint32_t* first_entries[MAX_KEYWORDS]
    int count
    int lead  # the keyword with the shortest list
    uint64_t least  # the least ceiling that will do, in each byte
    uint32_t end_unit  # of the nodes being sifted; 0 until the first call
    uint32_t unit  # the last one found
    uint32_t ahead  # the next, found early so that its nodes and entries can be fetched


cdef inline void set_least(Sieve* sieve, double floor) noexcept nogil:
    cdef double least = min(max(ceil(floor * TOP_CEILING), 1.0), TOP_CEILING + 1.0)
    sieve.least = <uint64_t>least * 0x0101010101010101ULL


cdef inline uint32_t sift(Sieve* sieve, uint32_t start, uint32_t end) noexcept nogil:
    """The top node of the first such unit from the node `start` on; `end` or more if none.

    Starts never fall, nor does the floor, and no end is past the first.
    """
    if not sieve.end_unit:
        sieve.end_unit = seek(sieve.unit_starts, sieve.unit_count, 0, end)
        sieve.ahead = _next_passing(sieve, seek(sieve.unit_starts, sieve.end_unit, 0, start))
    elif sieve.unit_starts[sieve.unit] >= start:
        return sieve.unit_starts[sieve.unit]
    if sieve.unit_starts[sieve.ahead] < start:
        sieve.ahead = seek(sieve.unit_starts, sieve.end_unit, sieve.ahead, start)
        sieve.ahead = _next_passing(sieve, sieve.ahead)
    sieve.unit, sieve.ahead = sieve.ahead, _next_passing(sieve, sieve.ahead + 1)
    return sieve.unit_starts[sieve.unit]


cdef inline uint64_t _passing(const Sieve* sieve, int keyword, uint32_t unit) noexcept nogil:
    """The top bit of a byte for each of eight units, set where the ceiling will do."""
    cdef uint64_t ceilings, tops = 0x8080808080808080ULL
    memcpy(&ceilings, sieve.ceilings[keyword] + unit, 8)
    return (ceilings | tops) - sieve.least & tops


cdef inline uint32_t _next_passing(const Sieve* sieve, uint32_t unit) noexcept nogil:
    cdef uint64_t passing
    cdef int keyword
    while unit < sieve.end_unit:
        passing = _passing(sieve, sieve.lead, unit)
        if passing:
            for keyword in range(sieve.count):
                passing &= _passing(sieve, keyword, unit)
            if passing:
                return min(unit + (trailing_zeros(passing) >> 3), sieve.end_unit)
        unit += 8
    return sieve.end_unit
