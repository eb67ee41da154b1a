# printf's %.Ng, several times as fast on the numbers that detectors write.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport snprintf


cdef enum:
    NUMBER_BYTES = 32  # the most that `put_number` writes


cdef extern from * nogil:
    """
    static const double POWERS_OF_TEN[] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
        1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22
    };
    """
    const double POWERS_OF_TEN[23]  # all that a double holds exactly


cdef inline char* put_number(char* out, double value, int precision) noexcept nogil:
    """Write `value` with 12 to 15 significant digits, and return where it ends."""
    cdef double size = fabs(value)
    if not 0.001 <= size < POWERS_OF_TEN[precision - 1]:
        return _put_slowly(out, value, precision)
    # Most have few decimals. If those give back the very value, more digits would be zeros.
    cdef int64_t digits = <int64_t>(size * 1e4 + 0.5)
    if size < 1e7 and digits / 1e4 == size:
        return _put_trimmed(out, value < 0, digits, 4)
    cdef int decimals = precision + 2
    while size * POWERS_OF_TEN[decimals] >= POWERS_OF_TEN[precision]:
        decimals -= 1
    cdef double scaled = size * POWERS_OF_TEN[decimals]
    digits = <int64_t>(scaled + 0.5)
    if fabs(scaled - digits) > 0.5 - scaled * 2.3e-16:  # the product's own rounding may decide
        return _put_slowly(out, value, precision)
    return _put_trimmed(out, value < 0, digits, decimals)


cdef inline char* _put_trimmed(char* out, bint minus, uint64_t digits, int decimals) noexcept nogil:
    while decimals >= 4 and digits % 10000 == 0:
        digits, decimals = digits // 10000, decimals - 4
    while decimals and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    out[0] = b"-"
    return _put_digits(out + minus, digits, decimals)


cdef inline char* _put_digits(char* out, uint64_t digits, int decimals) noexcept nogil:
    cdef int at, count = decimals + 1
    while digits >= POWERS_OF_TEN[count]:
        count += 1
    cdef char* end = out + count + (decimals > 0)
    out = end
    for at in range(count):
        if decimals and at == decimals:
            out -= 1
            out[0] = b"."
        out -= 1
        out[0] = 48 + digits % 10
        digits //= 10
    return end


cdef inline char* _put_slowly(char* out, double value, int precision) noexcept nogil:
    cdef int at, length = snprintf(out, NUMBER_BYTES, "%.*g", precision, value)
    for at in range(length):
        if out[at] == b",":  # the program may have set a locale
            out[at] = b"."
    return out + length
