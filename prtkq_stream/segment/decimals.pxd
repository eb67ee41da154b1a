# Reads lists of decimal numbers without the GIL, and whatever the process's locale.

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod

from prtkq_stream.segment.buffer cimport Buffer, Span, extend


cdef inline bint _is_space(uint8_t byte) noexcept nogil:
    return byte == 32 or 9 <= byte <= 13


cdef inline bint _is_digit(const uint8_t* at, const uint8_t* end) noexcept nogil:
    return at < end and 48 <= at[0] <= 57


cdef inline int _take_sign(const uint8_t** at, const uint8_t* end) noexcept nogil:
    if at[0] == end or (at[0][0] != b"-" and at[0][0] != b"+"):
        return 1
    at[0] += 1
    return -1 if at[0][-1] == b"-" else 1


cdef inline double _scaled(uint64_t digits, long long exponent) noexcept nogil:
    cdef char spelling[48]
    cdef double power = 1
    if digits < 1ULL << 53 and -22 <= exponent <= 0:
        # Both numbers are exact, so their quotient is rightly rounded.
        for _ in range(-exponent):
            power *= 10
        return digits / power
    snprintf(spelling, sizeof(spelling), "%llue%lld", <unsigned long long>digits, exponent)
    return strtod(spelling, NULL)


cdef inline const uint8_t* _take_decimal(
    const uint8_t* at, const uint8_t* end, double* value
) noexcept nogil:
    """Read a number to 19 significant digits. Gives where it ends, or NULL if there is none."""
    cdef int sign = _take_sign(&at, end), exponent_sign
    cdef uint64_t digits = 0
    cdef int64_t shift = 0, exponent = 0
    cdef bint has_digits = False, is_fraction = False
    while _is_digit(at, end) or (at < end and at[0] == b"." and not is_fraction):
        if at[0] == b".":
            is_fraction = True
        elif digits < 1000000000000000000ULL:
            digits, shift, has_digits = 10 * digits + (at[0] - 48), shift - is_fraction, True
        else:
            shift += not is_fraction
        at += 1
    if at < end and at[0] | 0x20 == b"e":
        at += 1
        exponent_sign = _take_sign(&at, end)
        has_digits &= _is_digit(at, end)
        while _is_digit(at, end):
            exponent = min(10 * exponent + (at[0] - 48), 1000000000)
            at += 1
        shift += exponent_sign * exponent
    value[0] = sign * _scaled(digits, shift)
    return at if has_digits else NULL


cdef inline Py_ssize_t put_decimals(Buffer* out, Span text) except -1 nogil:
    """Append a text's numbers as doubles, and count them; none if it holds anything else."""
    cdef const uint8_t* at = text.data
    cdef const uint8_t* end = at + text.size
    cdef size_t start = out.size
    while at < end:
        if _is_space(at[0]):
            at += 1
            continue
        at = _take_decimal(at, end, <double*>extend(out, sizeof(double)))
        if at == NULL or (at < end and not _is_space(at[0])):
            out.size = start
            break
    return (out.size - start) // sizeof(double)
