# A bound for a whole cluster of candidates, from one look around its box.
#
# However they depend on each other, the chance that n of some objects exist is at most the sum of
# their chances, divided by n (Markov's inequality).

from libc.stdint cimport uint32_t

from prtkq_stream.geometry.plane cimport Box
from prtkq_stream.search.near.forest cimport LEAF, Cell, exact
from prtkq_stream.search.near.reach cimport Reach, may_reach
from prtkq_stream.search.near.tally cimport MAX_WANTED, Demand


cdef enum:
    MAX_LOOKS = 400  # past which it would be quicker to weigh the candidates


cdef struct Vicinity:
    const Cell* cells
    const Reach* reach
    const Demand* demand
    uint32_t scarce  # the keywords whose bound is still below 1
    int looks
    double sums[MAX_WANTED]


cdef inline void _sum_chances(Vicinity* vicinity, const Cell* cell) noexcept nogil:
    cdef Box bounds = exact(&cell.bounds)
    cdef int index
    vicinity.looks += 1
    if not cell.keywords & vicinity.scarce or not may_reach(vicinity.reach, &bounds):
        return
    if vicinity.looks > MAX_LOOKS:
        vicinity.scarce = 0
    for index in range(cell.count):
        _sum_chances(vicinity, &vicinity.cells[cell.first + index])
    for index in range(vicinity.demand.wanted if cell.kind == LEAF else 0):
        vicinity.sums[index] += cell.exists * (cell.keywords >> index & 1)
        if vicinity.sums[index] >= vicinity.demand.counts[index]:
            vicinity.scarce &= ~(1u << index)


cdef inline double chance_around(
    const Cell* cells, uint32_t root, const Reach* reach, const Demand* demand
) noexcept nogil:
    """At least the chance that the wanted neighbours exist in a reach's window."""
    cdef Vicinity vicinity
    cdef double least = 1
    cdef int index
    vicinity.cells, vicinity.reach, vicinity.demand = cells, reach, demand
    vicinity.scarce, vicinity.looks = demand.lacking[0], 0
    for index in range(demand.wanted):
        vicinity.sums[index] = 0
    _sum_chances(&vicinity, &cells[root])
    for index in range(demand.wanted):
        if vicinity.scarce >> index & 1:
            least = min(least, vicinity.sums[index] / demand.counts[index])
    return least
