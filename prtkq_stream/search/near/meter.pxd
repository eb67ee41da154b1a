# Counts a near query's work, to stop it at the deadline or at the limit for crowds.

from prtkq_stream.search.clock cimport check_clock


cdef enum:
    STEPS_BETWEEN_CHECKS = 20_000


cdef struct Meter:
    long long until_check
    long long allowance  # the steps left, as of the last check
    double deadline


cdef inline Meter timer(double deadline) noexcept nogil:
    """A meter with no limit but the deadline."""
    return Meter(STEPS_BETWEEN_CHECKS, 1LL << 62, deadline)


cdef inline void allow(Meter* meter, long long steps) noexcept nogil:
    """Start a new allowance."""
    meter.allowance = steps + STEPS_BETWEEN_CHECKS - meter.until_check


cdef inline int _refuse() except -1 with gil:
    from prtkq_stream.search.near.crowds import CrowdError

    raise CrowdError


cdef inline int check(Meter* meter) except -1 nogil:
    meter.allowance -= STEPS_BETWEEN_CHECKS - meter.until_check
    meter.until_check = STEPS_BETWEEN_CHECKS
    check_clock(meter.deadline)
    return _refuse() if meter.allowance < 0 else 0


cdef inline int spend(Meter* meter, long long steps) except -1 nogil:
    meter.until_check -= steps
    return 0 if meter.until_check > 0 else check(meter)
