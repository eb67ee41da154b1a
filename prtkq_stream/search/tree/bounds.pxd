# Sound bounds, and the decision they allow.
#
# Let p[k] be the chance that a node's subtree has keyword k, and F the chance that it is *full*,
# holding all t of them, both given that the node exists. Then
#
#     max(sum(p) - (t - 1), product(favoured))  <=  F  <=  min(p)
#
# The outer two hold for any events at all. `favoured` is p with each mux cut down to its likeliest
# child. That document has no more keywords than the real one and only independent choices, each
# of which can only add keywords, so its keywords are positively correlated (Harris's inequality).
#
# With `taken` the chance that an answer below is full, the node's probability is
# exists * (F - taken), and intervals on F and `taken` give an interval on that.

from prtkq_stream.segment.postings cimport combine


cdef enum:
    MAX_KEYWORDS = 12


cdef enum Outcome:
    UNEXAMINED
    PRUNED
    OUTPUT
    COMPUTED


cdef struct Interval:
    double low
    double high


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline bint is_point(Interval interval) noexcept nogil:
    """Narrow enough to count as exact, with three digits to spare."""
    return interval.high - interval.low <= 1e-12


cdef inline Interval full_bounds(const double* present, int count, double favoured) noexcept nogil:
    cdef double least = 1, missing = 0
    cdef int keyword
    for keyword in range(count):
        least = min(least, present[keyword])
        missing += 1 - present[keyword]
    return Interval(clamp(1 - missing, min(favoured, least), least), least)


cdef inline void add_child(
    Interval* so_far, Interval child, double chance, bint exclusive
) noexcept nogil:
    so_far.low = combine(so_far.low, chance * child.low, exclusive)
    so_far.high = combine(so_far.high, chance * child.high, exclusive)


cdef inline Interval narrow(Interval interval, double low, double high) noexcept nogil:
    """The intersection, which rounding must not turn inside out."""
    low = clamp(low, interval.low, interval.high)
    return Interval(low, clamp(high, low, interval.high))


cdef inline Interval answer_bounds(double exists, Interval full, Interval taken) noexcept nogil:
    return Interval(
        exists * max(full.low - taken.high, 0.0), exists * max(full.high - taken.low, 0.0)
    )


cdef inline Outcome outcome_of(Interval bounds, double bar, bint bounds_only) noexcept nogil:
    if bounds.high < bar:
        return PRUNED
    if bounds.low >= bar and (bounds_only or is_point(bounds)):
        return OUTPUT
    return COMPUTED
