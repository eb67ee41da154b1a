# A growable byte array, and the variable-length integers that segments are written in.

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)


cdef struct Buffer:
    uint8_t* data
    size_t size
    size_t capacity


cdef struct Span:
    const uint8_t* data
    size_t size


cdef inline int grow(Buffer* buffer, size_t needed) except -1 nogil:
    cdef size_t capacity = max(needed, 2 * buffer.capacity, <size_t>256)
    cdef void* data = realloc(buffer.data, capacity)
    if data == NULL:
        with gil:
            raise MemoryError
    buffer.data = <uint8_t*>data
    buffer.capacity = capacity
    return 0


cdef inline void* reserve(Buffer* buffer, size_t extra) except NULL nogil:
    """Room for `extra` bytes past the end. Earlier pointers into the buffer may go stale."""
    if buffer.size + extra >= buffer.capacity:
        grow(buffer, buffer.size + extra + 1)
    return buffer.data + buffer.size


cdef inline void* extend(Buffer* buffer, size_t extra) except NULL nogil:
    cdef void* start = reserve(buffer, extra)
    buffer.size += extra
    return start


cdef inline void* extend_zeroed(Buffer* buffer, size_t extra) except NULL nogil:
    return memset(extend(buffer, extra), 0, extra)


cdef inline void release(Buffer* buffer) noexcept nogil:
    free(buffer.data)
    memset(buffer, 0, sizeof(Buffer))


cdef inline bytes to_bytes(Buffer* buffer):
    return PyBytes_FromStringAndSize(<char*>buffer.data, buffer.size)


cdef inline int put_bytes(Buffer* buffer, const void* data, size_t size) except -1 nogil:
    cdef void* room = extend(buffer, size)
    if size:  # an empty buffer's data is NULL, which memcpy must not be given
        memcpy(room, data, size)
    return 0


cdef inline int put_byte(Buffer* buffer, uint8_t value) except -1 nogil:
    (<uint8_t*>extend(buffer, 1))[0] = value
    return 0


cdef inline int put_uint32(Buffer* buffer, uint32_t value) except -1 nogil:
    (<uint32_t*>extend(buffer, sizeof(uint32_t)))[0] = value
    return 0


cdef inline int put_varint(Buffer* buffer, size_t value) except -1 nogil:
    cdef uint8_t* cursor = <uint8_t*>reserve(buffer, 10)
    while value >= 0x80:
        cursor[0] = <uint8_t>(value | 0x80)
        cursor += 1
        value >>= 7
    cursor[0] = <uint8_t>value
    buffer.size = cursor + 1 - buffer.data
    return 0


cdef inline int put_span(Buffer* buffer, const void* data, size_t size) except -1 nogil:
    put_varint(buffer, size)
    return put_bytes(buffer, data, size)


cdef inline size_t take_varint(const uint8_t** cursor) noexcept nogil:
    cdef const uint8_t* at = cursor[0]
    cdef size_t value = at[0] & 0x7f
    cdef int shift = 7
    while at[0] & 0x80:
        at += 1
        value |= <size_t>(at[0] & 0x7f) << shift
        shift += 7
    cursor[0] = at + 1
    return value


cdef inline Span take_span(const uint8_t** cursor) noexcept nogil:
    cdef Span span
    span.size = take_varint(cursor)
    span.data = cursor[0]
    cursor[0] += span.size
    return span


cdef inline Span span_of(bytes data) noexcept:
    return Span(<const uint8_t*><const char*>data, len(data))


cdef inline str decode(Span span):
    return (<const char*>span.data)[:span.size].decode("utf-8")
