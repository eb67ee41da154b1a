cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.reader cimport Segment


@cython.final
cdef class PagedIds:
    cdef uint32_t count
    cdef Buffer pages
    cdef list held

    cdef const char* at(self, Segment segment, uint32_t tree) except NULL nogil
    cdef int _read_page(self, Segment segment, uint32_t number) except -1 with gil


cdef PagedIds ids_of(Segment segment, uint32_t count)
