# The distribution of what a subject's neighbours, so far, amount to.
#
# A *state* holds each wanted keyword's count of existing neighbours, up to the number wanted, as
# one digit of a mixed-radix number. The last state meets every count. Worlds with an unwanted
# neighbour are dropped, so the masses may sum to less than 1.
#
# Given that the subject exists, each subtree off its own path is independent of the rest, and acts
# on the distribution as a linear map. For children of chance p and map T:
#
#     independent, one after another    d <- (1 - p) d + p T(d)
#     exclusive, all at once            d <- (1 - sum p) d + sum p T(d)

from libc.stdint cimport uint32_t


cdef enum:
    MAX_WANTED = 12


cdef struct Demand:
    int wanted  # the number of keywords; they have the lowest bits
    uint32_t unwanted
    uint32_t states
    uint32_t counts[MAX_WANTED]
    uint32_t strides[MAX_WANTED]
    uint32_t* lacking  # for each state, the keywords that it has too few of


cdef struct Tally:
    double* masses
    uint32_t open  # the keywords of which more neighbours could still change it


cdef inline void add_neighbour(
    const Demand* demand, double* masses, uint32_t keywords, double chance
) noexcept nogil:
    cdef uint32_t state = demand.states, gained, step
    cdef int keyword
    while state:
        state -= 1
        if not keywords & demand.unwanted:
            gained, step, keyword = keywords & demand.lacking[state], 0, 0
            if not gained:
                continue
            while gained:
                step += demand.strides[keyword] * (gained & 1)
                gained, keyword = gained >> 1, keyword + 1
            masses[state + step] += chance * masses[state]
        masses[state] *= 1 - chance


cdef inline void blend(
    const Demand* demand, double* masses, double kept, const double* others, double chance
) noexcept nogil:
    cdef uint32_t state
    for state in range(demand.states):
        masses[state] = kept * masses[state] + chance * others[state]


cdef inline uint32_t _joined(const Demand* demand, uint32_t first, uint32_t second) noexcept nogil:
    cdef uint32_t state = 0, radix
    cdef int keyword
    for keyword in range(demand.wanted):
        radix = demand.counts[keyword] + 1
        state += demand.strides[keyword] * min(first % radix + second % radix, radix - 1)
        first, second = first // radix, second // radix
    return state


cdef inline void add_group(
    const Demand* demand, double* masses, const double* group
) noexcept nogil:
    """Join an independent group, given the distribution of what it amounts to alone."""
    cdef uint32_t state = demand.states, other
    cdef double mass
    while state:
        state -= 1
        mass, masses[state] = masses[state], 0
        for other in range(demand.states if mass else 0):
            masses[_joined(demand, state, other)] += mass * group[other]


cdef inline double take_stock(const Demand* demand, Tally* tally) noexcept nogil:
    """Note which keywords are still open, and give the total mass.

    A keyword closes once no state that lacks it has any mass to speak of, so that a crowd is
    left after a few hundred neighbours.
    """
    cdef double total = 0
    cdef uint32_t state
    tally.open = 0
    for state in range(demand.states):
        total += tally.masses[state]
        if tally.masses[state] > 1e-17:
            tally.open |= demand.lacking[state] | demand.unwanted
    return total
