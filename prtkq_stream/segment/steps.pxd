# How one node is written in an XPath.

from prtkq_stream.segment.buffer cimport Buffer, put_byte, put_bytes
from prtkq_stream.segment.records cimport NAMESPACED, Opening


cdef inline int put_decimal(Buffer* out, size_t number) except -1:
    if number >= 10:
        put_decimal(out, number // 10)
    return put_byte(out, 48 + number % 10)


cdef inline int put_step(Buffer* out, const Opening* opening) except -1:
    if opening.flags & NAMESPACED:
        # Needs no prefix to be bound, so any XPath engine can run it as it stands.
        put_bytes(out, b"*[", 2)
        put_decimal(out, opening.position)
        put_bytes(out, b"][local-name()='", 16)
        put_bytes(out, opening.name.data, opening.name.size)
        return put_bytes(out, b"']", 2)
    put_bytes(out, opening.name.data, opening.name.size)
    put_byte(out, b"[")
    put_decimal(out, opening.rank)
    return put_byte(out, b"]")
