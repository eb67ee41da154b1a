"""A block's checksum, made where the block is built and checked where it is used.

It covers the name too, so one block cannot pass for another. Every step of it is reversible, so
damage within any one aligned eight bytes is certain to show.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from prtkq_stream.segment.stored.damage import damage

from prtkq_stream.segment.buffer cimport Span, span_of
from prtkq_stream.segment.stored.reading cimport SEAL_BYTES, body_of

cdef enum:
    LANES = 4


def seal(bytes name not None, bytes body not None):
    cdef uint64_t checksum = _checksum(span_of(name), span_of(body))
    return body + PyBytes_FromStringAndSize(<char*>&checksum, SEAL_BYTES)


def unseal(bytes name not None, bytes sealed not None):
    check_seal(span_of(name), sealed)
    return sealed[:len(sealed) - SEAL_BYTES]


cdef int check_seal(Span name, bytes sealed) except -1:
    cdef uint64_t checksum
    cdef Span body
    if len(sealed) >= SEAL_BYTES:
        body = body_of(sealed)
        checksum = _checksum(name, body)
        if memcmp(&checksum, body.data + body.size, SEAL_BYTES) == 0:
            return 0
    raise damage(f"the block {name.data[:name.size].hex()} fails its checksum")


cdef inline uint64_t _mix(uint64_t state, uint64_t word) noexcept nogil:
    state = (state ^ word) * 0x9E3779B97F4A7C15ULL
    return state << 29 | state >> 35


cdef inline uint64_t _word_at(const uint8_t* data, size_t size) noexcept nogil:
    cdef uint64_t word = 0
    memcpy(&word, data, size)
    return word


cdef inline uint64_t _mix_span(uint64_t state, Span span) noexcept nogil:
    cdef size_t at = 0
    while at < span.size:
        state = _mix(state, _word_at(span.data + at, min(span.size - at, <size_t>8)))
        at += 8
    return state


cdef uint64_t _checksum(Span name, Span body) noexcept nogil:
    cdef uint64_t first = 1, second = 2, third = 3, fourth = 4
    cdef size_t at = 0
    while at + 8 * LANES <= body.size:
        first = _mix(first, _word_at(body.data + at, 8))
        second = _mix(second, _word_at(body.data + at + 8, 8))
        third = _mix(third, _word_at(body.data + at + 16, 8))
        fourth = _mix(fourth, _word_at(body.data + at + 24, 8))
        at += 8 * LANES
    cdef uint64_t state = _mix(_mix(_mix(_mix(body.size, first), second), third), fourth)
    return _mix_span(_mix_span(state, Span(body.data + at, body.size - at)), name)
