cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.postings cimport Entry, Joiner, Occurrence
from prtkq_stream.segment.stored.units cimport Units


@cython.final
cdef class ListWriter:
    cdef Units units
    cdef Joiner joiner
    cdef Buffer postings, summaries, marks
    cdef uint32_t lists_written

    cdef int write(self, Buffer* out, const Occurrence* occurrences, size_t count) except -1 nogil
    cdef Py_ssize_t _note_crown(self, uint32_t unit) except -1 nogil
    cdef void _summarise(self, const Entry* entries) noexcept nogil
