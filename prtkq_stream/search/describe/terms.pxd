cimport cython

from prtkq_stream.segment.buffer cimport Span


cdef enum:
    FEW_TERMS = 8


@cython.final
@cython.no_gc
cdef class Terms:
    cdef tuple terms
    cdef int count
    cdef Span spans[FEW_TERMS]  # if there are so few
    cdef bint is_prefix[FEW_TERMS]
    cdef set words, prefixes
    cdef list prefix_lengths
    cdef double deadline
    cdef size_t work

    cdef int find(self, Span text, Span* match) except -1
    cdef bint _is_among_few(self, Span word) noexcept
    cdef bint _has(self, bytes word) except -1
    cdef Py_ssize_t _find_in_run(self, bytes run) except -2


cdef Terms terms_of(keyword, double deadline)
