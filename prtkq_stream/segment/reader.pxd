cimport cython

from prtkq_stream.segment.buffer cimport Span
from prtkq_stream.segment.nodes cimport NodeTable


@cython.final
cdef class Cache:
    cdef readonly Py_ssize_t capacity_bytes
    cdef readonly Py_ssize_t size_bytes
    cdef dict segments

    cdef int charge(self, Segment segment, Py_ssize_t size) except -1


@cython.final
cdef class Segment:
    cdef readonly object layout
    cdef readonly object read
    cdef readonly object number
    cdef readonly Cache cache
    cdef dict memory
    cdef Py_ssize_t charged
    cdef object __weakref__

    cpdef object recall(self, object key)
    cpdef object remember(self, object key, object value, Py_ssize_t size)
    cpdef NodeTable table(self)
    cdef bytes content(self, size_t start, size_t size, Span* span)
    cdef bytes _content_block(self, size_t number)
