cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.segment.cache cimport Blocks
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.stored.outline cimport Outline
from prtkq_stream.segment.stored.pages cimport Page
from prtkq_stream.segment.stored.passages cimport Passage


@cython.final
cdef class Segment(Blocks):
    cdef readonly object layout
    cdef readonly size_t node_count, page_count
    cdef public object shelf

    cpdef Outline outline(self)
    cpdef NodeTable table(self)
    cdef int page_into(self, Page* page, Outline outline, uint32_t number) except -1
    cdef Passage passage(self, uint32_t number)
    cdef Passage passage_of(self, uint32_t node)
    cdef Passage _read_passage(self, Outline outline, uint32_t number)
    cdef Py_ssize_t end_of(self, uint32_t node) except -1


cdef list read_outlines(list segments)
cdef int read_pages(list wanted) except -1
cdef NodeTable table_at_hand(Segment segment)
