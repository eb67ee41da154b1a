cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.buffer cimport Buffer, Span
from prtkq_stream.segment.cache cimport Blocks


@cython.final
cdef class StoredList:
    cdef object holder
    cdef Span span


@cython.final
cdef class WordLists:
    cdef object holder
    cdef Buffer slots
    cdef size_t size_bytes

    cdef StoredList in_slot(self, uint32_t slot)


@cython.final
cdef class Lexicon(Blocks):
    cdef readonly size_t size_bytes

    cdef bytes _directory(self)
    cdef Py_ssize_t _block_for(self, bytes word) except -1
    cdef WordLists lists_of(self, bytes word)
    cdef list lists_under(self, bytes prefix)


cdef StoredList stored_list(object holder, Span span)
