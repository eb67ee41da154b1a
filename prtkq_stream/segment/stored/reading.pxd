# Reads stored bytes without trusting them.
#
# Every stored block ends with eight bytes of checksum, so a reader may load eight bytes from any
# place in its body.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.segment.buffer cimport Buffer, Span, reserve, span_of


cdef extern from * nogil:
    int leading_zeros "__builtin_clzll"(uint64_t value)


cdef enum:
    SEAL_BYTES = 8


cdef struct Reader:
    const uint8_t* at
    const uint8_t* end


cdef inline int damaged(const char* what) except -1 with gil:
    from prtkq_stream.segment.stored.damage import malformed

    raise malformed(what.decode())


cdef inline Span body_of(bytes sealed) noexcept:
    return Span(span_of(sealed).data, len(sealed) - SEAL_BYTES)


cdef inline Reader reader_on(Span span) noexcept nogil:
    return Reader(span.data, span.data + span.size)


cdef inline const uint8_t* read_bytes(Reader* reader, size_t size) except NULL nogil:
    if size > <size_t>(reader.end - reader.at):
        damaged("a block's length")
    reader.at += size
    return reader.at - size


cdef inline Py_ssize_t read_varint(Reader* reader) except -1 nogil:
    cdef Py_ssize_t value = 0
    cdef int shift = 0
    while reader.at < reader.end and shift < 56:
        value |= <Py_ssize_t>(reader.at[0] & 0x7f) << shift
        reader.at += 1
        if reader.at[-1] < 0x80:
            return value
        shift += 7
    return damaged("a number")


cdef inline int read_span(Reader* reader, Span* span) except -1 nogil:
    span.size = read_varint(reader)
    span.data = read_bytes(reader, span.size)
    return 0


cdef inline uint32_t uint32_at(const uint8_t* data, size_t index) noexcept nogil:
    cdef uint32_t value
    memcpy(&value, data + 4 * index, 4)
    return value


cdef inline bint is_probability(double value) noexcept nogil:
    return 0 <= value <= 1


cdef inline int bits_for(uint64_t greatest) noexcept nogil:
    return 64 - leading_zeros(greatest) if greatest else 0


cdef inline uint64_t low_bits(uint64_t value, int count) noexcept nogil:
    return value & ((<uint64_t>1 << count) - 1)


cdef inline uint64_t bits_at(const uint8_t* data, size_t bit) noexcept nogil:
    """At least 57 bits, of which the caller keeps those it wants."""
    cdef uint64_t word
    memcpy(&word, data + (bit >> 3), 8)
    return word >> (bit & 7)


cdef inline int put_packed(
    Buffer* out, const uint64_t* records, size_t count, int width
) except -1 nogil:
    """Records of up to 57 bits each, end to end, for `bits_at`."""
    cdef size_t size = (count * width + 7) // 8, index
    cdef uint8_t* at = <uint8_t*>reserve(out, size + 8)
    cdef uint64_t pending = 0
    cdef int held = 0
    for index in range(count):
        pending |= records[index] << held
        held += width
        memcpy(at, &pending, 8)
        at += held >> 3
        pending = pending >> (held & ~7) if held < 64 else 0
        held &= 7
    out.size += size
    return 0


cdef inline uint32_t last_not_after(
    const uint32_t* starts, uint32_t count, uint32_t target
) noexcept nogil:
    """The stretch that holds `target`, given where each of `count` starts."""
    cdef uint32_t index = 0, half
    while count > 1:
        half = count // 2
        index += half if starts[index + half] <= target else 0
        count -= half
    return index
