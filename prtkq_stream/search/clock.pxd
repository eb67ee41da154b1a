# Deadlines in compiled code: seconds on the clock of `time.monotonic`, or INFINITY for none.

from libc.math cimport INFINITY
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + time.tv_nsec * 1e-9


cdef inline double deadline_after(object timeout) except? -1:
    return INFINITY if timeout is None else now() + <double>timeout


cdef inline int check_clock(double deadline) except -1 nogil:
    return _overrun() if deadline != INFINITY and now() >= deadline else 0


cdef inline int give_way(double deadline) except -1:
    """Let other threads run. Compiled code never gives up the GIL unless it says so."""
    with nogil:
        check_clock(deadline)
    return 0


cdef inline int _overrun() except -1 with gil:
    from prtkq_stream.errors import DeadlineError

    raise DeadlineError("the query ran past its deadline")
