# Counts a near query's work, to stop it at the deadline or at the limit for crowds.

from libc.math cimport INFINITY
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef enum:
    STEPS_BETWEEN_CHECKS = 20_000


cdef struct Meter:
    long long until_check
    long long allowance  # the steps left, as of the last check
    double deadline


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + time.tv_nsec * 1e-9


cdef inline Meter timer(double deadline) noexcept nogil:
    """A meter with no limit but the deadline."""
    return Meter(STEPS_BETWEEN_CHECKS, 1LL << 62, deadline)


cdef inline void allow(Meter* meter, long long steps) noexcept nogil:
    """Start a new allowance."""
    meter.allowance = steps + STEPS_BETWEEN_CHECKS - meter.until_check


cdef inline int _stop(bint is_late) except -1 with gil:
    from prtkq_stream.errors import DeadlineError
    from prtkq_stream.search.near.crowds import CrowdError

    raise DeadlineError("the query ran past its deadline") if is_late else CrowdError()


cdef inline int check(Meter* meter) except -1 nogil:
    meter.allowance -= STEPS_BETWEEN_CHECKS - meter.until_check
    meter.until_check = STEPS_BETWEEN_CHECKS
    cdef bint is_late = meter.deadline != INFINITY and now() >= meter.deadline
    return _stop(is_late) if is_late or meter.allowance < 0 else 0


cdef inline int spend(Meter* meter, long long steps) except -1 nogil:
    meter.until_check -= steps
    return 0 if meter.until_check > 0 else check(meter)
