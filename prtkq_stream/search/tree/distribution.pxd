# The exact joint distribution of the keywords below a node, given that it exists.
#
# For each set S of keywords, as a bit mask, `any_of[S]` is the chance that at least one of S is
# there. These combine over children just as one keyword's chance does, so a child costs 2^t steps
# where a convolution would cost 4^t, and inclusion-exclusion gives the chance of all t at once.
# Only subsets of the keywords really present are touched, and a child with a single keyword costs
# one step.

from libc.stdint cimport uint32_t

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS, clamp
from prtkq_stream.segment.postings cimport combine


cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int mask)


cdef struct Distribution:
    double* any_of  # room for 2^t, valid for the subsets of `joint`
    uint32_t joint
    uint32_t singles  # the keywords with a chance in `alone`, not yet folded into `any_of`
    bint exclusive
    double taken
    double alone[MAX_KEYWORDS]


cdef inline bint has_several(uint32_t mask) noexcept nogil:
    return mask & (mask - 1) != 0


cdef inline void begin(Distribution* node, double* room, bint exclusive) noexcept nogil:
    node.any_of, node.exclusive = room, exclusive
    node.joint = node.singles = 0
    node.taken = room[0] = 0


cdef inline void add_single(Distribution* node, int keyword, double chance) noexcept nogil:
    if node.singles >> keyword & 1:
        chance = combine(node.alone[keyword], chance, node.exclusive)
    node.alone[keyword] = chance
    node.singles |= 1u << keyword


cdef inline void _fold_keyword(Distribution* node, uint32_t bit, double chance) noexcept nogil:
    cdef uint32_t others = node.joint & ~bit, subset = others
    cdef uint32_t known = node.joint & bit
    while True:
        node.any_of[subset | bit] = combine(node.any_of[subset | known], chance, node.exclusive)
        if subset == 0:
            break
        subset = (subset - 1) & others
    node.joint |= bit


cdef inline void add_joint(
    Distribution* node, const double* any_of, uint32_t mask, double chance
) noexcept nogil:
    """Add a child that holds the keywords of `mask` and exists with `chance`."""
    cdef uint32_t known = node.joint, subset = known | mask
    node.joint = subset
    # Downwards, so that a set's old value is read before it is replaced.
    while subset:
        node.any_of[subset] = combine(
            node.any_of[subset & known], chance * any_of[subset & mask], node.exclusive
        )
        subset = (subset - 1) & node.joint


cdef inline void finish(Distribution* node) noexcept nogil:
    cdef int keyword
    while node.singles:
        keyword = lowest_bit(node.singles)
        _fold_keyword(node, 1u << keyword, node.alone[keyword])
        node.singles &= node.singles - 1


cdef inline double remainder(double present, double seen, bint exclusive) noexcept nogil:
    """The chance that, combined with `seen`, gives `present`."""
    if exclusive:
        return clamp(present - seen, 0, 1)
    # A tiny divisor spoils the quotient, but then every set it touches is all but certain.
    return clamp((present - seen) / (1 - seen), 0, 1) if seen < 1 else 0


cdef inline void add_remainder(Distribution* node, int keyword, double present) noexcept nogil:
    """Add, unvisited, whatever brings a keyword's chance up to the `present` that is indexed."""
    cdef double seen = node.any_of[1u << keyword] if node.joint >> keyword & 1 else 0
    _fold_keyword(node, 1u << keyword, remainder(present, seen, node.exclusive))


cdef inline double chance_of_all(const Distribution* node, uint32_t every) noexcept nogil:
    if node.joint != every:
        return 0
    cdef double total = 0
    cdef uint32_t subset
    for subset in range(1, every + 1):
        # Summing complements keeps the terms small where the keywords are nearly certain.
        total += (node.any_of[subset] - 1) if _is_odd(subset) else (1 - node.any_of[subset])
    return clamp(1 + total, 0, 1)


cdef inline bint _is_odd(uint32_t mask) noexcept nogil:
    mask ^= mask >> 8
    return 0x6996 >> ((mask ^ mask >> 4) & 15) & 1
